#include "terminal/decide.h"

#include <stdlib.h>
#include <string.h>

struct facts {
    const struct tg_request *request;
    const struct tg_card *card;
    const struct tg_past *past;
    const struct tg_rules *rules;
    const struct tg_moment *now;
    const struct tg_belief *clock;
    struct tg_hindsight time;
};

int64_t tg_request_subject(const struct tg_request *request)
{
    return request->refund != 0 ? request->refund : request->fare;
}

static int64_t ms_since(const struct tg_moment *then, const struct tg_moment *now)
{
    if (then->boot != 0 && then->boot == now->boot)
        return now->uptime_ms - then->uptime_ms;
    return now->time.ms - then->time.ms;
}

static bool is_last_tap(const struct tg_trail *trail, const struct tg_entry *row)
{
    return row->kind == TG_KIND_TAP && trail->count > 0 &&
           trail->stamps[0].wall == tg_time_wall(row->at.time) &&
           strcmp(row->mode, tg_mode_name(trail->stamps[0].mode)) == 0;
}

/* A torn exit has closed its entry, so a fresh one would cost the passenger the highest fare. */
static bool is_still_inside(const struct facts *facts, const struct tg_entry *earlier)
{
    return facts->rules->terminal.mode == TG_MODE_EXIT &&
           is_last_tap(&facts->card->trail, earlier) &&
           ms_since(&earlier->at, facts->now) <= facts->rules->fares.journey_time * 1000;
}

/* Whether the request asks for the same thing as an earlier transaction, soon after it. */
static bool repeats(const struct facts *facts, const struct tg_entry *earlier)
{
    const struct tg_request *request = facts->request;
    int64_t age = ms_since(&earlier->at, facts->now);
    /* After a power cut the clock may be behind. A ride that is paid for is honoured even so. */
    bool soon = (earlier->owed > 0 ? age : llabs(age)) <= facts->rules->fares.recovery * 1000;

    if (earlier->kind != request->kind)
        return false;
    switch (request->kind) {
    case TG_KIND_DEBIT:
        return soon && earlier->asked == -request->amount;
    case TG_KIND_CREDIT:
        if (tg_request_subject(request) != 0 || earlier->related != 0)
            return earlier->related == tg_request_subject(request);
        return soon && earlier->asked == request->amount &&
               (earlier->basis[0] != '\0') == (request->rule != 0);
    case TG_KIND_TAP:
        return strcmp(earlier->mode, tg_mode_name((enum tg_mode)facts->rules->terminal.mode)) ==
                   0 &&
               (soon || is_still_inside(facts, earlier));
    case TG_KIND_CANCEL:
        return soon;
    default:
        return false;
    }
}

/* Plans a repeat of a transaction that was torn, so that its money does not move twice. */
static bool plan_recovery(const struct facts *facts, struct tg_plan *plan)
{
    const struct tg_past *past = facts->past;

    for (size_t i = 0; i < past->count; i++) {
        const struct tg_entry *earlier = &past->entries[i];

        if (!past->unserved[i] || !repeats(facts, earlier))
            continue;
        /* A gate opens only for a fresh cryptogram, hence the debit of zero. */
        plan->action = tg_kind_charges(earlier->kind) ? TG_ACTION_CHARGE : TG_ACTION_NONE;
        plan->related = earlier->seq;
        plan->repays = tg_entry_bought_nothing(earlier) ? earlier->seq : 0;
        return true;
    }
    for (size_t i = 0; i < past->count; i++)
        if (past->entries[i].outcome == TG_IN_DOUBT && repeats(facts, &past->entries[i]))
            plan->refusal = TG_REASON_UNSETTLED;
    return plan->refusal != TG_REASON_NONE;
}

static void plan_charge(const struct tg_card *card, int64_t price, struct tg_plan *plan)
{
    plan->action = TG_ACTION_CHARGE;
    plan->amount = -price;
    if (card->balance == TG_NO_BALANCE)
        return;
    if (card->balance + card->autoload < price)
        plan->refusal = TG_REASON_FUNDS;
    else if (card->balance < price)
        plan->autoload = card->autoload;
}

static int64_t age_of(const struct facts *facts, int64_t wall)
{
    return facts->now->time.ms / 1000 - tg_second_of_wall(&facts->time, wall);
}

static int64_t seconds_since_tap(const struct facts *facts)
{
    const struct tg_moment *here = &facts->past->last_tap;
    int64_t stamp = facts->card->trail.stamps[0].wall;

    if (here->boot != 0 && tg_time_wall(here->time) == stamp)
        return ms_since(here, facts->now) / 1000;
    /* Either way round, because the other gate's clock may be ahead of ours. */
    return llabs(age_of(facts, stamp));
}

/* A tap that was torn here admitted nobody: it opens no journey, and earns no transfer. */
static void forget_unserved_tap(const struct tg_past *past, struct tg_trail *trail)
{
    for (size_t i = 0; i < past->count; i++)
        if (past->unserved[i] && is_last_tap(trail, &past->entries[i]) &&
            trail->stamps[0].mode != TG_MODE_EXIT)
            tg_trail_pop(trail);
}

static bool had_pass(const struct facts *facts)
{
    const struct tg_card *card = facts->card;

    return facts->rules->fares.passes && card->trail.count > 0 &&
           tg_pass_covers(&card->product.pass, card->trail.stamps[0].wall / TG_DAY);
}

/* A pass that was good at the entry sees its holder out. */
static bool has_pass(const struct facts *facts, enum tg_mode mode)
{
    const struct tg_pass *pass = &facts->card->product.pass;
    const struct tg_stamp *last = &facts->card->trail.stamps[0];
    bool leaves = mode == TG_MODE_EXIT && facts->card->trail.count > 0 &&
                  last->mode == TG_MODE_ENTRY &&
                  age_of(facts, last->wall) <= facts->rules->fares.journey_time;

    return (facts->rules->fares.passes && tg_pass_covers(pass, tg_time_day(facts->now->time))) ||
           (leaves && had_pass(facts));
}

static void plan_payment(const struct tg_card *card, const struct tg_charge *charge,
                         struct tg_plan *plan)
{
    int64_t due = charge->stamp.paid;
    int64_t refund = card->refundable < charge->deposit ? card->refundable : charge->deposit;

    if (due < 0 && card->balance + refund > card->capacity)
        refund = 0;
    plan->owed = -due > refund ? -due - refund : 0;
    plan_charge(card, due + plan->owed, plan);
    if (card->balance != TG_NO_BALANCE && card->balance + card->autoload < due + charge->minimum)
        plan->refusal = TG_REASON_FUNDS;
}

static void plan_tap(const struct facts *facts, struct tg_plan *plan)
{
    const struct tg_terminal_settings *terminal = &facts->rules->terminal;
    const struct tg_card *card = facts->card;
    enum tg_mode mode = (enum tg_mode)terminal->mode;
    const struct tg_passage passage = {
        mode,
        terminal->stop,
        terminal->route,
        facts->time,
        card->product.rider,
        has_pass(facts, mode),
        had_pass(facts),
    };

    if (mode != TG_MODE_EXIT)
        forget_unserved_tap(facts->past, &plan->trail);
    plan->looks_back = plan->trail.count < card->trail.count;
    struct tg_charge charge = tg_charge_of(facts->rules, &plan->trail, &passage);

    plan_payment(card, &charge, plan);
    charge.stamp.paid = -plan->amount;
    tg_trail_push(&plan->trail, &charge.stamp);
    plan->stamps = true;
    plan->basis = charge.basis;
    if (charge.refused)
        plan->refusal = TG_REASON_NO_FARE;
    if (card->trail.count > 0 && card->trail.stamps[0].mode == mode &&
        seconds_since_tap(facts) < facts->rules->fares.passback)
        plan->refusal = TG_REASON_PASSBACK;
}

static void plan_debit(const struct facts *facts, struct tg_plan *plan)
{
    plan_charge(facts->card, facts->request->amount, plan);
}

static bool may_be_repaid(const struct tg_past *past, int64_t seq)
{
    for (size_t i = 0; i < past->count; i++) {
        const struct tg_entry *entry = &past->entries[i];

        if (entry->outcome == TG_IN_DOUBT && entry->repays == seq && entry->amount > 0)
            return true;
    }
    return false;
}

static void plan_credit(const struct facts *facts, struct tg_plan *plan)
{
    int64_t refund = facts->request->refund;
    const struct tg_entry *debt = tg_past_find(facts->past, refund);

    if (refund == 0) {
        plan->action = TG_ACTION_TOP_UP;
        plan->amount = facts->request->amount;
        plan->related = facts->request->fare;
        plan->refusal = facts->past->rewarded ? TG_REASON_NOTHING_OWED : TG_REASON_NONE;
    } else if (may_be_repaid(facts->past, refund)) {
        plan->refusal = TG_REASON_UNSETTLED;
    } else if (debt && debt->owed > 0) {
        plan->action = TG_ACTION_REFUND;
        plan->amount = debt->owed;
        plan->related = plan->repays = refund;
    } else {
        plan->refusal = TG_REASON_NOTHING_OWED;
    }
}

static void plan_cancel(const struct facts *facts, struct tg_plan *plan)
{
    const struct tg_card *card = facts->card;

    plan->action = TG_ACTION_CANCEL;
    plan->amount = card->last_charge;
    if (card->last_charge == 0)
        plan->refusal = TG_REASON_NOTHING_TO_CANCEL;
    else if (card->last_charge_is_tap)
        tg_trail_cancel(&plan->trail, card->last_charge_wall, card->last_charge);

    /* Undoing a payment that is owed repays it. */
    for (size_t i = 0; i < facts->past->count && plan->repays == 0; i++) {
        const struct tg_entry *debt = &facts->past->entries[i];

        if (tg_entry_bought_nothing(debt) && debt->owed == card->last_charge &&
            tg_time_wall(debt->at.time) == card->last_charge_wall)
            plan->related = plan->repays = debt->seq;
    }
}

static void plan_update(const struct facts *facts, struct tg_plan *plan)
{
    (void)facts;
    plan->action = TG_ACTION_UPDATE;
}

static enum tg_reason standing(const struct facts *facts)
{
    const struct tg_identity *identity = &facts->card->identity;
    struct tg_time latest = facts->now->time;

    if (facts->clock->passed_ms > latest.ms)
        latest.ms = facts->clock->passed_ms;
    /* The ticket office may still undo a charge, or mark the card. */
    if (facts->past->denied && facts->request->kind != TG_KIND_CANCEL &&
        facts->request->kind != TG_KIND_UPDATE)
        return TG_REASON_DENIED;
    if (facts->past->strikes >= TG_STRIKES_MAX)
        return TG_REASON_AUTHENTICATION;
    if (facts->card->blocked || identity->locked)
        return TG_REASON_BLOCKED;
    if (tg_time_day(latest) > facts->card->expiry ||
        (identity->proved && tg_time_day(latest) > identity->expiry))
        return TG_REASON_EXPIRED;
    return TG_REASON_NONE;
}

struct tg_plan tg_decide(const struct tg_tap_start *start, const struct tg_card *card,
                         const struct tg_past *past, const struct tg_rules *rules)
{
    static void (*const planners[])(const struct facts *, struct tg_plan *) = {
        [TG_KIND_TAP] = plan_tap,       [TG_KIND_DEBIT] = plan_debit,
        [TG_KIND_CREDIT] = plan_credit, [TG_KIND_CANCEL] = plan_cancel,
        [TG_KIND_UPDATE] = plan_update, [TG_KIND_VERIFY] = NULL,
    };
    const struct tg_request *request = &start->request;
    const struct facts facts = {
        request, card, past, rules, &start->now, &start->clock, { start->now.time, start->change }
    };
    struct tg_plan plan = { .trail = card->trail };
    int64_t balance = card->balance == TG_NO_BALANCE ? 0 : card->balance;

    if (card->counts_points && request->kind == TG_KIND_TAP)
        plan.refusal = TG_REASON_UNSUPPORTED;
    else if (!plan_recovery(&facts, &plan) && planners[request->kind])
        planners[request->kind](&facts, &plan);
    if (balance + plan.autoload + plan.amount > card->capacity || -plan.amount > card->capacity)
        plan.refusal = plan.refusal ? plan.refusal : TG_REASON_LIMIT;
    if (standing(&facts) != TG_REASON_NONE)
        plan.refusal = standing(&facts);
    return plan;
}
