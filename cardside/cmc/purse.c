/* Read Purse, Debit and Credit: the keys and cryptograms in front of the ledger. */
#include <string.h>

#include "cardside/cmc/state.h"

enum {
    LOG_REQUEST_SIZE = 1,
    AUTHENTICATED_REQUEST_SIZE = 2 + CMC_RANDOM_SIZE,
    AUTHENTICATED_ANSWER_SIZE = CMC_LEDGER_PURSE_SIZE + CMC_SEALED_SIZE + TG_CRC_SIZE,
    DEBIT_KEYS = CMC_CARD_USE(CMC_KEY_DEBIT) | CMC_CARD_USE(CMC_KEY_AUTOLOAD),
    READ_KEYS = DEBIT_KEYS | CMC_CARD_USE(CMC_KEY_SIGNING) | CMC_CARD_USE(CMC_KEY_PRODUCT),
};

static bool find_key(const struct cmc_card *card, struct cmc_key_ref ref, unsigned uses,
                     struct cmc_key *key)
{
    const struct cmc_card_slot *slot = cmc_card_slot(card, ref, uses);

    if (slot)
        *key = cmc_key_of(TG_SPAN(slot->key));
    return slot != NULL;
}

static struct cmc_nonces nonces_with(const struct cmc_card *card, const uint8_t *terminal_random)
{
    struct cmc_nonces nonces;

    memcpy(nonces.terminal, terminal_random, sizeof nonces.terminal);
    memcpy(nonces.card, card->session->challenge.random, sizeof nonces.card);
    memcpy(nonces.csn, card->memory->csn, sizeof nonces.csn);
    return nonces;
}

static uint16_t read_log(const struct cmc_card *card, size_t first, size_t room,
                         struct tg_writer *out)
{
    size_t count = card->ledger.purse.log_count;
    size_t end = first + room / CMC_RECORD_SIZE;

    if (room == 0 || room % CMC_RECORD_SIZE != 0)
        return TG_SW_WRONG_LENGTH;
    if (first >= count)
        return TG_SW_NO_FILE;
    for (size_t i = first; i < end && i < count; i++)
        cmc_put_record(out, &card->ledger.log[i]);
    return TG_SW_OK;
}

static uint16_t read_authenticated(struct cmc_card *card, struct tg_reader *in,
                                   struct tg_writer *out)
{
    struct cmc_card_challenge *challenge = &card->session->challenge;
    struct cmc_key_ref ref = cmc_get_key_ref(in);
    struct cmc_nonces nonces = nonces_with(card, tg_get_span(in, CMC_RANDOM_SIZE).data);
    struct cmc_key key;

    if (!challenge->fresh || !find_key(card, ref, READ_KEYS, &key))
        return TG_SW_SECURITY;
    challenge->read_key = cmc_session_key(&key, &nonces);
    challenge->may_update = cmc_card_slot(card, ref, CMC_CARD_USE(CMC_KEY_PRODUCT)) != NULL;
    cmc_put_sealed_purse(out, &challenge->read_key, &card->ledger.purse, &card->ledger.sealed);
    tg_wipe(&key, sizeof key);
    return TG_SW_OK;
}

uint16_t cmc_card_read_purse(struct cmc_card *card, const struct tg_apdu *apdu,
                             struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    size_t room = cmc_card_room(card, apdu);

    if (apdu->p1 != CMC_PURSE)
        return CMC_CARD_SW_NO_PURSE;
    if (apdu->p2 != 0)
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size == LOG_REQUEST_SIZE)
        return read_log(card, tg_get_u8(&in), room, out);
    if (apdu->data.size == AUTHENTICATED_REQUEST_SIZE && room >= AUTHENTICATED_ANSWER_SIZE)
        return read_authenticated(card, &in, out);
    if (apdu->data.size > 0 || room < CMC_LEDGER_PURSE_SIZE)
        return TG_SW_WRONG_LENGTH;
    cmc_put_purse(out, &card->ledger.purse);
    return TG_SW_OK;
}

/* A debit or credit under way. It holds keys, so it is wiped afterwards. */
struct transaction {
    struct cmc_order order;
    struct cmc_nonces nonces;
    struct cmc_key key, key2, signing, session;
    struct cmc_terms terms;
};

static uint16_t take_order(const struct cmc_card *card, const struct tg_apdu *apdu, unsigned uses,
                           struct transaction *txn)
{
    struct tg_reader in = tg_reader_of(apdu->data);

    txn->order = cmc_get_order(&in);
    txn->nonces = nonces_with(card, txn->order.terminal_random);
    if (!tg_reader_done(&in) || (apdu->le != TG_LE_NONE && apdu->le < CMC_RECEIPT_SIZE))
        return TG_SW_WRONG_LENGTH;
    if (txn->order.purse != CMC_PURSE)
        return CMC_CARD_SW_NO_PURSE;
    if (!find_key(card, txn->order.key, uses, &txn->key) ||
        !find_key(card, txn->order.signing, CMC_CARD_USE(CMC_KEY_SIGNING), &txn->signing))
        return TG_SW_SECURITY;
    return TG_SW_OK;
}

static uint16_t debit(struct cmc_card *card, const struct tg_apdu *apdu, struct transaction *txn)
{
    if (apdu->p1 != 0 || !cmc_ledger_knows_options(apdu->p2))
        return TG_SW_WRONG_P1P2;
    uint16_t sw = take_order(card, apdu, DEBIT_KEYS, txn);

    if (sw != TG_SW_OK)
        return sw;
    txn->session = cmc_session_key(&txn->key, &txn->nonces);
    if (!cmc_open_debit(&txn->session, &txn->order, apdu->p2, &txn->terms))
        return TG_SW_SECURITY;
    bool may_autoload = cmc_card_slot(card, txn->order.key, CMC_CARD_USE(CMC_KEY_AUTOLOAD)) != NULL;

    return cmc_ledger_debit(&card->ledger, &txn->terms, may_autoload);
}

static uint16_t credit(struct cmc_card *card, const struct tg_apdu *apdu, struct transaction *txn)
{
    struct cmc_key_ref second = { apdu->p1, apdu->p2 };
    uint16_t sw = take_order(card, apdu, CMC_CARD_USE(CMC_KEY_CREDIT1), txn);

    if (sw != TG_SW_OK)
        return sw;
    txn->session = cmc_credit_session_key(&txn->key, &txn->nonces);
    if (!find_key(card, second, CMC_CARD_USE(CMC_KEY_CREDIT2), &txn->key2) ||
        !cmc_open_credit(&txn->session, &txn->key2, &txn->order, &txn->terms))
        return TG_SW_SECURITY;
    return cmc_ledger_credit(&card->ledger, &txn->terms);
}

/* The one place where a transaction reaches the card's memory, and only if `sw` approves it. */
static uint16_t finish(struct cmc_card *card, struct transaction *txn, uint16_t sw,
                       struct tg_writer *out)
{
    struct cmc_ledger *ledger = &card->ledger;

    if (sw == TG_SW_OK) {
        uint8_t receipt[CMC_RECEIPT_SIZE];

        cmc_certificate(&txn->signing, &txn->terms, ledger->purse.balance, &ledger->sealed.counters,
                        card->memory->csn, ledger->sealed.certificate);
        cmc_seal_receipt(&txn->session,
                         &(struct cmc_receipt){ ledger->purse.balance, ledger->sealed }, receipt);
        cmc_ledger_store(ledger, card->memory->ledger);
        tg_put_span(out, TG_SPAN(receipt));
    }
    tg_wipe(txn, sizeof *txn);
    return sw;
}

uint16_t cmc_card_debit(struct cmc_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct transaction txn = { 0 };

    return finish(card, &txn, debit(card, apdu, &txn), out);
}

uint16_t cmc_card_credit(struct cmc_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct transaction txn = { 0 };

    return finish(card, &txn, credit(card, apdu, &txn), out);
}
