/* Setting, changing, unblocking and verifying the SAM's two PINs. */
#include "sam-emul/cmc/internal.h"

static unsigned flag_of(uint8_t number)
{
    return number == CMC_PIN_TERMINAL ? CMC_HAS_PIN1 : CMC_HAS_PIN2;
}

uint16_t cmc_sam_check_manage_pin(struct cmc_sam *sam, const struct tg_apdu *apdu)
{
    if ((apdu->p1 == CMC_P1_PIN_UNBLOCK) != (apdu->data.size == 0))
        return TG_SW_WRONG_DATA;
    if (apdu->p1 == CMC_P1_PIN_SET)
        return apdu->p2 >= 1 && apdu->p2 <= CMC_PINS ? TG_SW_OK : TG_SW_WRONG_DATA;
    return cmc_sam_load_pin(sam, apdu->p2) ? TG_SW_OK : TG_SW_WRONG_DATA;
}

static uint16_t open_pin(struct cmc_sam *sam, struct tg_span sealed)
{
    struct tg_writer clear = TG_WRITER(sam->scratch.clear);
    struct tg_timecos_key master;
    uint16_t sw = cmc_sam_master_key(sam, &master);

    if (sw != TG_SW_OK)
        return sw;
    if (sealed.size % TG_DES_BLOCK != CMC_MAC_SIZE || sealed.size > CMC_SEALED_PIN_MAX)
        return TG_SW_WRONG_LENGTH;
    if (!cmc_open_payload(&clear, master.value, sealed))
        return TG_SW_SECURITY;
    struct tg_reader in = tg_reader_of(tg_written(&clear));

    return cmc_get_pin(&in, &sam->scratch.pin) ? TG_SW_OK : TG_SW_WRONG_DATA;
}

/* Unblock works on the PIN that the check has loaded. */
uint16_t cmc_sam_manage_pin(struct cmc_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    (void)out;
    if ((apdu->p1 == CMC_P1_PIN_SET) != (sam->memory->state == CMC_STATE_PERSO))
        return TG_SW_CONDITIONS;
    if (apdu->p1 == CMC_P1_PIN_CHANGE && !(sam->work->flags & flag_of(apdu->p2)))
        return TG_SW_SECURITY;
    uint16_t sw = apdu->p1 == CMC_P1_PIN_UNBLOCK ? TG_SW_OK : open_pin(sam, apdu->data);

    if (sw != TG_SW_OK)
        return sw;
    sam->scratch.pin.tries.wrong = 0;
    return cmc_sam_save_pin(sam, apdu->p2);
}

uint16_t cmc_sam_verify_pin(struct cmc_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct cmc_pin *pin = &sam->scratch.pin;

    (void)out;
    if (!cmc_sam_load_pin(sam, apdu->p2))
        return TG_SW_WRONG_DATA;
    if (cmc_sam_is_blocked(pin->tries))
        return TG_SW_BLOCKED;
    cmc_pin_block(tg_span_of(pin->value, pin->size), sam->scratch.clear);
    bool right = tg_secret_equal(apdu->data, tg_span_of(sam->scratch.clear, CMC_PIN_BLOCK_SIZE));

    pin->tries.wrong = right ? 0 : (uint8_t)(pin->tries.wrong + 1);
    uint16_t sw = cmc_sam_save_pin(sam, apdu->p2);

    /* A PIN whose tries cannot be counted must not say whether it was right. */
    if (sw != TG_SW_OK)
        return sw;
    if (!right)
        return (uint16_t)(TG_SW_TRIES_LEFT | (pin->tries.allowed - pin->tries.wrong));
    sam->work->flags |= flag_of(apdu->p2);
    return TG_SW_OK;
}
