#include "terminal/fares/legs.h"

#include <stdlib.h>

/* Filled from the end, so that the legs are in the order in which they were ridden. */
struct journey {
    struct tg_leg legs[TG_LEGS_MAX];
    int64_t paid_from[TG_LEGS_MAX]; /* for that leg and those after it */
    size_t first;
};

enum {
    NEWEST = TG_LEGS_MAX - 1
};

static tg_fare_id stop_of(const struct tg_tariff *tariff, const struct tg_stamp *stamp)
{
    return stamp->stop ? tg_tariff_find_hash(tariff, TG_FARE_STOP, stamp->stop, TG_STOP_BITS) : 0;
}

struct tg_leg tg_leg_of(const struct tg_tariff *tariff, const struct tg_stamp *start,
                        const struct tg_stamp *end, const struct tg_hindsight *time)
{
    uint32_t route = start->route == 0 && end ? end->route : start->route;
    struct tg_leg leg = {
        .route = route ? tg_tariff_find_hash(tariff, TG_FARE_ROUTE, route, TG_ROUTE_BITS) : 0,
        .from = stop_of(tariff, start),
        .departure = tg_second_of_wall(time, start->wall),
    };

    if (end) {
        leg.to = stop_of(tariff, end);
        /* Two gates' clocks may differ. */
        leg.arrival = tg_second_of_wall(time, end->wall);
        leg.arrival = leg.arrival > leg.departure ? leg.arrival : leg.departure;
    }
    return leg;
}

static int64_t longest_gap(const struct tg_rules *rules)
{
    int64_t limit = rules->tariff->transfer_seconds;

    return limit == TG_UNLIMITED ? rules->fares.transfer_time : limit;
}

static bool ends_leg(const struct tg_stamp *stamp)
{
    return stamp->bearing == TG_BEARING_FIRST || stamp->bearing == TG_BEARING_TRANSFER;
}

bool tg_journey_is_open(const struct tg_rules *rules, const struct tg_trail *trail,
                        int64_t departure, const struct tg_hindsight *time)
{
    const struct tg_stamp *last = &trail->stamps[0];

    return (rules->tariff->has_transfers || rules->tariff->has_joins) && trail->count > 0 &&
           ends_leg(last) &&
           llabs(departure - tg_second_of_wall(time, last->wall)) <= longest_gap(rules);
}

/* The stamp at which the leg that ends at `index` began; NULL if that tap ended none. */
static const struct tg_stamp *start_of(const struct tg_trail *trail, size_t index)
{
    const struct tg_stamp *end = &trail->stamps[index];

    if (!ends_leg(end))
        return NULL;
    if (end->mode == TG_MODE_FLAT)
        return end;
    return index + 1 < trail->count && end[1].mode == TG_MODE_ENTRY ? &end[1] : NULL;
}

/*
 * Goes back while each gap is short enough for a transfer. The journey begins at a leg that was
 * paid in full, or a transfer's clock would start again whenever an old stamp drops off the card.
 */
static void recall(const struct tg_rules *rules, const struct tg_trail *trail,
                   const struct tg_hindsight *time, struct journey *journey)
{
    size_t at = NEWEST;

    for (size_t i = 0; i < trail->count && at > 0; i++) {
        const struct tg_stamp *end = &trail->stamps[i];
        const struct tg_stamp *start = start_of(trail, i);

        if (!start)
            continue;
        if (llabs(journey->legs[at].departure - tg_second_of_wall(time, end->wall)) >
            longest_gap(rules))
            return;
        at--;
        journey->legs[at] = tg_leg_of(rules->tariff, start, start == end ? NULL : end, time);
        journey->paid_from[at] = journey->paid_from[at + 1] + end->paid;
        if (start->bearing == TG_BEARING_DEPOSIT)
            journey->paid_from[at] += start->paid;
        if (end->bearing == TG_BEARING_FIRST)
            journey->first = at;
    }
}

struct tg_addition tg_leg_addition(const struct tg_rules *rules, const struct tg_trail *trail,
                                   const struct tg_leg *leg, struct tg_payer payer,
                                   const struct tg_hindsight *time)
{
    const struct tg_tariff *tariff = rules->tariff;
    struct journey journey = { .legs[NEWEST] = *leg, .first = NEWEST };
    struct tg_price alone, before, after;

    if (tariff->has_transfers || tariff->has_joins)
        recall(rules, trail, time, &journey);
    tg_price_journey(tariff, leg, 1, payer, &alone);
    /* An earlier leg that leaves the whole without a price is left out, with all before it. */
    for (size_t i = journey.first; i < NEWEST; i++) {
        if (!tg_price_journey(tariff, &journey.legs[i], TG_LEGS_MAX - i, payer, &after))
            continue;
        /* A through fare may price legs that have none of their own, and paid the flat one. */
        if (!tg_price_journey(tariff, &journey.legs[i], NEWEST - i, payer, &before))
            before.amount = journey.paid_from[i];
        int64_t step = after.amount - before.amount;
        int64_t least = journey.paid_from[i] > 0 ? -journey.paid_from[i] : 0;

        return (struct tg_addition){ .known = true,
                                     .is_transfer = !alone.known || step != alone.amount,
                                     .amount = step < least ? least : step };
    }
    return (struct tg_addition){ .known = alone.known,
                                 .amount = alone.known && alone.amount > 0 ? alone.amount : 0 };
}
