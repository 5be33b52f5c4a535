#include "readers/pn532_frame.h"

enum {
    START = 0x00FF,
    /* What may stand in the place of a length and its checksum. */
    ACK = 0x00FF,
    NACK = 0xFF00,
    EXTENDED = 0xFFFF,
};

/* The byte that makes the sum zero. */
static uint8_t checksum(struct tg_span bytes)
{
    unsigned sum = 0;

    for (size_t i = 0; i < bytes.size; i++)
        sum -= bytes.data[i];
    return (uint8_t)sum;
}

static uint8_t length_checksum(size_t length)
{
    return (uint8_t)(0 - (length >> 8) - length);
}

/* False for noise. A frame that is merely cut short spoils `in`. */
static bool get_one(struct tg_reader *in, enum tg_pn532_frame *kind, struct tg_span *body)
{
    if (tg_get_u16(in) != START)
        return false;
    uint16_t head = tg_get_u16(in);

    if (head == ACK || head == NACK) {
        *kind = head == ACK ? TG_PN532_ACK : TG_PN532_NACK;
        return true;
    }
    size_t length = head == EXTENDED ? tg_get_u16(in) : (size_t)head >> 8;
    uint8_t check = head == EXTENDED ? tg_get_u8(in) : (uint8_t)head;

    if (check != length_checksum(length) || length == 0 || length > TG_PN532_BODY_MAX)
        return false;
    *kind = TG_PN532_INFORMATION;
    *body = tg_get_span(in, length);
    return tg_get_u8(in) == checksum(*body);
}

enum tg_pn532_frame tg_pn532_get_frame(struct tg_reader *in, struct tg_span *body)
{
    for (;; tg_get_u8(in)) {
        struct tg_reader ahead = *in;
        enum tg_pn532_frame kind = TG_PN532_INCOMPLETE;
        bool sound = get_one(&ahead, &kind, body);

        if (ahead.spoiled)
            return TG_PN532_INCOMPLETE;
        if (sound) {
            *in = ahead;
            return kind;
        }
    }
}

void tg_pn532_put_frame(struct tg_writer *out, struct tg_span body)
{
    tg_put_u8(out, 0);
    tg_put_u16(out, START);
    if (body.size > UINT8_MAX) {
        tg_put_u16(out, EXTENDED);
        tg_put_u16(out, (uint16_t)body.size);
    } else {
        tg_put_u8(out, (uint8_t)body.size);
    }
    tg_put_u8(out, length_checksum(body.size));
    tg_put_span(out, body);
    tg_put_u8(out, checksum(body));
    tg_put_u8(out, 0);
}
