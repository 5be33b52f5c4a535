#include "chipos/commands.h"

#include <string.h>

const void *tg_command_row(const void *table, size_t count, size_t row_size,
                           const struct tg_apdu *apdu, uint16_t *sw)
{
    const uint8_t *row = table;
    bool knows_class = false;
    bool knows_instruction = false;

    for (size_t i = 0; i < count; i++, row += row_size) {
        uint16_t code;

        memcpy(&code, row, sizeof code);
        if (code == tg_apdu_code(apdu))
            return row;
        knows_class = knows_class || code >> 8 == apdu->cla;
        knows_instruction = knows_instruction || (code & 0xFF) == apdu->ins;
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
