/* Settling a doubt. Whatever took its number is in the log, for as long as that reaches. */
#include "terminal/scheme/nrg_work.h"

/* A cancel can undo only the last charge, so it comes before the next one or never. */
static bool was_cancelled(const struct nrg_record *log, size_t at)
{
    bool charged = log[at].amount < 0;

    while (charged && at-- > 0 && log[at].amount >= 0)
        if (log[at].type == NRG_RECORD_CANCEL)
            return true;
    return false;
}

static enum tg_reason judge(struct tg_tap *tap, const struct nrg_evidence *evidence,
                            enum tg_verdict *verdict)
{
    struct nrg_reading *card = &((struct nrg_work *)tap->work)->card;
    int64_t newer = (int64_t)card->head.counter - evidence->counter;

    if (newer == -1)
        *verdict = TG_VERDICT_NOT_DONE;
    if (newer < 0 || newer >= (int64_t)nrg_log_count(card))
        return TG_REASON_NONE;
    enum tg_status status = nrg_read_log(card, (size_t)newer + 1, &tap->result->detail);

    if (status != TG_OK)
        return nrg_reason_of(tap, status);
    /* The engine looks for an exit among the taps since. */
    enum tg_reason reason = newer > 0 ? nrg_need_stamps(tap, NRG_STAMPS) : TG_REASON_NONE;

    if (reason != TG_REASON_NONE)
        return reason;
    if (!nrg_record_equal(&card->log[newer], &evidence->record))
        *verdict = TG_VERDICT_NOT_DONE;
    else
        *verdict = was_cancelled(card->log, (size_t)newer) ? TG_VERDICT_CANCELLED : TG_VERDICT_DONE;
    return TG_REASON_NONE;
}

enum tg_reason nrg_examine(struct tg_tap *tap, struct tg_entry *doubt, enum tg_verdict *verdict)
{
    const struct nrg_work *work = tap->work;
    struct nrg_evidence evidence;

    /* Another chip that bears the same number knows nothing of it. */
    if (!nrg_parse_evidence(tg_span_of(doubt->evidence, doubt->evidence_size), &evidence) ||
        !tg_span_equal(TG_SPAN(evidence.chip),
                       tg_span_of(work->card.channel.target.uid, NRG_CHIP_SIZE)))
        return TG_REASON_NONE;
    if (evidence.record.type == NRG_RECORD_UPDATE)
        return nrg_examine_update(tap, &evidence, verdict);
    enum tg_reason reason = judge(tap, &evidence, verdict);
    bool done = *verdict == TG_VERDICT_DONE || *verdict == TG_VERDICT_CANCELLED;

    /* A tap's own doubt is only ever settled as not done, so a seal for it would be lost. */
    if (!done || doubt->receipt_size > 0 || doubt->seq == tap->start.seq)
        return reason;
    return nrg_seal(tap, doubt);
}
