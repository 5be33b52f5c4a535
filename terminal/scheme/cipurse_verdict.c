/* Settling a doubt. Each transaction takes the next number, and the log shows who has it. */
#include "terminal/scheme/cipurse_work.h"

static enum tg_reason read_log_to(struct tg_tap *tap, size_t index)
{
    struct cipurse_work *work = tap->work;

    for (; work->log_count <= index; work->log_count++) {
        struct tg_command read = cipurse_read_log(work->log_count);
        uint8_t record[CIPURSE_LOG_RECORD_SIZE];
        struct tg_reader in = tg_reader_of(TG_SPAN(record));
        enum tg_reason reason = cipurse_exchange(tap, &read, record, sizeof record);

        if (reason != TG_REASON_NONE)
            return reason;
        if (!cipurse_get_log_head(&in, &work->log[work->log_count]))
            return cipurse_malformed(tap, "log");
    }
    return TG_REASON_NONE;
}

static enum tg_reason judge(struct tg_tap *tap, const struct cipurse_log_head *ours,
                            enum tg_verdict *verdict)
{
    const struct cipurse_work *work = tap->work;
    int64_t since = (int64_t)work->log[0].counter - ours->counter;

    if (since == -1)
        *verdict = TG_VERDICT_NOT_DONE;
    if (since < 0 || since >= CIPURSE_LOG_RECORDS)
        return TG_REASON_NONE;
    const struct cipurse_log_head *found = &work->log[since];
    enum tg_reason reason = read_log_to(tap, (size_t)since);

    if (reason != TG_REASON_NONE || found->counter != ours->counter)
        return reason;
    if (!tg_span_equal(TG_SPAN(found->nonce), TG_SPAN(ours->nonce))) {
        *verdict = TG_VERDICT_NOT_DONE;
        return TG_REASON_NONE;
    }
    *verdict = TG_VERDICT_DONE;
    /* A refund is for the journal that owed it to account for. */
    for (const struct cipurse_log_head *later = work->log; later < found; later++)
        if (later->event == CIPURSE_EVENT_CANCEL && later->undoes == ours->counter)
            *verdict = TG_VERDICT_CANCELLED;
    return TG_REASON_NONE;
}

enum tg_reason cipurse_examine(struct tg_tap *tap, struct tg_entry *doubt, enum tg_verdict *verdict)
{
    const struct cipurse_work *work = tap->work;
    struct cipurse_evidence evidence;

    if (doubt->kind == TG_KIND_UPDATE)
        return cipurse_examine_update(tap, doubt, verdict);
    /* Another chip that bears the same number knows nothing of it. */
    if (!cipurse_parse_evidence(tg_span_of(doubt->evidence, doubt->evidence_size), &evidence) ||
        !tg_span_equal(TG_SPAN(evidence.chip_id), TG_SPAN(work->evidence.chip_id)))
        return TG_REASON_NONE;
    enum tg_reason reason = judge(tap, &evidence.head, verdict);
    bool done = *verdict == TG_VERDICT_DONE || *verdict == TG_VERDICT_CANCELLED;

    /* A tap's own doubt is only ever settled as not done. */
    if (!done || doubt->outcome != TG_IN_DOUBT || doubt->seq == tap->start.seq)
        return reason;
    tg_tap_count_use(tap);
    return cipurse_seal_as_done(tap, &evidence, doubt);
}
