#include "terminal/fares/charge.h"

#include <stdlib.h>

#include "terminal/fares/legs.h"

struct facts {
    const struct tg_rules *rules;
    const struct tg_fare_settings *fares;
    const struct tg_tariff *tariff;
    const struct tg_trail *trail;
    const struct tg_stamp *entry; /* that no exit has closed; or NULL */
    bool had_pass;                /* at that entry */
    struct tg_payer payer;
    const struct tg_hindsight *time;
};

const char *tg_basis_name(enum tg_basis basis)
{
    static const char *const names[] = {
        [TG_BASIS_FARE] = "fare",
        [TG_BASIS_TRANSFER] = "transfer",
        [TG_BASIS_ENTRY] = "entry",
        [TG_BASIS_DEPOSIT] = "deposit",
        [TG_BASIS_PASS] = "pass",
        [TG_BASIS_CAP] = "cap",
        [TG_BASIS_MISSING_EXIT] = "missing_exit",
        [TG_BASIS_MISSING_ENTRY] = "missing_entry",
        [TG_BASIS_TOO_LONG] = "too_long",
        [TG_BASIS_SAME_STOP] = "same_stop",
        [TG_BASIS_NO_FARE] = "no_fare",
    };

    return names[basis];
}

static int64_t larger(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static int64_t smaller(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

/* The flat fare stands in where no fare of the tariff begins. */
static int64_t highest_from(const struct facts *facts, const struct tg_stamp *start)
{
    int64_t amount = 0;

    if (!facts->tariff)
        return facts->fares->flat;
    struct tg_leg leg = tg_leg_of(facts->tariff, start, NULL, facts->time);

    return tg_price_highest(facts->tariff, &leg, facts->payer, &amount) ? larger(amount, 0)
                                                                        : facts->fares->flat;
}

/* What a journey costs of which one end is not known. */
static int64_t incomplete(const struct facts *facts, const struct tg_stamp *known_end)
{
    int64_t set = facts->fares->incomplete;

    return set == TG_AUTO ? highest_from(facts, known_end) : set;
}

static bool is_same_station(const struct facts *facts, const struct tg_stamp *now)
{
    if (now->stop == 0)
        return false;
    if (facts->entry->stop == now->stop)
        return true;
    if (!facts->tariff)
        return false;
    struct tg_leg leg = tg_leg_of(facts->tariff, facts->entry, now, facts->time);

    return leg.from != 0 &&
           tg_tariff_station(facts->tariff, leg.from) == tg_tariff_station(facts->tariff, leg.to);
}

static int64_t seconds_inside(const struct facts *facts)
{
    return llabs(facts->time->now.ms / 1000 - tg_second_of_wall(facts->time, facts->entry->wall));
}

static bool turns_back(const struct facts *facts, const struct tg_stamp *now)
{
    return seconds_inside(facts) <= facts->fares->same_stop_time && is_same_station(facts, now);
}

static void settle(struct tg_charge *charge, enum tg_basis basis, int64_t cost)
{
    charge->basis = basis;
    charge->stamp.paid = cost;
}

static void lack_fare(const struct facts *facts, struct tg_charge *charge, int64_t cost)
{
    charge->refused = facts->fares->no_fare == TG_NO_FARE_REFUSE;
    settle(charge, TG_BASIS_NO_FARE, charge->refused ? 0 : cost);
    if (charge->stamp.mode != TG_MODE_ENTRY)
        charge->stamp.bearing = TG_BEARING_FIRST;
}

/* False if the tariff has no fare for it. */
static bool ride(const struct facts *facts, const struct tg_stamp *start,
                 const struct tg_stamp *end, struct tg_charge *charge)
{
    struct tg_addition addition = { .known = true, .amount = facts->fares->flat };

    if (facts->tariff) {
        struct tg_leg leg = tg_leg_of(facts->tariff, start, end, facts->time);

        addition = tg_leg_addition(facts->rules, facts->trail, &leg, facts->payer, facts->time);
    }
    if (addition.known) {
        settle(charge, addition.is_transfer ? TG_BASIS_TRANSFER : TG_BASIS_FARE, addition.amount);
        charge->stamp.bearing = addition.is_transfer ? TG_BEARING_TRANSFER : TG_BEARING_FIRST;
    }
    return addition.known;
}

/* An entry that took a deposit has paid for its missing exit, by keeping it. */
static void add_missing_exit(const struct facts *facts, struct tg_charge *charge)
{
    if (!facts->entry || facts->entry->bearing == TG_BEARING_DEPOSIT || facts->had_pass ||
        charge->refused)
        return;
    bool again = charge->stamp.mode == TG_MODE_ENTRY && turns_back(facts, &charge->stamp);
    int64_t cost = again ? facts->fares->same_stop : incomplete(facts, facts->entry);

    settle(charge, again ? TG_BASIS_SAME_STOP : TG_BASIS_MISSING_EXIT, charge->stamp.paid + cost);
}

static void charge_flat(const struct facts *facts, struct tg_charge *charge)
{
    if (!ride(facts, &charge->stamp, NULL, charge))
        lack_fare(facts, charge, facts->fares->flat);
    add_missing_exit(facts, charge);
}

static void charge_entry(const struct facts *facts, struct tg_charge *charge)
{
    const struct tg_fare_settings *fares = facts->fares;
    int64_t lowest = fares->flat;

    charge->basis = TG_BASIS_ENTRY;
    if (facts->tariff) {
        struct tg_leg leg = tg_leg_of(facts->tariff, &charge->stamp, NULL, facts->time);

        /* Better to refuse now than at the exit, unless a through fare may yet cover the leg. */
        if (!tg_price_lowest(facts->tariff, &leg, facts->payer, &lowest)) {
            lowest = fares->flat;
            if (fares->no_fare == TG_NO_FARE_FLAT ||
                !tg_journey_is_open(facts->rules, facts->trail, leg.departure, facts->time))
                lack_fare(facts, charge, 0);
            else
                lowest = 0;
        }
    }
    if (fares->charge == TG_CHARGE_AT_EXIT) {
        charge->minimum = fares->minimum == TG_AUTO ? larger(lowest, 0) : fares->minimum;
        add_missing_exit(facts, charge);
    } else if (!charge->refused) {
        settle(charge, TG_BASIS_DEPOSIT, highest_from(facts, &charge->stamp));
        charge->stamp.bearing = TG_BEARING_DEPOSIT;
        charge->minimum = larger(fares->minimum - charge->stamp.paid, 0);
    }
}

static void charge_exit(const struct facts *facts, struct tg_charge *charge)
{
    const struct tg_stamp *entry = facts->entry;
    const struct tg_stamp *now = &charge->stamp;

    if (!entry)
        settle(charge, TG_BASIS_MISSING_ENTRY, incomplete(facts, now));
    else if (seconds_inside(facts) > facts->fares->journey_time)
        settle(charge, TG_BASIS_TOO_LONG, incomplete(facts, entry));
    else if (turns_back(facts, now))
        settle(charge, TG_BASIS_SAME_STOP, facts->fares->same_stop);
    else if (ride(facts, entry, now, charge))
        return;
    else if (is_same_station(facts, now))
        settle(charge, TG_BASIS_SAME_STOP, incomplete(facts, entry));
    else
        lack_fare(facts, charge, facts->fares->flat);
}

/* Holds the cost, from which no deposit has been taken off yet, to what is left of the cap. */
static void apply_cap(const struct facts *facts, struct tg_charge *charge)
{
    const struct tg_stamp *last = &facts->trail->stamps[0];
    struct tg_stamp *now = &charge->stamp;
    int64_t cap = facts->fares->cap, spent = 0;

    /* The flag outlasts a log that has forgotten the day's first fares. */
    if (facts->trail->count > 0 && last->wall / TG_DAY == now->wall / TG_DAY)
        spent = (last->capped ? larger(cap, facts->trail->spent) : facts->trail->spent) -
                charge->deposit;
    int64_t left = larger(cap - spent, 0);

    /* Past the cap, a transfer that makes the journey cheaper saves nothing more. */
    if (now->paid > left || (now->paid < 0 && left == 0))
        settle(charge, TG_BASIS_CAP, left);
    charge->minimum = smaller(charge->minimum, left - now->paid);
    now->capped = now->paid == left;
}

static struct tg_payer payer_of(const struct tg_rules *rules, const char *rider)
{
    if (!rules->tariff)
        return (struct tg_payer){ 0 };
    return (struct tg_payer){ tg_tariff_find(rules->tariff, TG_FARE_RIDER, rider),
                              tg_tariff_find(rules->tariff, TG_FARE_MEDIUM, rules->fares.media) };
}

struct tg_charge tg_charge_of(const struct tg_rules *rules, const struct tg_trail *trail,
                              const struct tg_passage *passage)
{
    static void (*const modes[])(const struct facts *, struct tg_charge *) = {
        [TG_MODE_FLAT] = charge_flat,
        [TG_MODE_ENTRY] = charge_entry,
        [TG_MODE_EXIT] = charge_exit,
    };
    const struct tg_stamp *last = &trail->stamps[0];
    const struct facts facts = {
        .rules = rules,
        .fares = &rules->fares,
        .tariff = rules->tariff,
        .trail = trail,
        .entry = trail->count > 0 && last->mode == TG_MODE_ENTRY ? last : NULL,
        .had_pass = passage->had_pass,
        .payer = payer_of(rules, passage->rider),
        .time = &passage->time,
    };
    struct tg_charge charge = {
        .basis = TG_BASIS_PASS,
        .stamp = { .mode = passage->mode,
                   .wall = tg_time_wall(passage->time.now),
                   .stop = tg_fare_hash(passage->stop, TG_STOP_BITS),
                   .route = tg_fare_hash(passage->route, TG_ROUTE_BITS) },
    };

    if (passage->mode == TG_MODE_EXIT && facts.entry && last->bearing == TG_BEARING_DEPOSIT)
        charge.deposit = larger(last->paid, 0);
    if (!passage->has_pass)
        modes[passage->mode](&facts, &charge);
    if (charge.refused)
        return charge;
    if (rules->fares.cap > 0)
        apply_cap(&facts, &charge);
    charge.stamp.paid -= charge.deposit;
    return charge;
}
