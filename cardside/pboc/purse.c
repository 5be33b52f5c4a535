/* The purse's transactions. Nothing in memory changes before the terminal's MAC is checked. */
#include <string.h>

#include "cardside/pboc/state.h"
#include "chipos/commands.h"

static const struct operation {
    uint8_t p1;
    uint8_t type;
    uint8_t key_type;
    unsigned feature;
} operations[] = {
    { PBOC_FOR_LOAD, PBOC_TYPE_LOAD, TG_TIMECOS_LOAD_KEY, 0 },
    { PBOC_FOR_PURCHASE, PBOC_TYPE_PURCHASE, TG_TIMECOS_PURCHASE_KEY, 0 },
    { PBOC_FOR_CAPP, PBOC_TYPE_CAPP, TG_TIMECOS_PURCHASE_KEY, PBOC_CARD_CAPP },
    { PBOC_FOR_CANCEL, PBOC_TYPE_CANCEL, TG_TIMECOS_PURCHASE_KEY, PBOC_CARD_OWN_COMMANDS },
};

static uint8_t directory_number(const struct pboc_card *card)
{
    return card->os.session->selection.directory;
}

static struct pboc_log_record cancellable(const struct pboc_card *card)
{
    struct tg_reader in = tg_reader_of(TG_SPAN(card->purse->cancellable));

    return pboc_get_log_record(&in);
}

static uint16_t check_enquiry(const struct tg_apdu *apdu)
{
    if (apdu->p1 != 0 || apdu->p2 != PBOC_P2_PURSE)
        return TG_SW_WRONG_P1P2;
    return apdu->data.size == 0 ? TG_SW_OK : TG_SW_WRONG_LENGTH;
}

uint16_t pboc_card_get_balance(struct pboc_card *card, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    uint16_t sw = check_enquiry(apdu);

    if (sw == TG_SW_OK)
        tg_put_span(out, TG_SPAN(card->purse->balance));
    return sw;
}

uint16_t pboc_card_get_cancellable(struct pboc_card *card, const struct tg_apdu *apdu,
                                   struct tg_writer *out)
{
    uint16_t sw = check_enquiry(apdu);

    if (sw != TG_SW_OK)
        return sw;
    if (cancellable(card).amount == 0)
        return TG_SW_NO_RECORD;
    tg_put_span(out, TG_SPAN(card->purse->cancellable));
    return TG_SW_OK;
}

uint16_t pboc_card_get_proof(struct pboc_card *card, const struct tg_apdu *apdu,
                             struct tg_writer *out)
{
    const struct pboc_card_proof *proof = &card->purse->proof;

    if (apdu->p1 != 0)
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size != sizeof proof->counter)
        return TG_SW_WRONG_LENGTH;
    if (proof->type == 0 || proof->type != apdu->p2 ||
        !tg_span_equal(apdu->data, TG_SPAN(proof->counter)))
        return PBOC_SW_NO_PROOF;
    tg_put_span(out, TG_SPAN(proof->mac2));
    tg_put_span(out, TG_SPAN(proof->tac));
    return TG_SW_OK;
}

static uint16_t check_rules(const struct pboc_card *card, const struct pboc_transaction *txn)
{
    struct pboc_log_record last = cancellable(card);

    if (txn->type == PBOC_TYPE_LOAD && !card->session->pin_verified)
        return TG_SW_SECURITY;
    if (txn->card_counter == UINT16_MAX)
        return PBOC_SW_COUNTER_FULL;
    if (pboc_is_purchase(txn->type))
        return txn->amount <= txn->balance ? TG_SW_OK : PBOC_SW_NO_FUNDS;
    if (txn->type == PBOC_TYPE_CANCEL &&
        (last.amount == 0 || last.amount != txn->amount ||
         !tg_span_equal(TG_SPAN(last.terminal), TG_SPAN(txn->terminal))))
        return TG_SW_CONDITIONS;
    return (uint64_t)txn->balance + txn->amount <= PBOC_BALANCE_MAX ? TG_SW_OK : TG_SW_CONDITIONS;
}

static uint16_t fetch_key(const struct pboc_card *card, uint8_t type, uint8_t id,
                          struct tg_timecos_key_header *header, struct pboc_key *copy)
{
    struct tg_timecos_key key;
    uint16_t sw = tg_timecos_find_key(card->os.fs, directory_number(card), type, id, &key);

    if (sw != TG_SW_OK)
        return sw;
    if (!tg_timecos_allows(&card->os, key.header.use_right))
        return TG_SW_SECURITY;
    *header = key.header;
    copy->size = key.value.size;
    memcpy(copy->bytes, key.value.data, key.value.size);
    return TG_SW_OK;
}

static void put_offer(const struct pboc_card_pending *pending,
                      const struct tg_timecos_key_header *header, struct tg_writer *out)
{
    const struct pboc_transaction *txn = &pending->txn;
    /* A key that counts no tries has these in their place. */
    uint8_t version = header->next_state;
    uint8_t algorithm = header->tries;

    if (pboc_is_purchase(txn->type)) {
        struct pboc_purchase_answer answer = { txn->balance, txn->card_counter, 0,
                                               version,      algorithm,         { 0 } };

        memcpy(answer.random, txn->random, sizeof answer.random);
        pboc_put_purchase_answer(out, &answer);
        return;
    }
    struct pboc_load_answer answer = { txn->balance, txn->card_counter, version, algorithm, { 0 },
                                       { 0 } };
    struct pboc_key session = pboc_load_session(pboc_key_bytes(&pending->key), txn);

    memcpy(answer.random, txn->random, sizeof answer.random);
    pboc_load_mac1(&session, txn, answer.mac1);
    pboc_put_load_answer(out, &answer);
    tg_wipe(&session, sizeof session);
}

static const struct operation *operation_of(const struct pboc_card *card, uint8_t p1)
{
    for (size_t i = 0; i < TG_COUNT(operations); i++)
        if (operations[i].p1 == p1 && !(operations[i].feature & ~card->features))
            return &operations[i];
    return NULL;
}

uint16_t pboc_card_initialize(struct pboc_card *card, const struct tg_apdu *apdu,
                              struct tg_writer *out)
{
    const struct operation *operation = operation_of(card, apdu->p1);
    const struct pboc_card_purse *purse = card->purse;
    struct pboc_card_pending *pending = &card->session->pending;
    struct pboc_transaction *txn = &pending->txn;
    struct tg_reader in = tg_reader_of(apdu->data);
    struct pboc_start start = pboc_get_start(&in);
    struct tg_timecos_key_header header;

    if (!operation || apdu->p2 != PBOC_P2_PURSE)
        return TG_SW_WRONG_P1P2;
    if (!tg_reader_done(&in))
        return TG_SW_WRONG_LENGTH;
    tg_wipe(pending, sizeof *pending);
    txn->type = operation->type;
    txn->amount = start.amount;
    txn->balance = TG_LOAD(purse->balance);
    txn->card_counter = (uint16_t)(txn->type == PBOC_TYPE_LOAD ? TG_LOAD(purse->online_counter)
                                                               : TG_LOAD(purse->offline_counter));
    memcpy(txn->terminal, start.terminal, sizeof txn->terminal);

    uint16_t sw =
        fetch_key(card, TG_TIMECOS_TAC_KEY, card->purse_file->attributes[TG_TIMECOS_TAC_KEY_ID],
                  &header, &pending->tac_key);

    if (sw == TG_SW_OK)
        sw = fetch_key(card, operation->key_type, start.key_index, &header, &pending->key);
    if (sw == TG_SW_OK)
        sw = check_rules(card, txn);
    if (sw != TG_SW_OK)
        return sw;
    tg_random_fill(card->os.random, txn->random, sizeof txn->random);
    put_offer(pending, &header, out);
    return TG_SW_OK;
}

/* The number of the record that the command names, or 0. */
static size_t record_named(const struct tg_file *file, const struct tg_apdu *apdu)
{
    if (tg_record_mode(apdu) == TG_RECORD_BY_NUMBER)
        return tg_file_record(file, apdu->p1).size > 0 ? apdu->p1 : 0;
    for (size_t number = 1; number <= file->record_count; number++) {
        struct tg_span record = tg_file_record(file, number);

        if (record.size > 0 && record.data[0] == apdu->p1)
            return number;
    }
    return 0;
}

/* The transaction's MAC stands in for any that the file asks of a writer. */
uint16_t pboc_card_update_capp(struct pboc_card *card, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    struct pboc_card_pending *pending = &card->session->pending;
    uint8_t sfi = tg_record_sfi(apdu);
    const struct tg_file *file = tg_fs_by_sfi(card->os.fs, directory_number(card), sfi);

    (void)out;
    if (!(card->features & PBOC_CARD_CAPP))
        return TG_SW_WRONG_INS;
    if (pending->txn.type != PBOC_TYPE_CAPP && pending->txn.type != PBOC_TYPE_CANCEL)
        return PBOC_SW_WRONG_STATE;
    if (apdu->p2 != PBOC_BY_TAG(sfi) && apdu->p2 != PBOC_BY_NUMBER(sfi))
        return TG_SW_WRONG_P1P2;
    if (!file)
        return TG_SW_NO_FILE;
    if (file->kind != TG_FILE_VARIABLE && file->kind != TG_FILE_FIXED)
        return TG_SW_WRONG_FILE_TYPE;
    if (!tg_timecos_allows(&card->os, file->attributes[TG_TIMECOS_WRITE_RIGHT]))
        return TG_SW_SECURITY;
    size_t record = record_named(file, apdu);

    if (record == 0)
        return TG_SW_NO_RECORD;
    if (apdu->data.size != tg_file_record(file, record).size)
        return TG_SW_WRONG_LENGTH;
    if (pending->cached_count == PBOC_CARD_CACHED_MAX)
        return TG_SW_NO_SPACE;
    struct pboc_card_cached *cached = &pending->cached[pending->cached_count++];

    *cached = (struct pboc_card_cached){ .file = file->number,
                                         .record = record,
                                         .size = apdu->data.size };
    memcpy(cached->bytes, apdu->data.data, apdu->data.size);
    return TG_SW_OK;
}

static void write_log(struct pboc_card *card, const struct pboc_transaction *txn)
{
    uint8_t bytes[PBOC_LOG_RECORD_SIZE];
    struct tg_writer out = TG_WRITER(bytes);
    struct tg_file *log = tg_fs_by_sfi(card->os.fs, directory_number(card),
                                       card->purse_file->attributes[TG_TIMECOS_LOG_FILE]);
    struct pboc_log_record record = { .counter = (uint16_t)(txn->card_counter + 1),
                                      .amount = txn->amount,
                                      .type = txn->type };

    memcpy(record.terminal, txn->terminal, sizeof record.terminal);
    memcpy(record.time, txn->time, sizeof record.time);
    pboc_put_log_record(&out, &record);
    if (log && log->kind == TG_FILE_CYCLIC)
        tg_file_append(log, TG_SPAN(bytes));
    if (pboc_is_purchase(txn->type) && txn->amount > 0)
        memcpy(card->purse->cancellable, bytes, sizeof bytes);
    if (txn->type == PBOC_TYPE_CANCEL)
        memset(card->purse->cancellable, 0, sizeof bytes);
}

static void commit(struct pboc_card *card, const uint8_t mac2[PBOC_MAC_SIZE])
{
    const struct pboc_card_pending *pending = &card->session->pending;
    const struct pboc_transaction *txn = &pending->txn;
    struct pboc_card_purse *purse = card->purse;
    struct pboc_card_proof *proof = &purse->proof;

    TG_STORE(purse->balance,
             pboc_is_purchase(txn->type) ? txn->balance - txn->amount : txn->balance + txn->amount);
    proof->type = txn->type;
    TG_STORE(proof->counter, txn->card_counter + 1U);
    memcpy(proof->mac2, mac2, sizeof proof->mac2);
    if (txn->type == PBOC_TYPE_LOAD) {
        TG_STORE(purse->online_counter, txn->card_counter + 1U);
        pboc_load_tac(pboc_key_bytes(&pending->tac_key), txn, proof->tac);
    } else {
        TG_STORE(purse->offline_counter, txn->card_counter + 1U);
        pboc_purchase_tac(pboc_key_bytes(&pending->tac_key), txn, proof->tac);
    }
    for (size_t i = 0; i < pending->cached_count; i++) {
        const struct pboc_card_cached *cached = &pending->cached[i];
        struct tg_file *file = tg_fs_by_number(card->os.fs, cached->file);

        if (file)
            tg_file_update(file, cached->record, tg_span_of(cached->bytes, cached->size));
    }
    write_log(card, txn);
    card->session->pin_verified = false;
}

/* The last command of any transaction. */
static uint16_t conclude(struct pboc_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct pboc_card_pending *pending = &card->session->pending;
    struct pboc_transaction *txn = &pending->txn;
    struct tg_reader in = tg_reader_of(apdu->data);
    uint8_t expected[PBOC_MAC_SIZE];
    uint8_t mac2[PBOC_MAC_SIZE];
    struct pboc_key session;

    if (txn->type != PBOC_TYPE_LOAD)
        txn->terminal_counter = tg_get_u32(&in);
    tg_get_bytes(&in, txn->time, sizeof txn->time);
    struct tg_span mac = tg_get_span(&in, PBOC_MAC_SIZE);

    if (!tg_reader_done(&in))
        return TG_SW_WRONG_LENGTH;
    if (pboc_is_purchase(txn->type)) {
        session = pboc_purchase_session(pboc_key_bytes(&pending->key), txn);
        pboc_purchase_mac1(&session, txn, expected);
        pboc_purchase_mac2(&session, txn, mac2);
    } else {
        session = pboc_load_session(pboc_key_bytes(&pending->key), txn);
        pboc_load_mac2(&session, txn, expected);
        memcpy(mac2, expected, sizeof mac2);
    }
    tg_wipe(&session, sizeof session);
    if (!tg_secret_equal(mac, TG_SPAN(expected)))
        return PBOC_SW_BAD_MAC;
    commit(card, mac2);
    tg_put_span(out, TG_SPAN(card->purse->proof.tac));
    if (pboc_is_purchase(txn->type))
        tg_put_span(out, TG_SPAN(mac2));
    return TG_SW_OK;
}

uint16_t pboc_card_debit(struct pboc_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    if (apdu->p1 != PBOC_P1_DEBIT || apdu->p2 != 0)
        return TG_SW_WRONG_P1P2;
    if (!pboc_is_purchase(card->session->pending.txn.type))
        return PBOC_SW_WRONG_STATE;
    return conclude(card, apdu, out);
}

uint16_t pboc_card_credit_for_load(struct pboc_card *card, const struct tg_apdu *apdu,
                                   struct tg_writer *out)
{
    if (card->session->pending.txn.type != PBOC_TYPE_LOAD)
        return PBOC_SW_WRONG_STATE;
    return conclude(card, apdu, out);
}

uint16_t pboc_card_credit_for_cancel(struct pboc_card *card, const struct tg_apdu *apdu,
                                     struct tg_writer *out)
{
    if (card->session->pending.txn.type != PBOC_TYPE_CANCEL)
        return PBOC_SW_WRONG_STATE;
    return conclude(card, apdu, out);
}
