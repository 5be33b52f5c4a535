/*
 * Settling a doubt. The card keeps no log, and its counter rises even for a command that it rolls
 * back. So before it moves points, a terminal leaves a mark on the card: the count that it will
 * sign for, and the total that this will raise. The next mark's total, or else the card's own, then
 * shows what came of it.
 */
#include "terminal/scheme/gemclub_work.h"

enum {
    MARKS = 4, /* in a record, newest first */
    MARK_SIZE = 5,
};

static uint8_t file_for(enum gemclub_action action)
{
    return action == GEMCLUB_REDEEM ? GEMCLUB_SFI_REDEEM_MARK : GEMCLUB_SFI_AWARD_MARK;
}

uint32_t gemclub_total(const struct gemclub_work *work, enum gemclub_action action)
{
    return action == GEMCLUB_REDEEM ? work->awarded - work->balance : work->awarded;
}

enum tg_reason gemclub_mark(struct tg_tap *tap, const struct gemclub_evidence *evidence)
{
    uint8_t sfi = file_for(evidence->action);
    uint8_t older[GEMCLUB_MARK_SIZE] = { 0 }, record[GEMCLUB_MARK_SIZE] = { 0 };
    struct tg_writer out = TG_WRITER(record);
    enum tg_reason reason = gemclub_fetch_record(tap, sfi, older, sizeof older);

    if (reason != TG_REASON_NONE)
        return reason;
    tg_put_u16(&out, evidence->ctc);
    tg_put_u24(&out, evidence->total);
    tg_put_bytes(&out, older, (size_t)(MARKS - 1) * MARK_SIZE);
    return gemclub_order_run(tap, gemclub_record_request(sfi, 1, TG_SPAN(record)), 0);
}

/* The total just after that transaction's turn. False, and untouched, if its mark is gone. */
static bool total_after(struct tg_span record, const struct gemclub_evidence *evidence,
                        uint32_t *total)
{
    struct tg_reader in = tg_reader_of(record);
    uint32_t after = *total;

    for (size_t i = 0; i < MARKS; i++) {
        uint16_t ctc = tg_get_u16(&in);
        uint32_t before = tg_get_u24(&in);

        if (ctc == evidence->ctc && before == evidence->total) {
            *total = after;
            return true;
        }
        after = before;
    }
    return false;
}

enum tg_reason gemclub_examine(struct tg_tap *tap, struct tg_entry *doubt, enum tg_verdict *verdict)
{
    const struct gemclub_work *work = tap->work;
    struct gemclub_evidence evidence;
    uint8_t record[GEMCLUB_MARK_SIZE] = { 0 };

    if (doubt->kind == TG_KIND_UPDATE)
        return gemclub_examine_update(tap, doubt, verdict);
    /* Another chip that bears the same number knows nothing of it. */
    if (!gemclub_parse_evidence(tg_span_of(doubt->evidence, doubt->evidence_size), &evidence) ||
        !tg_span_equal(TG_SPAN(evidence.serial), TG_SPAN(work->serial)))
        return TG_REASON_NONE;
    uint32_t total = gemclub_total(work, evidence.action);

    /* Totals never fall. An amount of zero has no mark, and moved nothing either way. */
    if (evidence.points == 0 ||
        (total >= evidence.total && total - evidence.total < evidence.points)) {
        *verdict = TG_VERDICT_NOT_DONE;
        return TG_REASON_NONE;
    }
    enum tg_reason reason =
        gemclub_fetch_record(tap, file_for(evidence.action), record, sizeof record);

    if (reason != TG_REASON_NONE || !total_after(TG_SPAN(record), &evidence, &total))
        return reason;
    if (total == evidence.total)
        *verdict = TG_VERDICT_NOT_DONE;
    else if (total == evidence.total + evidence.points && work->ctc >= evidence.ctc)
        *verdict = TG_VERDICT_DONE;
    return TG_REASON_NONE;
}
