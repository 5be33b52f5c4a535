/*
 * Settling a doubt. Each transaction takes the next number of one of the card's two counters, so
 * the question is who has that number. GET TRANSACTION PROVE alone cannot say: it also answers for
 * another terminal's transaction, and forgets ours at the next one.
 */
#include <string.h>

#include "terminal/scheme/pboc_work.h"

static bool is_ours(const struct pboc_log_record *record, const struct pboc_transaction *txn)
{
    return record->type == txn->type && record->amount == txn->amount &&
           tg_span_equal(TG_SPAN(record->terminal), TG_SPAN(txn->terminal)) &&
           tg_span_equal(TG_SPAN(record->time), TG_SPAN(txn->time));
}

/* Of a purchase or a cancel. */
static enum tg_reason search_offline(struct tg_tap *tap, const struct pboc_transaction *txn,
                                     enum tg_verdict *verdict)
{
    const struct pboc_work *work = tap->work;
    const struct pboc_log_record *record = NULL;
    bool counts_alike = false; /* the log numbers its records as real cards were seen to */
    bool undone = false;       /* a cancel follows, with no charge in between */
    enum tg_reason reason = pboc_log_at(tap, 0, &record);

    for (size_t i = 1; record; reason = pboc_log_at(tap, i++, &record)) {
        if (record->type == PBOC_TYPE_LOAD)
            continue;
        counts_alike = counts_alike || record->counter == work->sight.offline_counter;
        if (record->counter <= txn->card_counter + 1)
            break;
        if (record->amount != 0)
            undone = record->type == PBOC_TYPE_CANCEL;
    }
    if (!record || record->counter != txn->card_counter + 1)
        return reason;
    if (is_ours(record, txn))
        *verdict = undone && txn->amount != 0 ? TG_VERDICT_CANCELLED : TG_VERDICT_DONE;
    else if (counts_alike)
        *verdict = TG_VERDICT_NOT_DONE;
    return reason;
}

/* For a card that does not log its purchases: the journey names the one that wrote it. */
static enum tg_reason ask_journey(struct tg_tap *tap, const struct pboc_transaction *txn,
                                  enum tg_verdict *verdict)
{
    const struct pboc_sight *sight = &((struct pboc_work *)tap->work)->sight;

    if (txn->type != PBOC_TYPE_CAPP || sight->offline_counter != txn->card_counter + 1)
        return TG_REASON_NONE;
    enum tg_reason reason = pboc_need_journey(tap);

    if (reason == TG_REASON_NONE && sight->author.counter == sight->offline_counter &&
        tg_span_equal(TG_SPAN(sight->author.terminal), TG_SPAN(txn->terminal)))
        *verdict = TG_VERDICT_DONE;
    return reason;
}

static enum tg_reason judge_offline(struct tg_tap *tap, const struct pboc_transaction *txn,
                                    enum tg_verdict *verdict)
{
    const struct pboc_work *work = tap->work;

    if (work->sight.offline_counter == txn->card_counter) {
        *verdict = TG_VERDICT_NOT_DONE;
        return TG_REASON_NONE;
    }
    enum tg_reason reason = search_offline(tap, txn, verdict);

    if (reason != TG_REASON_NONE || *verdict != TG_VERDICT_UNKNOWN)
        return reason;
    return ask_journey(tap, txn, verdict);
}

/* The online counter is behind the PIN, which a gate lacks. But every load is in the log. */
static enum tg_reason judge_load(struct tg_tap *tap, const struct pboc_evidence *evidence,
                                 enum tg_verdict *verdict)
{
    const struct pboc_sight *sight = &((struct pboc_work *)tap->work)->sight;
    const struct pboc_transaction *txn = &evidence->txn;
    const struct pboc_log_record *record = NULL;
    enum tg_reason reason = pboc_log_at(tap, 0, &record);

    for (size_t i = 1; record; reason = pboc_log_at(tap, i++, &record)) {
        bool is_load = record->type == PBOC_TYPE_LOAD;

        if (record->counter <= (is_load ? txn->card_counter + 1 : evidence->offline_counter))
            break;
    }
    /* An older record like ours may be ours, on a card that numbers its log otherwise. */
    bool untouched =
        sight->offline_counter == evidence->offline_counter && tap->card.balance == txn->balance;
    bool alike = record && is_ours(record, txn);

    if (alike && record->counter == txn->card_counter + 1)
        *verdict = TG_VERDICT_DONE;
    else if (untouched || (record ? !alike : sight->log_whole))
        *verdict = TG_VERDICT_NOT_DONE;
    return reason;
}

/* The TAC is for the audit. The MAC2 goes to no SAM, whose session key is gone by now. */
static enum tg_reason fetch_proof(struct tg_tap *tap, const struct pboc_transaction *txn,
                                  struct tg_entry *doubt, enum tg_verdict *verdict)
{
    uint8_t counter[2], proof[2 * PBOC_MAC_SIZE], receipt[sizeof proof];
    struct tg_reader in = tg_reader_of(TG_SPAN(proof));
    struct tg_writer out = TG_WRITER(receipt);

    TG_STORE(counter, txn->card_counter + 1U);
    struct tg_command get =
        pboc_card_command(PBOC_CARD_GET_PROOF, 0, txn->type, TG_SPAN(counter), sizeof proof);
    enum tg_reason reason = pboc_fetch(tap, &get, proof, sizeof proof);

    if (reason != TG_REASON_NONE)
        return reason;
    struct tg_span mac2 = tg_get_span(&in, PBOC_MAC_SIZE);

    tg_put_span(&out, tg_get_rest(&in));
    if (pboc_is_purchase(txn->type))
        tg_put_span(&out, mac2);
    /* A card that stands by what was rejected has proved nothing. */
    if (doubt->reason == TG_REASON_AUTHENTICATION &&
        tg_span_equal(tg_written(&out), tg_span_of(doubt->receipt, doubt->receipt_size)))
        *verdict = TG_VERDICT_UNKNOWN;
    memcpy(doubt->receipt, receipt, out.size);
    doubt->receipt_size = out.size;
    return TG_REASON_NONE;
}

static enum tg_reason judge(struct tg_tap *tap, const struct pboc_evidence *evidence,
                            struct tg_entry *doubt, enum tg_verdict *verdict)
{
    const struct pboc_transaction *txn = &evidence->txn;

    if (txn->type == PBOC_EVIDENCE_UPDATE)
        return pboc_examine_update(tap, evidence, verdict);
    enum tg_reason reason = pboc_need_counter(tap);

    if (reason == TG_REASON_NONE)
        reason = txn->type == PBOC_TYPE_LOAD ? judge_load(tap, evidence, verdict)
                                             : judge_offline(tap, txn, verdict);
    if (reason == TG_REASON_NONE && *verdict == TG_VERDICT_DONE && doubt->outcome == TG_IN_DOUBT)
        reason = fetch_proof(tap, txn, doubt, verdict);
    return reason;
}

enum tg_reason pboc_examine(struct tg_tap *tap, struct tg_entry *doubt, enum tg_verdict *verdict)
{
    const struct pboc_work *work = tap->work;
    struct pboc_evidence evidence;

    /* Another issuer's card that bears the same number knows nothing of it. */
    if (!pboc_parse_evidence(tg_span_of(doubt->evidence, doubt->evidence_size), &evidence) ||
        !tg_span_equal(TG_SPAN(evidence.factors), TG_SPAN(work->evidence.factors)))
        return TG_REASON_NONE;
    /* What the card refuses or garbles is not known, and that does not end the tap. */
    if (judge(tap, &evidence, doubt, verdict) != TG_REASON_CARD_LOST)
        return TG_REASON_NONE;
    *verdict = TG_VERDICT_UNKNOWN;
    return TG_REASON_CARD_LOST;
}
