#include "chipos/commands.h"

#include <string.h>

static uint16_t code_of(const uint8_t *row)
{
    uint16_t code;

    memcpy(&code, row, sizeof code);
    return code;
}

const void *tg_command_row(const void *table, size_t count, size_t row_size,
                           const struct tg_apdu *apdu, uint16_t *sw)
{
    const uint8_t *end = (const uint8_t *)table + count * row_size;
    bool knows_class = false;
    bool knows_instruction = false;

    for (const uint8_t *row = table; row < end; row += row_size)
        if (code_of(row) == tg_apdu_code(apdu))
            return row;
    for (const uint8_t *row = table; row < end; row += row_size) {
        knows_class = knows_class || code_of(row) >> 8 == apdu->cla;
        knows_instruction = knows_instruction || (code_of(row) & 0xFF) == apdu->ins;
    }
    *sw = knows_class && !knows_instruction ? TG_SW_WRONG_INS : TG_SW_WRONG_CLA;
    return NULL;
}

uint8_t tg_record_sfi(const struct tg_apdu *apdu)
{
    return apdu->p2 >> 3;
}

uint8_t tg_record_mode(const struct tg_apdu *apdu)
{
    return apdu->p2 & 0x07;
}
