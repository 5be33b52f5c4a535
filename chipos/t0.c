#include "chipos/t0.h"

#include "core/crypto.h"

enum {
    SECOND_CHANNEL = 0x0100, /* in an instruction's code */
};

/* GET RESPONSE comes on the logical channel of the command that it follows. */
static uint16_t code_of(const struct tg_apdu *apdu)
{
    uint16_t code = tg_apdu_code(apdu);

    return code == (TG_ISO_GET_RESPONSE | SECOND_CHANNEL) ? TG_ISO_GET_RESPONSE : code;
}

static uint32_t header_of(const struct tg_apdu *apdu)
{
    return (uint32_t)code_of(apdu) << 16 | (uint32_t)apdu->p1 << 8 | apdu->p2;
}

static struct tg_answer status_with_length(uint16_t family, size_t length)
{
    return (struct tg_answer){ .sw = (uint16_t)(family | (length & 0xFF)) };
}

bool tg_t0_intercept(struct tg_t0 *t0, const struct tg_apdu *apdu, struct tg_answer *answer)
{
    bool claims =
        t0->held.size > 0 && apdu->data.size == 0 && header_of(apdu) == TG_LOAD(t0->claim);

    if (claims && apdu->le != t0->held.size) {
        *answer = status_with_length(TG_SW_WRONG_LE, t0->held.size);
        return true;
    }
    if (claims)
        *answer = t0->held;
    tg_wipe(t0, sizeof *t0);
    if (claims)
        return true;

    if (apdu->data.size > 0 && apdu->le != TG_LE_NONE)
        *answer = (struct tg_answer){ .sw = TG_SW_WRONG_LENGTH };
    else if (tg_apdu_code(apdu) == TG_ISO_GET_RESPONSE)
        *answer = (struct tg_answer){ .sw = TG_SW_NO_DIAGNOSIS };
    else
        return false;
    return true;
}

void tg_t0_hold(struct tg_t0 *t0, const struct tg_apdu *apdu, struct tg_answer *answer)
{
    bool repeat = apdu->le != TG_LE_NONE;

    if (answer->size == 0 || answer->size == apdu->le)
        return;
    t0->held = *answer;
    TG_STORE(t0->claim, repeat ? header_of(apdu) : (uint32_t)TG_ISO_GET_RESPONSE << 16);
    *answer = status_with_length(repeat ? TG_SW_WRONG_LE : TG_SW_MORE_DATA, t0->held.size);
}
