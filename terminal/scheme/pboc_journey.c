#include "terminal/scheme/pboc_journey.h"

#include "core/scheme/pboc_wire.h"

#define VERSION 1

void pboc_put_journey(struct tg_writer *out, const struct pboc_journey_record *record)
{
    const struct tg_journey *journey = &record->journey;
    uint8_t data[PBOC_CAPP_DATA_SIZE] = { 0 };
    struct tg_writer fields = TG_WRITER(data);

    tg_put_u8(&fields, VERSION);
    tg_put_u8(&fields, journey->begun ? (uint8_t)(journey->mode + 1) : 0);
    pboc_put_time(&fields, journey->wall);
    tg_put_span(&fields, TG_SPAN(record->terminal));
    tg_put_u16(&fields, record->counter);
    pboc_put_capp_record(out, data);
}

struct pboc_journey_record pboc_get_journey(struct tg_reader *in)
{
    struct pboc_journey_record record = { 0 };
    uint8_t data[PBOC_CAPP_DATA_SIZE], time[PBOC_TIME_SIZE];

    pboc_get_capp_record(in, data);
    struct tg_reader fields = tg_reader_of(TG_SPAN(data));

    if (tg_get_u8(&fields) < VERSION)
        return record;
    unsigned mode = tg_get_u8(&fields);

    tg_get_bytes(&fields, time, sizeof time);
    tg_get_bytes(&fields, record.terminal, sizeof record.terminal);
    record.counter = tg_get_u16(&fields);
    /* What makes no sense is no journey: the next tap replaces it. */
    if (mode != 0 && mode - 1 <= TG_MODE_EXIT && pboc_time_wall(time, &record.journey.wall)) {
        record.journey.begun = true;
        record.journey.mode = (enum tg_mode)(mode - 1);
    }
    return record;
}
