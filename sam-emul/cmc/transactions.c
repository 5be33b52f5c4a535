/* The commands that a terminal sends during a tap. */
#include <stdlib.h>
#include <string.h>

#include "sam-emul/cmc/internal.h"

enum {
    READ_OR_DEBIT = CMC_USE_DEBIT | CMC_USE_AUTOLOAD | CMC_USE_SIGN,
    P1_AUTOLOAD = 0x01, /* of the debit commands */
    P1_MODIFY = 0x01,   /* of Verify Credit Receipt */
    COUNTER_BITS = 0xFFFFFF,
    /* The card's command, with header, MAC and Le, must fit one answer. */
    UPDATE_MAX = TG_ANSWER_MAX - 5 - CMC_MAC_SIZE - 1,
};

static uint16_t diversify(const struct cmc_sam *sam, struct cmc_key_ref card_key,
                          struct cmc_key *key)
{
    const struct cmc_purse *purse = &sam->work->card.purse;

    return cmc_sam_diversify(sam, purse->can, purse->csn, card_key, key);
}

/* False if the SAM has no challenge out. */
static bool take_nonces(struct cmc_sam *sam, struct tg_span card_challenge,
                        struct cmc_nonces *nonces)
{
    struct tg_reader in = tg_reader_of(card_challenge);

    tg_get_bytes(&in, nonces->card, sizeof nonces->card);
    memcpy(nonces->csn, sam->work->card.purse.csn, sizeof nonces->csn);
    return cmc_sam_take_challenge(sam, nonces->terminal);
}

uint16_t cmc_sam_verify_read_purse(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                   struct tg_writer *out)
{
    struct cmc_sam_card *card = &sam->work->card;
    struct tg_reader in = tg_reader_of(apdu->data);
    struct cmc_key_ref card_key = cmc_get_key_ref(&in);
    struct tg_span challenge = tg_get_span(&in, CMC_RANDOM_SIZE);
    struct tg_span answer = in.rest;
    struct cmc_nonces nonces;
    struct cmc_sealed sealed;
    uint16_t sw = cmc_sam_use_key(sam, (struct cmc_key_ref){ apdu->p1, apdu->p2 }, READ_OR_DEBIT);

    (void)out;
    if (sw != TG_SW_OK)
        return sw == TG_SW_NO_FILE ? TG_SW_WRONG_DATA : sw;
    cmc_get_purse(&in, &card->purse);
    tg_get_span(&in, CMC_SEALED_SIZE + TG_CRC_SIZE);
    if (!tg_reader_done(&in))
        return TG_SW_WRONG_LENGTH;
    sw = diversify(sam, card_key, &sam->scratch.key);
    if (sw != TG_SW_OK)
        return sw;
    if (!take_nonces(sam, challenge, &nonces))
        return TG_SW_CONDITIONS;
    card->read_key = cmc_session_key(&sam->scratch.key, &nonces);
    if (!cmc_open_sealed_purse(answer, &card->read_key, &card->purse, &sealed))
        return TG_SW_SECURITY;
    card->counters = sealed.counters;
    sam->work->flags |= CMC_HAS_PURSE;
    return TG_SW_OK;
}

/* A key of the SAM, and the card's key that descends from it. */
struct key_pair {
    struct cmc_key_ref master;
    struct cmc_key_ref card;
};

/* `amount` is held against the key's limit, whatever its sign. */
static uint16_t derive(struct cmc_sam *sam, struct key_pair pair, unsigned uses, int32_t amount,
                       struct cmc_key *key)
{
    uint16_t sw = cmc_sam_use_key(sam, pair.master, uses);

    if (sw != TG_SW_OK)
        return sw;
    if (abs(amount) > sam->scratch.master.limit)
        return TG_SW_WRONG_DATA;
    return diversify(sam, pair.card, key);
}

/* The fields that end both Compute commands, and the checks that both start with. */
static uint16_t start_order(struct cmc_sam *sam, struct tg_reader *in, struct cmc_nonces *nonces)
{
    struct cmc_terms *terms = &sam->work->pending.terms;
    uint32_t bound = sam->session->bound_trp;

    terms->purse = tg_get_u8(in);
    terms->signing = cmc_get_key_ref(in);
    terms->record = cmc_get_record(in);
    if (!take_nonces(sam, tg_get_rest(in), nonces))
        return TG_SW_CONDITIONS;
    return bound == CMC_UNSET || bound == terms->trp ? TG_SW_OK : TG_SW_CONDITIONS;
}

/* False if there was no use left to spend. */
static bool spend_use(struct cmc_sam *sam)
{
    uint32_t left = TG_LOAD(sam->memory->uses_left);

    if (!sam->session->counting)
        return true;
    if (left <= 1)
        sam->memory->state = CMC_STATE_BLOCKED;
    if (left > 0)
        TG_STORE(sam->memory->uses_left, left - 1);
    return left > 0;
}

/* The last of the checks. The use is spent only once all the others have passed. */
static uint16_t finish_checks(struct cmc_sam *sam, struct cmc_key_ref signing_master)
{
    struct cmc_sam_pending *pending = &sam->work->pending;
    uint16_t sw = derive(sam, (struct key_pair){ signing_master, pending->terms.signing },
                         CMC_USE_SIGN, 0, &pending->signing_key);

    if (sw != TG_SW_OK)
        return sw;
    return spend_use(sam) ? TG_SW_OK : TG_SW_CONDITIONS;
}

static struct cmc_order order_of(const struct cmc_terms *terms, struct cmc_key_ref key,
                                 const struct cmc_nonces *nonces)
{
    struct cmc_order order = { .purse = terms->purse, .key = key, .signing = terms->signing };

    memcpy(order.terminal_random, nonces->terminal, sizeof order.terminal_random);
    memcpy(order.user_data, terms->record.user_data, sizeof order.user_data);
    return order;
}

static void put_card_header(struct tg_writer *out, uint16_t code, uint8_t p1, uint8_t p2, size_t lc)
{
    tg_put_u16(out, code);
    tg_put_u8(out, p1);
    tg_put_u8(out, p2);
    tg_put_u8(out, (uint8_t)lc);
}

uint16_t cmc_sam_compute_credit(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                struct tg_writer *out)
{
    struct cmc_sam_pending *pending = &sam->work->pending;
    struct cmc_terms *terms = &pending->terms;
    struct tg_reader in = tg_reader_of(apdu->data);
    struct key_pair key1 = { .master = cmc_get_key_ref(&in) };
    struct key_pair key2 = { .master = cmc_get_key_ref(&in) };
    struct cmc_key_ref signing_master = cmc_get_key_ref(&in);
    struct cmc_nonces nonces;
    uint8_t crc[TG_CRC_SIZE];

    key1.card = cmc_get_key_ref(&in);
    key2.card = cmc_get_key_ref(&in);
    *terms = (struct cmc_terms){ .trp = tg_get_u32(&in) };
    uint16_t sw = start_order(sam, &in, &nonces);

    if (sw == TG_SW_OK)
        sw = derive(sam, key1, CMC_USE_CREDIT, terms->record.header.amount, &sam->scratch.key);
    if (sw == TG_SW_OK)
        sw = derive(sam, key2, CMC_USE_CREDIT, 0, &sam->scratch.key2);
    if (sw == TG_SW_OK)
        sw = finish_checks(sam, signing_master);
    if (sw != TG_SW_OK)
        return sw;

    struct cmc_order order = order_of(terms, key1.card, &nonces);

    pending->session_key = cmc_credit_session_key(&sam->scratch.key, &nonces);
    cmc_credit_crc(terms, crc);
    cmc_credit_cryptogram(&pending->session_key, &sam->scratch.key2, terms, crc, order.cryptogram);
    put_card_header(out, CMC_CARD_CREDIT, key2.card.file, key2.card.number, CMC_ORDER_SIZE);
    cmc_put_order(out, &order);
    return TG_SW_OK;
}

uint16_t cmc_sam_compute_debit(struct cmc_sam *sam, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    struct cmc_sam_pending *pending = &sam->work->pending;
    struct cmc_terms *terms = &pending->terms;
    unsigned uses = apdu->p1 == P1_AUTOLOAD ? CMC_USE_AUTOLOAD : READ_OR_DEBIT;
    struct tg_reader in = tg_reader_of(apdu->data);
    struct key_pair key = { .master = cmc_get_key_ref(&in) };
    struct cmc_key_ref signing_master = cmc_get_key_ref(&in);
    struct cmc_nonces nonces;
    uint8_t crc[TG_CRC_SIZE];

    key.card = cmc_get_key_ref(&in);
    terms->trp = tg_get_u32(&in);
    terms->options = tg_get_u8(&in);
    uint16_t sw = start_order(sam, &in, &nonces);

    if (sw == TG_SW_OK)
        sw = derive(sam, key, uses, terms->record.header.amount, &sam->scratch.key);
    if (sw == TG_SW_OK)
        sw = finish_checks(sam, signing_master);
    if (sw != TG_SW_OK)
        return sw;

    struct cmc_order order = order_of(terms, key.card, &nonces);

    pending->session_key = cmc_session_key(&sam->scratch.key, &nonces);
    cmc_debit_crc(terms, crc);
    cmc_debit_cryptogram(&pending->session_key, terms, crc, order.cryptogram);
    put_card_header(out, CMC_CARD_DEBIT, 0, terms->options, CMC_ORDER_SIZE);
    cmc_put_order(out, &order);
    return TG_SW_OK;
}

/* The card must answer the very receipt that the SAM makes of what it expects. */
static uint16_t verify_receipt(struct cmc_sam *sam, struct tg_span given)
{
    const struct cmc_sam_card *card = &sam->work->card;
    struct cmc_sam_pending *pending = &sam->work->pending;
    struct cmc_receipt receipt = { card->purse.balance, { .counters = card->counters } };
    uint8_t expected[CMC_RECEIPT_SIZE];

    if (receipt.balance < TG_I24_MIN || receipt.balance > TG_I24_MAX)
        return TG_SW_SECURITY;
    cmc_certificate(&pending->signing_key, &pending->terms, receipt.balance, &card->counters,
                    card->purse.csn, receipt.sealed.certificate);
    cmc_seal_receipt(&pending->session_key, &receipt, expected);
    tg_wipe(pending, sizeof *pending);
    return tg_secret_equal(given, TG_SPAN(expected)) ? TG_SW_OK : TG_SW_SECURITY;
}

static void count(uint32_t *counter)
{
    *counter = (*counter + 1) & COUNTER_BITS;
}

uint16_t cmc_sam_verify_credit(struct cmc_sam *sam, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    struct cmc_sam_card *card = &sam->work->card;

    (void)out;
    if (sam->work->previous != CMC_SAM_COMPUTE_CREDIT)
        return TG_SW_CONDITIONS;
    count(&card->counters.transactions);
    if (apdu->p1 == P1_MODIFY) {
        card->counters.modifications++;
    } else {
        card->purse.balance += sam->work->pending.terms.record.header.amount;
        count(&card->counters.top_ups);
    }
    return verify_receipt(sam, apdu->data);
}

uint16_t cmc_sam_verify_debit(struct cmc_sam *sam, const struct tg_apdu *apdu,
                              struct tg_writer *out)
{
    struct cmc_sam_card *card = &sam->work->card;

    (void)out;
    if (sam->work->previous != CMC_SAM_COMPUTE_DEBIT)
        return TG_SW_CONDITIONS;
    card->purse.balance += sam->work->pending.terms.record.header.amount;
    count(&card->counters.transactions);
    if (apdu->p1 == P1_AUTOLOAD) {
        card->purse.balance += card->purse.autoload;
        count(&card->counters.top_ups);
    }
    return verify_receipt(sam, apdu->data);
}

uint16_t cmc_sam_check_update(struct cmc_sam *sam, const struct tg_apdu *apdu)
{
    (void)sam;
    return apdu->data.size > 0 && apdu->data.size <= UPDATE_MAX ? TG_SW_OK : TG_SW_WRONG_LENGTH;
}

uint16_t cmc_sam_compute_update_mac(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                    struct tg_writer *out)
{
    uint8_t *mac = sam->work->pending.update_mac;

    cmc_update_mac(&sam->work->card.read_key, apdu->p1, apdu->p2, apdu->data, mac);
    put_card_header(out, CMC_CARD_ATOMIC_UPDATE, apdu->p1, apdu->p2,
                    apdu->data.size + CMC_MAC_SIZE);
    tg_put_span(out, apdu->data);
    tg_put_bytes(out, mac, CMC_MAC_SIZE);
    tg_put_u8(out, CMC_MAC_SIZE);
    return TG_SW_OK;
}

uint16_t cmc_sam_verify_update_mac(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                   struct tg_writer *out)
{
    struct tg_reader mac = tg_reader_of(TG_SPAN(sam->work->pending.update_mac));

    (void)out;
    if (sam->work->previous != CMC_SAM_COMPUTE_UPDATE_MAC)
        return TG_SW_CONDITIONS;
    tg_get_span(&mac, CMC_MAC_SIZE);
    return tg_secret_equal(apdu->data, mac.rest) ? TG_SW_OK : TG_SW_SECURITY;
}
