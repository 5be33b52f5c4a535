/*
 * A cancel. The card proves itself first, so its TAC is only kept for the audit:
 *
 *     card  Get Cancellable Purchase, its log, Initialize for Cancel
 *           and for a tap, the trail without it
 *     SAM   Offline Cancel, which checks MAC1 and makes MAC2
 *     card  Credit for Cancel
 */
#include "terminal/scheme/pboc_work.h"

/* A refund is a load like any other. So a load of the charge's amount may have repaid it. */
static enum tg_reason may_be_repaid(struct tg_tap *tap, const struct pboc_log_record *charge,
                                    bool *repaid)
{
    for (size_t i = 0;; i++) {
        const struct pboc_log_record *record = NULL;
        enum tg_reason reason = pboc_log_at(tap, i, &record);

        *repaid = !record || (record->type == PBOC_TYPE_LOAD && record->amount == charge->amount);
        if (*repaid || (pboc_is_purchase(record->type) && record->counter == charge->counter))
            return reason;
    }
}

enum tg_reason pboc_read_last_charge(struct tg_tap *tap)
{
    struct tg_command get = pboc_card_command(PBOC_CARD_GET_CANCELLABLE, 0, PBOC_P2_PURSE,
                                              TG_NO_BYTES, PBOC_LOG_RECORD_SIZE);
    uint8_t terminal[PBOC_TERMINAL_SIZE];
    struct tg_answer answer = { 0 };
    bool repaid = true;
    enum tg_reason reason = tg_tap_ask_card(tap, &get, &answer, TG_REASON_UNSUPPORTED);

    if (answer.sw == TG_SW_NO_RECORD)
        return TG_REASON_NONE;
    if (reason == TG_REASON_UNSUPPORTED)
        tg_error_locate(&tap->result->detail, "this card has no cancel");
    if (reason != TG_REASON_NONE)
        return reason;
    struct tg_reader in = tg_reader_of(tg_answer_data(&answer));
    struct pboc_log_record charge = pboc_get_log_record(&in);

    if (!tg_reader_done(&in) || !pboc_time_wall(charge.time, &tap->card.last_charge_wall))
        return tg_tap_malformed(tap, "last purchase");
    pboc_sam_terminal(tap, terminal);
    if (tg_span_equal(TG_SPAN(terminal), TG_SPAN(charge.terminal)))
        reason = may_be_repaid(tap, &charge, &repaid);
    tap->card.last_charge = repaid ? 0 : charge.amount;
    tap->card.last_charge_is_tap = !repaid && charge.type == PBOC_TYPE_CAPP;
    return reason == TG_REASON_NONE && tap->card.last_charge_is_tap ? pboc_need_journey(tap)
                                                                    : reason;
}

static struct tg_command offline_cancel(const struct pboc_work *work, size_t le)
{
    const struct pboc_transaction *txn = &work->evidence.txn;
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    tg_put_u32(&out, txn->balance);
    tg_put_u32(&out, txn->amount);
    tg_put_u16(&out, txn->card_counter);
    tg_put_span(&out, TG_SPAN(txn->time));
    tg_put_u8(&out, work->load.key_version);
    tg_put_u8(&out, work->load.algorithm);
    tg_put_span(&out, TG_SPAN(txn->random));
    tg_put_span(&out, TG_SPAN(work->load.mac1));
    tg_put_span(&out, TG_SPAN(work->evidence.factors));
    return pboc_sam_command(ECARD_SAM_OFFLINE_CANCEL, tg_written(&out), le);
}

enum tg_reason pboc_prepare_cancel(struct tg_tap *tap)
{
    struct pboc_work *work = tap->work;
    struct pboc_transaction *txn = pboc_begin(tap, PBOC_TYPE_CANCEL);
    uint8_t data[TG_DATA_MAX], computed[sizeof txn->terminal_counter + PBOC_MAC_SIZE] = { 0 };
    struct tg_writer out = TG_WRITER(data);
    struct tg_reader in = tg_reader_of(TG_SPAN(computed));
    enum tg_reason reason = pboc_start_credit(tap, PBOC_FOR_CANCEL, &work->load);

    if (reason == TG_REASON_NONE && tap->card.last_charge_is_tap)
        reason = pboc_cache_journey(tap, work->load.counter);
    if (reason != TG_REASON_NONE)
        return reason;
    struct tg_command cancel = offline_cancel(work, sizeof computed);

    reason = pboc_sam_fetch(tap, &cancel, computed, sizeof computed);
    txn->terminal_counter = tg_get_u32(&in);
    tg_put_u32(&out, txn->terminal_counter);
    tg_put_span(&out, TG_SPAN(txn->time));
    tg_put_span(&out, tg_get_rest(&in));
    work->evidence.offline_counter = txn->card_counter;
    work->receipt_size = PBOC_MAC_SIZE;
    work->order =
        pboc_card_command(PBOC_CARD_CREDIT_FOR_CANCEL, 0, 0, tg_written(&out), work->receipt_size);
    return reason;
}
