#include "terminal/scheme/pboc_journey.h"

#include "core/scheme/pboc_wire.h"

#define VERSION 1

_Static_assert(1 + PBOC_TERMINAL_SIZE + 2 + TG_TRAIL_SIZE(PBOC_STAMPS) <= PBOC_CAPP_DATA_SIZE,
               "the record holds the trail");

void pboc_put_journey(struct tg_writer *out, const struct pboc_author *author,
                      const struct tg_trail *trail)
{
    uint8_t data[PBOC_CAPP_DATA_SIZE] = { 0 };
    struct tg_writer fields = TG_WRITER(data);

    tg_put_u8(&fields, VERSION);
    tg_put_span(&fields, TG_SPAN(author->terminal));
    tg_put_u16(&fields, author->counter);
    tg_put_trail(&fields, trail, PBOC_STAMPS);
    pboc_put_capp_record(out, data);
}

struct pboc_author pboc_get_journey(struct tg_reader *in, struct tg_trail *trail)
{
    struct pboc_author author = { 0 };
    uint8_t data[PBOC_CAPP_DATA_SIZE];

    pboc_get_capp_record(in, data);
    struct tg_reader fields = tg_reader_of(TG_SPAN(data));

    *trail = (struct tg_trail){ 0 };
    if (tg_get_u8(&fields) < VERSION)
        return author;
    tg_get_bytes(&fields, author.terminal, sizeof author.terminal);
    author.counter = tg_get_u16(&fields);
    tg_get_trail(&fields, trail, PBOC_STAMPS);
    return author;
}
