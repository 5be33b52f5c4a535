/*
 * A purchase. A tap is a compound one, which writes the journey with the money:
 *
 *     card  Select, Read Record, Initialize, Update CAPP Data Cache
 *     SAM   Init for Purchase
 *     card  Debit
 *     SAM   Credit for Purchase
 *
 * A debit is a plain one, which leaves the journey alone.
 */
#include <string.h>

#include "terminal/scheme/pboc_work.h"

/* Without CAPP a card remembers only when it last paid, which will do only for a flat fare. */
static enum tg_reason fall_back_on_log(struct tg_tap *tap)
{
    struct tg_trail *trail = &tap->card.trail;
    const struct pboc_log_record *record = NULL;
    enum tg_reason reason = TG_REASON_NONE;
    size_t index = 0;

    ((struct pboc_work *)tap->work)->sight.has_journey = false;
    if (tap->rules->terminal.mode != TG_MODE_FLAT || tg_rules_need_trail(tap->rules)) {
        tg_error_locate(&tap->result->detail,
                        "entry, exit, transfers and caps need a compound purchase");
        return TG_REASON_UNSUPPORTED;
    }
    do
        reason = pboc_log_at(tap, index++, &record);
    while (record && !pboc_is_purchase(record->type));
    *trail = (struct tg_trail){ .stamps[0].mode = TG_MODE_FLAT };
    trail->count = record && pboc_time_wall(record->time, &trail->stamps[0].wall);
    if (reason == TG_REASON_NONE)
        tap->result->detail = (struct tg_error){ 0 };
    return reason;
}

enum tg_reason pboc_read_journey(struct tg_tap *tap)
{
    enum tg_reason reason = pboc_need_journey(tap);

    return reason == TG_REASON_UNSUPPORTED ? fall_back_on_log(tap) : reason;
}

static enum tg_reason start_compound(struct tg_tap *tap, struct pboc_purchase_answer *started)
{
    const struct pboc_transaction *txn = pboc_begin(tap, PBOC_TYPE_CAPP);
    enum tg_reason reason = pboc_start_purchase(tap, PBOC_FOR_CAPP, txn->amount, started);

    return reason == TG_REASON_NONE ? pboc_cache_journey(tap, started->counter) : reason;
}

static enum tg_reason start(struct tg_tap *tap, struct pboc_purchase_answer *started)
{
    const struct pboc_work *work = tap->work;

    if (tap->start.request.kind == TG_KIND_TAP && work->sight.has_journey) {
        enum tg_reason reason = start_compound(tap, started);

        if (reason != TG_REASON_UNSUPPORTED && reason != TG_REASON_CARD_REFUSED)
            return reason;
        reason = fall_back_on_log(tap);
        if (reason != TG_REASON_NONE)
            return reason;
    }
    return pboc_start_purchase(tap, PBOC_FOR_PURCHASE, pboc_begin(tap, PBOC_TYPE_PURCHASE)->amount,
                               started);
}

static enum tg_reason compute_mac1(struct tg_tap *tap, const struct pboc_purchase_answer *started,
                                   uint8_t mac1[PBOC_MAC_SIZE])
{
    struct pboc_work *work = tap->work;
    struct pboc_transaction *txn = &work->evidence.txn;
    uint8_t data[TG_DATA_MAX], computed[sizeof txn->terminal_counter + PBOC_MAC_SIZE] = { 0 };
    struct tg_writer out = TG_WRITER(data);
    struct tg_reader in = tg_reader_of(TG_SPAN(computed));

    tg_put_span(&out, TG_SPAN(txn->random));
    tg_put_u16(&out, txn->card_counter);
    tg_put_u32(&out, txn->amount);
    tg_put_u8(&out, txn->type);
    tg_put_span(&out, TG_SPAN(txn->time));
    tg_put_u8(&out, started->key_version);
    tg_put_u8(&out, started->algorithm);
    tg_put_span(&out, TG_SPAN(work->evidence.factors));
    struct tg_command init =
        pboc_sam_command(ECARD_SAM_INIT_PURCHASE, tg_written(&out), sizeof computed);
    enum tg_reason reason = pboc_sam_fetch(tap, &init, computed, sizeof computed);

    txn->terminal_counter = tg_get_u32(&in);
    tg_get_bytes(&in, mac1, PBOC_MAC_SIZE);
    return reason;
}

/* No MAC covers the log that showed a payment, but this session key covers the counter. */
static enum tg_reason check_recovery(struct tg_tap *tap, const struct pboc_purchase_answer *started)
{
    const struct tg_entry *paid = tg_past_find(&tap->past, tap->plan.related);

    if (!paid || started->counter >= paid->counter)
        return TG_REASON_NONE;
    return tg_tap_fail(tap, TG_REASON_AUTHENTICATION,
                       "the card's counter shows that it never made the payment that it claims");
}

enum tg_reason pboc_prepare_purchase(struct tg_tap *tap)
{
    struct pboc_work *work = tap->work;
    struct pboc_transaction *txn = &work->evidence.txn;
    struct pboc_purchase_answer started;
    uint8_t data[TG_DATA_MAX], mac1[PBOC_MAC_SIZE];
    struct tg_writer out = TG_WRITER(data);
    enum tg_reason reason = start(tap, &started);

    if (reason == TG_REASON_NONE)
        reason = check_recovery(tap, &started);
    if (reason != TG_REASON_NONE)
        return reason;
    txn->balance = started.balance;
    txn->card_counter = work->evidence.offline_counter = started.counter;
    memcpy(txn->random, started.random, sizeof txn->random);
    reason = compute_mac1(tap, &started, mac1);
    tg_put_u32(&out, txn->terminal_counter);
    tg_put_span(&out, TG_SPAN(txn->time));
    tg_put_span(&out, TG_SPAN(mac1));
    work->receipt_size = 2 * (size_t)PBOC_MAC_SIZE;
    work->order =
        pboc_card_command(PBOC_CARD_DEBIT, PBOC_P1_DEBIT, 0, tg_written(&out), work->receipt_size);
    return reason;
}

enum tg_reason pboc_confirm_purchase(struct tg_tap *tap)
{
    const struct tg_entry *entry = &tap->result->entry;
    struct tg_reader receipt = tg_reader_of(tg_span_of(entry->receipt, entry->receipt_size));

    tg_get_span(&receipt, PBOC_MAC_SIZE);
    return pboc_sam_check_mac2(tap, ECARD_SAM_CREDIT_PURCHASE, tg_get_rest(&receipt));
}
