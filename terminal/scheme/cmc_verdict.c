/*
 * Settling a doubt. A purse's counters reach only the SAM, so the terminal goes by the last record,
 * and when the card has been used since, by the log.
 */
#include "terminal/scheme/cmc_journey.h"
#include "terminal/scheme/cmc_work.h"

static enum tg_verdict judge_by_purse(const struct cmc_purse *purse, const struct tg_entry *doubt,
                                      const struct cmc_evidence *evidence)
{
    bool as_before = purse->balance == doubt->opening && purse->last_trp == evidence->last_trp &&
                     purse->log_count == evidence->log_count &&
                     cmc_record_equal(&purse->last, &evidence->last);
    bool as_after = purse->balance == doubt->opening + doubt->autoload + doubt->amount &&
                    purse->last_trp == evidence->terms.trp &&
                    cmc_record_equal(&purse->last, &evidence->terms.record);

    if (as_before && as_after)
        return doubt->amount == 0 ? TG_VERDICT_NOT_DONE : TG_VERDICT_UNKNOWN;
    if (as_before)
        return TG_VERDICT_NOT_DONE;
    return as_after ? TG_VERDICT_DONE : TG_VERDICT_UNKNOWN;
}

/* Whether the purse as the doubt found it is what the log has under its `newer` newest records. */
static bool stood_before(const struct cmc_log *log, size_t newer,
                         const struct cmc_evidence *evidence)
{
    if (log->count < CMC_LOG_RECORDS && log->count != evidence->log_count + newer)
        return false;
    if (evidence->log_count == 0)
        return newer == log->count && log->count < CMC_LOG_RECORDS;
    return newer < log->count && cmc_record_equal(&log->records[newer], &evidence->last);
}

/* A cancel can undo only the last charge, so it comes before the next one or never. */
static bool was_cancelled(const struct cmc_log *log, size_t at)
{
    int64_t charge = -cmc_record_money(&log->records[at]);

    while (charge > 0 && at-- > 0 && cmc_record_money(&log->records[at]) >= 0)
        if (log->records[at].header.type == CMC_TYPE_REFUND)
            return log->records[at].header.amount == charge;
    return false;
}

/* The doubt's command was good for one challenge, so it came next or never. */
static enum tg_verdict came_next(const struct cmc_purse *purse, const struct cmc_log *log,
                                 size_t newer, const struct tg_entry *doubt,
                                 const struct cmc_evidence *evidence)
{
    size_t at = newer - 1;

    /* An auto top-up has a record of its own, before the debit's. */
    if (doubt->autoload != 0 && at > 0 && log->records[at].header.type == CMC_TYPE_TOP_UP &&
        log->records[at].header.seconds == evidence->terms.record.header.seconds)
        at--;
    if (!cmc_record_equal(&log->records[at], &evidence->terms.record))
        return TG_VERDICT_NOT_DONE;
    if (was_cancelled(log, at))
        return TG_VERDICT_CANCELLED;
    return at > 0 || purse->last_trp == evidence->terms.trp ? TG_VERDICT_DONE : TG_VERDICT_NOT_DONE;
}

/* Believes the log only where its amounts lead from the old balance to the authenticated one. */
static enum tg_verdict judge_by_log(const struct cmc_purse *purse, const struct cmc_log *log,
                                    const struct tg_entry *doubt,
                                    const struct cmc_evidence *evidence)
{
    enum tg_verdict verdict = TG_VERDICT_UNKNOWN;
    int64_t balance = purse->balance;

    if (log->count == 0 || !cmc_record_equal(&log->records[0], &purse->last))
        return TG_VERDICT_UNKNOWN;
    for (size_t newer = 0; newer <= log->count; newer++) {
        if (balance == doubt->opening && stood_before(log, newer, evidence)) {
            enum tg_verdict here =
                newer == 0 ? TG_VERDICT_NOT_DONE : came_next(purse, log, newer, doubt, evidence);

            if (verdict != TG_VERDICT_UNKNOWN && verdict != here)
                return TG_VERDICT_UNKNOWN;
            verdict = here;
        }
        if (newer < log->count)
            balance -= cmc_record_money(&log->records[newer]);
    }
    return verdict;
}

enum tg_reason cmc_examine(struct tg_tap *tap, struct tg_entry *doubt, enum tg_verdict *verdict)
{
    const struct cmc_work *work = tap->work;
    struct cmc_evidence evidence;

    /* Another chip that bears the same number knows nothing of it. */
    if (!cmc_parse_evidence(tg_span_of(doubt->evidence, doubt->evidence_size), &evidence) ||
        !tg_span_equal(TG_SPAN(evidence.nonces.csn), TG_SPAN(work->purse.csn)))
        return TG_REASON_NONE;
    if (evidence.instruction == CMC_CARD_ATOMIC_UPDATE)
        return cmc_examine_update(tap, &evidence, verdict);

    *verdict = judge_by_purse(&work->purse, doubt, &evidence);
    if (*verdict != TG_VERDICT_UNKNOWN)
        return TG_REASON_NONE;
    enum tg_reason reason = cmc_need_log(tap);

    *verdict = judge_by_log(&work->purse, &work->log, doubt, &evidence);
    cmc_trail_of_log(&work->purse, &work->log, &tap->card.trail);
    return reason;
}
