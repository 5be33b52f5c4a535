#include "fleet/trail.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum {
    SECOND_MS = 1000
};

/* The placed visits, by the state that they start from and then by time. */
struct map {
    const struct fleet_trail *trail;
    struct fleet_visit **visits;
    size_t count;
};

static int compare_states(const struct fleet_state *a, const struct fleet_state *b)
{
    return memcmp(a->bytes, b->bytes, sizeof a->bytes);
}

static int compare_starts(const void *left, const void *right)
{
    const struct fleet_visit *a = *(struct fleet_visit *const *)left;
    const struct fleet_visit *b = *(struct fleet_visit *const *)right;
    int order = compare_states(&a->step.from, &b->step.from);

    return order != 0 ? order : (a > b) - (a < b);
}

static int64_t closing(const struct fleet_visit *visit)
{
    return visit->entry.opening + visit->entry.autoload + visit->entry.amount;
}

/* The earliest visit with that outcome which starts from `state`; or NULL. */
static struct fleet_visit *leaving(const struct map *map, const struct fleet_state *state,
                                   enum tg_outcome outcome)
{
    size_t low = 0, high = map->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (compare_states(&map->visits[middle]->step.from, state) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < map->count && compare_states(&map->visits[low]->step.from, state) == 0; low++)
        if (map->visits[low]->entry.outcome == outcome)
            return map->visits[low];
    return NULL;
}

/* A counter never returns to a value. A named state can, by like transactions in one second. */
static bool may_recur(const struct map *map, const struct fleet_visit *visit)
{
    size_t arrivals = 0;

    for (size_t i = 0; visit->step.is_named && i < map->count; i++) {
        const struct fleet_visit *other = map->visits[i];

        if (other->entry.outcome != TG_DECLINED &&
            compare_states(&other->step.to, &visit->step.from) == 0)
            arrivals += compare_states(&other->step.from, &other->step.to) == 0 ? 2 : 1;
    }
    return arrivals > 1;
}

/* Two transactions from one state, or a balance that changed between one and the next. */
static bool find_clashes(const struct map *map)
{
    bool found = false;

    for (size_t i = 0; i < map->count; i++) {
        struct fleet_visit *visit = map->visits[i];

        if (visit->entry.outcome != TG_APPROVED)
            continue;
        const struct fleet_visit *first = leaving(map, &visit->step.from, TG_APPROVED);
        struct fleet_visit *next = leaving(map, &visit->step.to, TG_APPROVED);

        if (first != visit && !may_recur(map, visit)) {
            visit->clash = first;
            found = true;
        } else if (next && next->step.shows_balance && next->entry.opening != closing(visit)) {
            next->clash = next->clash ? next->clash : visit;
            found = true;
        }
    }
    return found;
}

/* Another transaction that could have left the card as the doubt would have. */
static bool has_rival(const struct map *map, const struct fleet_visit *doubt)
{
    for (size_t i = 0; i < map->count; i++) {
        const struct fleet_visit *other = map->visits[i];

        if (other != doubt && other->entry.outcome != TG_DECLINED &&
            compare_states(&other->step.to, &doubt->step.to) == 0 &&
            (!doubt->step.shows_balance || closing(other) == closing(doubt)))
            return true;
    }
    return false;
}

/* Where a rival could lie that has not reached the server. */
static const struct fleet_silence *hiding_place(const struct fleet_trail *trail,
                                                const struct fleet_visit *doubt,
                                                const struct fleet_visit *next)
{
    int64_t torn = doubt->entry.at.time.ms, seen = next->entry.at.time.ms;
    bool named = doubt->step.is_named;
    int64_t from = named ? torn : MIN(torn, seen) - FLEET_CLOCK_MARGIN_MS;
    int64_t to = named ? torn + SECOND_MS : MAX(torn, seen) + FLEET_CLOCK_MARGIN_MS;

    for (size_t i = 0; i < trail->silence_count; i++) {
        const struct fleet_silence *silence = &trail->silences[i];

        if ((!named || silence->terminal == doubt->terminal) && silence->from_ms < to &&
            silence->to_ms > from)
            return silence;
    }
    return NULL;
}

/* As the terminal itself would, had the card come back to it. */
static void conclude(struct fleet_visit *doubt, enum tg_outcome outcome,
                     const struct fleet_visit *witness)
{
    struct tg_entry *entry = &doubt->entry;

    doubt->witness = witness;
    doubt->awaited = NULL;
    entry->outcome = outcome;
    if (outcome == TG_DECLINED || tg_kind_charges(entry->kind))
        entry->repays = 0;
    if (outcome == TG_APPROVED)
        entry->owed = tg_kind_charges(entry->kind) && entry->amount < 0
                          ? -entry->amount
                          : entry->asked - entry->amount;
}

static bool settle(const struct map *map, struct fleet_visit *doubt)
{
    const struct fleet_visit *instead = leaving(map, &doubt->step.from, TG_APPROVED);
    const struct fleet_visit *next = leaving(map, &doubt->step.to, TG_APPROVED);

    doubt->awaited = NULL;
    if (may_recur(map, doubt))
        return false;
    if (instead && instead->step.is_signed) {
        conclude(doubt, TG_DECLINED, instead);
        return true;
    }
    if (!next || !next->step.is_signed || next->entry.opening != closing(doubt) ||
        has_rival(map, doubt))
        return false;
    doubt->awaited = hiding_place(map->trail, doubt, next);
    if (doubt->awaited)
        return false;
    conclude(doubt, TG_APPROVED, next);
    return true;
}

/* Latest first, and again while any gives way, since a settled doubt is a witness too. */
static void settle_all(const struct map *map)
{
    for (bool progress = true; progress;) {
        progress = false;
        for (size_t i = map->trail->count; i-- > 0;) {
            struct fleet_visit *visit = &map->trail->visits[i];

            if (visit->step.is_placed && visit->entry.outcome == TG_IN_DOUBT)
                progress |= settle(map, visit);
        }
    }
}

/* By a refund, a recovery or a cancel at the terminal that owes it. */
static void find_repayment(const struct fleet_trail *trail, struct fleet_visit *debt)
{
    for (size_t i = 0; i < trail->count; i++) {
        const struct fleet_visit *other = &trail->visits[i];

        if (other->entry.repays != debt->entry.seq || other->terminal != debt->terminal ||
            other->repays_epoch != debt->epoch)
            continue;
        if (other->entry.outcome == TG_APPROVED)
            debt->entry.owed = 0;
        else if (other->entry.amount > 0)
            debt->may_be_repaid = true;
    }
}

static bool may_be_cancelled(const struct fleet_trail *trail, const struct fleet_visit *debt)
{
    for (const struct fleet_visit *later = debt + 1; later < trail->visits + trail->count; later++)
        if (later->entry.kind == TG_KIND_CANCEL && later->entry.outcome != TG_DECLINED &&
            later->entry.amount == -debt->entry.amount)
            return true;
    return false;
}

/*
 * Any terminal can cancel a charge until the card is charged again, and any exit settles the
 * deposit of the entry before it.
 */
static void find_undoing(const struct map *map, struct fleet_visit *debt)
{
    bool is_inside = strcmp(debt->entry.mode, "entry") == 0, is_last_charge = true;
    const struct fleet_visit *at = debt;

    for (size_t steps = 0; steps < map->count && (is_inside || is_last_charge); steps++) {
        at = leaving(map, &at->step.to, TG_APPROVED);
        if (!at)
            break;
        const struct tg_entry *entry = &at->entry;
        bool cancels = entry->kind == TG_KIND_CANCEL && entry->amount == -debt->entry.amount;

        if ((is_last_charge && cancels) || (is_inside && strcmp(entry->mode, "exit") == 0)) {
            debt->entry.owed = 0;
            return;
        }
        is_inside = is_inside && entry->kind != TG_KIND_TAP;
        is_last_charge = is_last_charge && entry->amount >= 0;
    }
    debt->may_be_repaid |= is_last_charge && may_be_cancelled(map->trail, debt);
}

enum tg_status fleet_trail_follow(struct fleet_trail *trail, struct tg_error *error)
{
    struct map map = { trail, calloc(trail->count + 1, sizeof(struct fleet_visit *)), 0 };

    if (!map.visits)
        return tg_fail_memory(error);
    for (size_t i = 0; i < trail->count; i++) {
        trail->visits[i].step = fleet_step_of(&trail->visits[i].entry);
        if (trail->visits[i].step.is_placed)
            map.visits[map.count++] = &trail->visits[i];
    }
    qsort(map.visits, map.count, sizeof(struct fleet_visit *), compare_starts);
    /* What one copy of a card shows proves nothing about another. */
    if (!find_clashes(&map))
        settle_all(&map);
    for (size_t i = 0; i < trail->count; i++) {
        struct fleet_visit *debt = &trail->visits[i];

        if (debt->entry.owed > 0)
            find_repayment(trail, debt);
        if (debt->entry.owed > 0 && debt->entry.amount < 0)
            find_undoing(&map, debt);
    }
    free(map.visits);
    return TG_OK;
}
