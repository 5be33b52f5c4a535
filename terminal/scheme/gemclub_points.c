/* Awarding and redeeming points. */
#include <string.h>

#include "terminal/scheme/gemclub_work.h"

static struct gemclub_evidence evidence_of(const struct tg_tap *tap, enum gemclub_action action,
                                           uint32_t points)
{
    const struct gemclub_work *work = tap->work;
    const struct tg_request *request = &tap->start.request;
    bool by_rule = action == GEMCLUB_USE_RULE;
    struct gemclub_evidence evidence = {
        .action = action,
        .sfi = by_rule ? request->rule : GEMCLUB_SFI_POINTS,
        /* Points that move are marked first, which takes a count. */
        .ctc = (uint16_t)(work->ctc + 1 + (points > 0)),
        .terminal = (uint32_t)tap->rules->terminal.id,
        .wall = tg_time_wall(tap->start.now.time),
        .amount = by_rule ? (uint32_t)request->purchase : points,
        .points = points,
        .balance = work->balance,
        .total = gemclub_total(work, action),
    };

    memcpy(evidence.serial, work->serial, sizeof evidence.serial);
    memcpy(evidence.number, work->identity.number, sizeof evidence.number);
    return evidence;
}

enum tg_reason gemclub_authenticate(struct tg_tap *tap)
{
    struct gemclub_evidence evidence = evidence_of(tap, GEMCLUB_REDEEM, 0);

    if (tg_time_day(tap->start.now.time) > tap->card.expiry)
        return TG_REASON_EXPIRED;
    enum tg_reason reason = gemclub_choose_key(tap, GEMCLUB_KEY_REDEEM);

    return reason == TG_REASON_NONE
               ? gemclub_order_run(tap, gemclub_evidence_request(&evidence), evidence.balance)
               : reason;
}

enum tg_reason gemclub_prepare_points(struct tg_tap *tap, struct tg_writer *out)
{
    const struct gemclub_work *work = tap->work;
    bool redeems = tap->plan.action == TG_ACTION_CHARGE;
    bool by_rule = tap->start.request.rule != 0;
    enum gemclub_action award = by_rule ? GEMCLUB_USE_RULE : GEMCLUB_AWARD;
    struct gemclub_evidence evidence =
        redeems ? evidence_of(tap, GEMCLUB_REDEEM, (uint32_t)-tap->plan.amount)
                : evidence_of(tap, award, (uint32_t)tap->plan.amount);
    uint32_t result = by_rule ? work->rule_result : (uint32_t)(work->balance + tap->plan.amount);
    enum tg_reason reason =
        gemclub_choose_key(tap, redeems ? GEMCLUB_KEY_REDEEM : GEMCLUB_KEY_AWARD);

    if (reason == TG_REASON_NONE && evidence.points > 0)
        reason = gemclub_mark(tap, &evidence);
    if (reason == TG_REASON_NONE)
        reason = gemclub_order_sign(tap, gemclub_evidence_request(&evidence), result);
    if (reason != TG_REASON_NONE)
        return reason;
    gemclub_put_evidence(out, &evidence);
    tap->result->entry.counter = evidence.ctc;
    return TG_REASON_NONE;
}
