/*
 * The global PIN. The real card offers it to applets only, through an API, so both commands are
 * tapgate's own. A PIN travels as an ISO 9564 block of format 2.
 */
#include "chipos/gp/internal.h"

enum {
    UNBLOCK = 0x00, /* P2; any other is the number of tries */
    TRIES_MIN = 3,
    TRIES_MAX = 15,
    FORMAT = 2,
    DIGITS_MIN = 4,
    DIGITS_MAX = 12,
    FILLER = 0xF,
};

static bool is_pin_block(const uint8_t block[GP_PIN_BLOCK_SIZE])
{
    size_t digits = block[0] & 0xF;
    bool valid = block[0] >> 4 == FORMAT && digits >= DIGITS_MIN && digits <= DIGITS_MAX;

    for (size_t i = 0; i < 2 * (size_t)(GP_PIN_BLOCK_SIZE - 1); i++) {
        unsigned nibble = block[1 + i / 2] >> (i % 2 ? 0 : 4) & 0xF;

        valid &= i < digits ? nibble <= 9 : nibble == FILLER;
    }
    return valid;
}

uint16_t gp_change_pin(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct gp_pin *pin = &card->memory->registry.pin;
    struct gp_pin next = *pin;

    (void)out;
    if (apdu->p1 != 0 || (apdu->p2 != UNBLOCK && (apdu->p2 < TRIES_MIN || apdu->p2 > TRIES_MAX)))
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size != (apdu->p2 == UNBLOCK ? 0 : GP_PIN_BLOCK_SIZE))
        return TG_SW_WRONG_LENGTH;
    if (apdu->p2 != UNBLOCK) {
        tg_des_ecb(TG_DECRYPT, TG_SPAN(card->channel->secure.scp.keys.dek), apdu->data, next.block);
        next.limit = apdu->p2;
    }
    next.tries = next.limit;
    bool valid = is_pin_block(next.block);

    if (valid) {
        *pin = next;
        card->session->pin_verified = false;
    }
    tg_wipe(&next, sizeof next);
    if (valid)
        return TG_SW_OK;
    return apdu->p2 == UNBLOCK ? TG_SW_NO_REFERENCE : TG_SW_WRONG_DATA;
}

/* With no data it asks how things stand, and costs no try. */
uint16_t gp_verify_pin(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct gp_pin *pin = &card->memory->registry.pin;
    bool *verified = &card->session->pin_verified;

    (void)out;
    if (apdu->p1 != 0 || apdu->p2 != 0)
        return TG_SW_WRONG_P1P2;
    if (pin->limit == 0)
        return TG_SW_NO_REFERENCE;
    if (pin->tries == 0 || pin->tries > TRIES_MAX)
        return TG_SW_BLOCKED;
    if (apdu->data.size == GP_PIN_BLOCK_SIZE) {
        *verified = tg_secret_equal(apdu->data, TG_SPAN(pin->block));
        pin->tries = *verified ? pin->limit : (uint8_t)(pin->tries - 1);
    } else if (apdu->data.size > 0) {
        return TG_SW_WRONG_LENGTH;
    }
    return *verified ? TG_SW_OK : (uint16_t)(TG_SW_TRIES_LEFT | pin->tries);
}
