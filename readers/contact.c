#include "readers/contact.h"

#include "readers/served.h"

enum {
    HEADER_SIZE = 4
};

enum tg_status tg_contact_reset(struct tg_link *chip, struct tg_writer *atr, struct tg_error *error)
{
    static const uint8_t t0[] = { 0x3B, 0x00 };
    static const uint8_t t1[] = { 0x3B, 0x80, 0x01, 0x81 };
    enum tg_status status = tg_link_reset(chip, atr, error);

    if (status != TG_ERR_INPUT)
        return status;
    tg_put_span(atr, chip->protocol == TG_PROTOCOL_T0 ? TG_SPAN(t0) : TG_SPAN(t1));
    return TG_OK;
}

enum tg_status tg_contact_command(struct tg_link *chip, struct tg_span bytes, struct tg_writer *out,
                                  struct tg_error *error)
{
    if (bytes.size < HEADER_SIZE || bytes.size > TG_COMMAND_MAX) {
        tg_put_u16(out, TG_SW_WRONG_LENGTH);
        return TG_OK;
    }
    return tg_served_transmit(chip, bytes, out, error);
}
