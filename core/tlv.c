#include "core/tlv.h"

enum {
    TAG_CONTINUES = 0x1F,
    SHORT_LENGTH_MAX = 0x7F,
    ONE_LENGTH_BYTE = 0x81,
    TWO_LENGTH_BYTES = 0x82,
};

void tg_put_tlv(struct tg_writer *out, uint16_t tag, struct tg_span value)
{
    if (tag > UINT8_MAX)
        tg_put_u8(out, (uint8_t)(tag >> 8));
    tg_put_u8(out, (uint8_t)tag);
    if (value.size > UINT16_MAX) {
        out->spoiled = true;
    } else if (value.size > UINT8_MAX) {
        tg_put_u8(out, TWO_LENGTH_BYTES);
        tg_put_u16(out, (uint16_t)value.size);
    } else {
        if (value.size > SHORT_LENGTH_MAX)
            tg_put_u8(out, ONE_LENGTH_BYTE);
        tg_put_u8(out, (uint8_t)value.size);
    }
    tg_put_span(out, value);
}

static size_t get_length(struct tg_reader *in)
{
    uint8_t first = tg_get_u8(in);

    if (first == ONE_LENGTH_BYTE)
        return tg_get_u8(in);
    if (first == TWO_LENGTH_BYTES)
        return tg_get_u16(in);
    return first <= SHORT_LENGTH_MAX ? first : SIZE_MAX;
}

struct tg_span tg_get_tlv(struct tg_reader *in, uint16_t *tag)
{
    *tag = tg_get_u8(in);
    if ((*tag & TAG_CONTINUES) == TAG_CONTINUES)
        *tag = (uint16_t)(*tag << 8 | tg_get_u8(in));
    return tg_get_span(in, get_length(in));
}

bool tg_tlv_find(struct tg_span bytes, uint16_t tag, struct tg_span *value)
{
    struct tg_reader in = tg_reader_of(bytes);

    while (in.rest.size > 0) {
        uint16_t found;

        if (in.rest.data[0] == 0x00 || in.rest.data[0] == 0xFF) {
            tg_get_u8(&in);
            continue;
        }
        *value = tg_get_tlv(&in, &found);
        if (found == tag)
            return !in.spoiled;
    }
    return false;
}
