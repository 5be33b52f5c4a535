#include "terminal/scheme/cmc_journey.h"

#include "core/scheme/cmc_profile.h"

enum {
    MODE_SHIFT = 6,
    TERMINAL_MASK = 0x3F,
    STAMP_PERIOD = 1 << 24,
};

uint32_t cmc_seconds_of(int64_t wall)
{
    if (wall < CMC_EPOCH)
        return 0;
    return wall - CMC_EPOCH > UINT32_MAX ? UINT32_MAX : (uint32_t)(wall - CMC_EPOCH);
}

void cmc_write_journey(struct cmc_record *record, const struct tg_journey *journey,
                       int64_t terminal)
{
    struct tg_writer out = TG_WRITER(record->user_data);
    unsigned mode = journey->begun ? (unsigned)journey->mode + 1 : 0;

    tg_put_u8(&out, (uint8_t)(mode << MODE_SHIFT | (unsigned)(terminal & TERMINAL_MASK)));
    tg_put_u24(&out, journey->begun ? cmc_seconds_of(journey->wall) % STAMP_PERIOD : 0);
    tg_put_u32(&out, 0);
}

struct tg_journey cmc_read_journey(const struct cmc_record *record)
{
    struct tg_reader in = tg_reader_of(TG_SPAN(record->user_data));
    unsigned mode = (unsigned)tg_get_u8(&in) >> MODE_SHIFT;
    /* The record that carries the stamp has the whole time, so take the nearest match to that. */
    int64_t age = (record->header.seconds - tg_get_u24(&in)) % STAMP_PERIOD;

    if (age >= STAMP_PERIOD / 2)
        age -= STAMP_PERIOD;
    if (mode == 0)
        return (struct tg_journey){ .begun = false };
    return (struct tg_journey){
        .begun = true,
        .mode = (enum tg_mode)(mode - 1),
        .wall = CMC_EPOCH + record->header.seconds - age,
    };
}
