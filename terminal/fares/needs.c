#include "terminal/fares/needs.h"

#include "terminal/driver.h"

/* An earlier leg's entry and exit, this one's entry, and one tap that was cancelled. */
#define STAMPS_FOR_TRANSFERS 4

static bool has_transfers(const struct tg_rules *rules)
{
    return rules->tariff && (rules->tariff->has_transfers || rules->tariff->has_joins);
}

static bool has_riders(const struct tg_rules *rules)
{
    return rules->tariff && tg_tariff_nth(rules->tariff, TG_FARE_RIDER, 0) != 0;
}

bool tg_rules_need_trail(const struct tg_rules *rules)
{
    return rules->fares.cap > 0 || (rules->terminal.mode != TG_MODE_ENTRY && has_transfers(rules));
}

bool tg_rules_need_product(const struct tg_rules *rules)
{
    return rules->fares.passes || has_riders(rules);
}

static enum tg_status check_room(const struct tg_rules *rules, const struct tg_driver *driver,
                                 struct tg_error *error)
{
    const struct tg_room *room = &driver->room;
    const struct {
        bool missing;
        const char *what, *remedy;
    } needs[] = {
        { rules->fares.charge == TG_CHARGE_AT_ENTRY && !room->refunds,
          "cannot be refunded at an exit, as fares.charge = entry needs", "set charge = exit" },
        { rules->fares.cap > 0 && !room->day_total,
          "has no room for the day's total, which fares.cap needs", "set cap = 0" },
        { rules->fares.passes && !driver->read_product,
          "has no room for a pass, which fares.passes needs", "set passes = no" },
        { has_riders(rules) && !driver->read_product, "has no room for the feed's rider categories",
          "use a feed without them" },
        { has_transfers(rules) && room->stamps < STAMPS_FOR_TRANSFERS,
          "has no room for the earlier taps that the feed's transfers need",
          "use a feed without transfers" },
    };

    for (size_t i = 0; i < TG_COUNT(needs) && room->stamps > 0; i++) {
        if (!needs[i].missing)
            continue;
        tg_fail(error, TG_ERR_INPUT, "a %s card %s", driver->scheme->name, needs[i].what);
        return tg_error_advise(error, "%s, or take [%s] out of this site", needs[i].remedy,
                               driver->scheme->name);
    }
    return TG_OK;
}

/* Only the ids that terminals stand at reach a card, so each terminal checks its own. */
static enum tg_status check_ids(const struct tg_rules *rules, struct tg_error *error)
{
    const struct {
        const char *key, *id, *field;
        enum tg_fare_kind kind;
        unsigned bits; /* of its hash on a card; 0 if it is not there */
    } ids[] = {
        { "terminal.stop", rules->terminal.stop, "stop_id", TG_FARE_STOP, TG_STOP_BITS },
        { "terminal.route", rules->terminal.route, "route_id", TG_FARE_ROUTE, TG_ROUTE_BITS },
        { "fares.media", rules->fares.media, "fare_media_id", TG_FARE_MEDIUM, 0 },
    };

    for (size_t i = 0; i < TG_COUNT(ids); i++) {
        const char *id = ids[i].id;
        unsigned bits = ids[i].bits;

        if (id[0] && tg_tariff_find(rules->tariff, ids[i].kind, id) == 0) {
            tg_fail(error, TG_ERR_INPUT, "%s: the feed has no \"%s\"", ids[i].key, id);
            return tg_error_advise(error, "give a %s exactly as the feed has it", ids[i].field);
        }
        if (id[0] && bits > 0 &&
            tg_tariff_find_hash(rules->tariff, ids[i].kind, tg_fare_hash(id, bits), bits) == 0) {
            tg_fail(error, TG_ERR_INPUT,
                    "%s: a card could not tell \"%s\" from another %s, which has the same hash",
                    ids[i].key, id, ids[i].field);
            return tg_error_advise(error, "give it another id in the feed");
        }
    }
    return TG_OK;
}

enum tg_status tg_rules_check(const struct tg_rules *rules, struct tg_error *error)
{
    for (size_t i = 0; i < rules->scheme_count; i++)
        if (check_room(rules, rules->schemes[i].driver, error) != TG_OK)
            return error->status;
    if (!rules->tariff)
        return TG_OK;
    if (rules->terminal.mode != TG_MODE_FLAT && rules->tariff->needs_destination &&
        !rules->terminal.stop[0]) {
        tg_fail(error, TG_ERR_INPUT, "the feed prices by stop, and this gate has none");
        return tg_error_advise(error, "set stop in [terminal] to a stop_id of the feed");
    }
    return check_ids(rules, error);
}
