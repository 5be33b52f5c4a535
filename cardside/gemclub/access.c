/* The steps that guard a command: the transaction counter, secret codes and MACs. */
#include <string.h>

#include "cardside/gemclub/state.h"

bool gemclub_is_sfi(unsigned sfi)
{
    return sfi >= 1 && sfi <= GEMCLUB_SFI_MAX;
}

size_t gemclub_le(const struct tg_apdu *apdu)
{
    return apdu->le == TG_LE_NONE ? TG_LE_ALL : apdu->le;
}

bool gemclub_split(struct gemclub_card *card, size_t size)
{
    const struct tg_apdu *apdu = card->apdu;
    struct tg_reader in = tg_reader_of(apdu->data);

    if (size > GEMCLUB_BODY_MAX)
        return false;
    card->request = (struct gemclub_request){
        .code = tg_apdu_code(apdu), .p1 = apdu->p1, .p2 = apdu->p2, .size = size
    };
    tg_get_bytes(&in, card->request.body, size);
    card->credential = tg_get_span(&in, GEMCLUB_MAC_SIZE);
    return tg_reader_done(&in);
}

struct tg_span gemclub_argument(const struct gemclub_card *card)
{
    struct tg_reader in = tg_reader_of(tg_span_of(card->request.body, card->request.size));

    tg_get_span(&in, GEMCLUB_TERMINAL_DATA_SIZE);
    return tg_get_rest(&in);
}

uint16_t gemclub_open(struct gemclub_card *card, uint8_t type, uint8_t sfi,
                      struct gemclub_object **object)
{
    *object = NULL;
    return card->system ? gemclub_find(card->store, type, sfi, object) : GEMCLUB_SW_INVALID;
}

uint16_t gemclub_count(struct gemclub_card *card)
{
    if (!card->system)
        return GEMCLUB_SW_INVALID;
    uint32_t ctc = TG_LOAD(card->system->ctc);

    if (ctc == GEMCLUB_CTC_MAX)
        return TG_SW_BLOCKED;
    card->receipt.ctc = (uint16_t)(ctc + 1);
    TG_STORE(card->system->ctc, card->receipt.ctc);
    return TG_SW_OK;
}

static struct gemclub_secret *secret_at(struct gemclub_card *card, uint8_t type, uint8_t sfi)
{
    struct gemclub_object *object = NULL;

    if (gemclub_is_sfi(sfi))
        gemclub_find(card->store, type, sfi, &object);
    return (struct gemclub_secret *)object;
}

bool gemclub_load_key(struct gemclub_card *card, uint8_t sfi, struct gemclub_key *key)
{
    const struct gemclub_secret *secret = secret_at(card, GEMCLUB_KEY, sfi);

    if (secret)
        memcpy(key->bytes, secret->value, sizeof key->bytes);
    return secret != NULL;
}

static unsigned tries_left(const struct gemclub_secret *secret)
{
    unsigned limit = secret->tries < GEMCLUB_TRIES_MAX ? secret->tries : GEMCLUB_TRIES_MAX;

    return secret->object.failures < limit ? limit - secret->object.failures : 0;
}

static uint16_t compare(struct gemclub_secret *secret, const uint8_t *expected,
                        struct tg_span given)
{
    if (tries_left(secret) == 0)
        return TG_SW_BLOCKED;
    bool right = tg_secret_equal(tg_span_of(expected, GEMCLUB_MAC_SIZE), given);

    secret->object.failures = right ? 0 : (uint8_t)(secret->object.failures + 1);
    return right ? TG_SW_OK : TG_SW_SECURITY;
}

static uint16_t check_code(struct gemclub_card *card, uint8_t sfi)
{
    struct gemclub_secret *code = secret_at(card, GEMCLUB_CODE, sfi);

    if (!code)
        return GEMCLUB_SW_INVALID;
    if (tries_left(code) == 0)
        return TG_SW_BLOCKED;
    if (sfi == card->session->code_shown || sfi == card->session->pin_shown)
        return TG_SW_OK;
    return card->credential.size > 0 ? compare(code, code->value, card->credential)
                                     : TG_SW_SECURITY;
}

static uint16_t check_mac(struct gemclub_card *card, uint8_t sfi)
{
    uint8_t expected[GEMCLUB_MAC_SIZE];

    if (!gemclub_load_key(card, sfi, &card->key))
        return GEMCLUB_SW_INVALID;
    if (card->credential.size == 0)
        return TG_SW_SECURITY;
    gemclub_mac(&card->key, gemclub_command_text(&card->request, card->receipt.ctc), expected);
    uint16_t sw = compare(secret_at(card, GEMCLUB_KEY, sfi), expected, card->credential);

    tg_wipe(expected, sizeof expected);
    card->signs = sw == TG_SW_OK;
    return sw;
}

uint16_t gemclub_allow(struct gemclub_card *card, uint8_t access)
{
    uint8_t method = access & GEMCLUB_METHOD_BITS;
    uint8_t sfi = access & GEMCLUB_SFI_BITS;

    if (method == GEMCLUB_LOCKED)
        return TG_SW_SECURITY;
    if (access & GEMCLUB_WITH_PIN) {
        if (!secret_at(card, GEMCLUB_CODE, card->system->pin))
            return GEMCLUB_SW_INVALID;
        if (card->session->pin_shown != card->system->pin)
            return TG_SW_SECURITY;
    }
    if (method == GEMCLUB_FREE)
        return TG_SW_OK;
    return method == GEMCLUB_BY_CODE ? check_code(card, sfi) : check_mac(card, sfi);
}

uint16_t gemclub_allow_read(struct gemclub_card *card, uint8_t access)
{
    if ((access & GEMCLUB_METHOD_BITS) == GEMCLUB_BY_MAC)
        return TG_SW_SECURITY;
    return gemclub_allow(card, access);
}

void gemclub_defer(struct gemclub_card *card)
{
    card->session->pending.store = *card->store;
    card->session->pending.changes = true;
}

uint16_t gemclub_begin(struct gemclub_card *card, uint8_t access)
{
    uint16_t sw = gemclub_count(card);

    if (sw == TG_SW_OK)
        sw = gemclub_allow(card, access);
    if (sw == TG_SW_OK)
        gemclub_defer(card);
    return sw;
}

uint16_t gemclub_answer(struct gemclub_card *card)
{
    struct gemclub_receipt *receipt = &card->receipt;

    if (card->signs)
        gemclub_mac(&card->key, gemclub_answer_text(&card->request, card->credential.data, receipt),
                    receipt->mac);
    gemclub_put_receipt_body(card->out, &card->request, receipt);
    tg_put_span(card->out, TG_SPAN(receipt->mac));
    return TG_SW_OK;
}

uint16_t gemclub_verify(struct gemclub_card *card)
{
    const struct tg_apdu *apdu = card->apdu;
    struct gemclub_session *session = card->session;
    struct gemclub_object *object;

    if (apdu->p1 != 0 || apdu->p2 > GEMCLUB_SFI_MAX)
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size == 0 ? gemclub_le(apdu) != TG_LE_ALL : apdu->data.size != GEMCLUB_MAC_SIZE)
        return TG_SW_WRONG_LENGTH;
    if (!card->system)
        return GEMCLUB_SW_INVALID;
    uint8_t sfi = apdu->p2 != 0 ? apdu->p2 : card->system->pin;
    uint16_t sw = sfi != 0 ? gemclub_open(card, GEMCLUB_CODE, sfi, &object) : TG_SW_NO_FILE;

    if (sw != TG_SW_OK)
        return sw;
    struct gemclub_secret *code = (struct gemclub_secret *)object;
    uint8_t *shown = sfi == card->system->pin ? &session->pin_shown : &session->code_shown;

    if (tries_left(code) == 0)
        return TG_SW_BLOCKED;
    if (apdu->data.size > 0)
        *shown = compare(code, code->value, apdu->data) == TG_SW_OK ? sfi : 0;
    return apdu->data.size > 0 && *shown ? TG_SW_OK
                                         : (uint16_t)(TG_SW_TRIES_LEFT | tries_left(code));
}
