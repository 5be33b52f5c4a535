#include "tests/support/counter_chip.h"

#include "chipos/commands.h"

enum {
    ADD = 0x8001,
    REFUSE = 0x8002,
    OVERFLOW = 0x8003,
};

static void manufacture(struct tg_chip_context *chip)
{
    *(uint8_t *)chip->memory = 10;
}

static uint16_t process(struct tg_chip_context *chip, const struct tg_apdu *apdu,
                        struct tg_writer *out)
{
    static const uint16_t commands[] = { ADD, REFUSE, OVERFLOW };
    uint8_t *total = chip->memory;
    uint8_t *count = chip->session;
    uint16_t sw = TG_SW_OK;

    if (!TG_COMMAND_ROW(commands, apdu, &sw))
        return sw;
    if (tg_apdu_code(apdu) == REFUSE) {
        ++*total;
        return TG_SW_TRIES_LEFT | 2;
    }
    if (tg_apdu_code(apdu) == OVERFLOW)
        tg_put_fill(out, 0, TG_ANSWER_MAX);
    *total = (uint8_t)(*total + apdu->p1);
    tg_put_u8(out, *total);
    tg_put_u8(out, ++*count);
    return TG_SW_OK;
}

const struct tg_chip_kind counter_chip = {
    .name = "counter",
    .historical_bytes = { (const uint8_t *)"TG", 2 },
    .layout = 1,
    .memory_size = 1,
    .session_size = 1,
    .manufacture = manufacture,
    .process = process,
};
