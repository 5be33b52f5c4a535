#include "terminal/scheme/cmc_verdict.h"

enum tg_verdict cmc_verdict_of_purse(const struct cmc_purse *purse, const struct tg_entry *doubt,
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

enum tg_verdict cmc_verdict_of_log(const struct cmc_purse *purse, const struct cmc_log *log,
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

const struct cmc_record *cmc_last_charge(const struct cmc_log *log)
{
    for (size_t i = 0; i < log->count; i++) {
        const struct cmc_record *record = &log->records[i];

        if (cmc_record_money(record) < 0)
            return record;
        /* A refund by credit leaves the card willing, but the charge may be the one it repaid. */
        if (cmc_record_money(record) > 0 && record->header.type != CMC_TYPE_TOP_UP)
            return NULL;
    }
    return NULL;
}
