/* All that a tariff holds beyond the feed's own rows, so that pricing need not search for it. */
#include <string.h>

#include "terminal/fares/tariff_draft.h"

enum {
    MEDIUM_TRANSIT_CARD = 2
};

static void index_names(struct tg_tariff_builder *draft)
{
    const uint32_t *row;
    uint32_t offset = 0;

    for (size_t i = 0; i < draft->name_count; i++) {
        tg_draft_add(draft, TG_NAMES, 0, TG_CELLS(offset));
        offset += (uint32_t)strlen(draft->names[i]) + 1;
    }
    for (enum tg_fare_kind kind = 0; kind < TG_FARE_KINDS; kind++)
        for (size_t i = 0; (row = tg_draft_row(draft, tg_table_of_kind(kind), i)); i++)
            tg_draft_add(draft, TG_HASHES, 0,
                         TG_CELLS(kind, tg_fare_hash(tg_draft_name(draft, row[0]), 32), row[0]));
}

static void complete_stops(struct tg_tariff_builder *draft)
{
    uint32_t *stop;

    for (size_t i = 0; (stop = tg_draft_row(draft, TG_STOPS, i)); i++) {
        const uint32_t *station = tg_draft_find(draft, TG_STOPS, stop[STOP_PARENT]);

        if (!station)
            continue;
        stop[STOP_TIME_ZONE] = station[STOP_TIME_ZONE];
        if (!stop[STOP_FARE_ZONE])
            stop[STOP_FARE_ZONE] = station[STOP_FARE_ZONE];
    }
}

static void complete_routes(struct tg_tariff_builder *draft, uint32_t *facts)
{
    const uint32_t *agency = tg_draft_row(draft, TG_AGENCIES, 0);
    uint32_t sole_agency = draft->tables[TG_AGENCIES].rows == 1 ? agency[AGENCY_ID] : 0;
    uint32_t *route;

    facts[FACT_ZONE] = agency[AGENCY_ZONE];
    facts[FACT_AGENCY] = sole_agency;
    for (size_t i = 0; (route = tg_draft_row(draft, TG_ROUTES, i)); i++) {
        const uint32_t *assigned = tg_draft_find(draft, TG_ROUTE_NETWORKS, route[ROUTE_ID]);

        if (assigned)
            route[ROUTE_NETWORK] = assigned[1];
        if (!route[ROUTE_AGENCY])
            route[ROUTE_AGENCY] = sole_agency;
        facts[FACT_NETWORK] =
            i == 0 || facts[FACT_NETWORK] == route[ROUTE_NETWORK] ? route[ROUTE_NETWORK] : 0;
        facts[FACT_AGENCY] =
            i == 0 || facts[FACT_AGENCY] == route[ROUTE_AGENCY] ? route[ROUTE_AGENCY] : 0;
    }
}

/* The id of the first row whose second cell is `value`. */
static uint32_t first_with(const struct tg_tariff_builder *draft, enum tg_table table,
                           uint32_t value)
{
    const uint32_t *row;

    for (size_t i = 0; (row = tg_draft_row(draft, table, i)); i++)
        if (row[1] == value)
            return row[0];
    return 0;
}

static void note_transfer(uint32_t *facts, uint32_t seconds)
{
    facts[FACT_FLAGS] |= HAS_TRANSFERS;
    if (seconds > facts[FACT_TRANSFER_SECONDS])
        facts[FACT_TRANSFER_SECONDS] = seconds;
}

static void classify_fares(struct tg_tariff_builder *draft)
{
    const uint32_t *rule;
    uint32_t *fare;

    for (size_t i = 0; (rule = tg_draft_row(draft, TG_FARE_RULES, i)); i++) {
        fare = tg_draft_find(draft, TG_FARES, rule[RULE_FARE]);
        fare[FARE_FLAGS] |= rule[RULE_ORIGIN] || rule[RULE_DESTINATION] ? BY_ZONES : 0;
        fare[FARE_FLAGS] |= rule[RULE_CONTAINS] ? BY_PATH : 0;
        if (rule[RULE_ROUTE])
            tg_draft_add(draft, TG_FARE_ROUTES, 0, TG_CELLS(rule[RULE_FARE], rule[RULE_ROUTE]));
    }
    tg_draft_sort(draft, TG_FARE_ROUTES, 0);
    for (size_t i = 0; (fare = tg_draft_row(draft, TG_FARES, i)); i++) {
        size_t routes = tg_draft_seek(draft, TG_FARE_ROUTES, fare[FARE_ID] + 1) -
                        tg_draft_seek(draft, TG_FARE_ROUTES, fare[FARE_ID]);

        /* A fare for every route also serves a leg whose route is not known. */
        if (routes > 0 && routes < draft->tables[TG_ROUTES].rows)
            fare[FARE_FLAGS] |= BY_ROUTE;
    }
}

static void add_fare_key(struct tg_tariff_builder *draft, const uint32_t *fare, uint32_t origin,
                         uint32_t destination, uint32_t route, uint32_t line)
{
    tg_draft_add(draft, TG_FARE_KEYS, line, TG_CELLS(origin, destination, route, fare[FARE_ID]));
    tg_draft_add(draft, TG_FLOORS, 0,
                 TG_CELLS(route, origin, 0, 0, 0, fare[FARE_AMOUNT], fare[FARE_AMOUNT + 1]));
}

static void index_v1(struct tg_tariff_builder *draft, uint32_t *facts)
{
    const uint32_t *rule;
    const uint32_t *fare;

    classify_fares(draft);
    for (size_t i = 0; (rule = tg_draft_row(draft, TG_FARE_RULES, i)); i++) {
        uint32_t line = tg_draft_line(draft, TG_FARE_RULES, rule);

        fare = tg_draft_find(draft, TG_FARES, rule[RULE_FARE]);
        if (fare[FARE_FLAGS] & BY_PATH)
            continue;
        if (rule[RULE_DESTINATION])
            facts[FACT_FLAGS] |= NEEDS_DESTINATION;
        if (rule[RULE_ORIGIN] || rule[RULE_DESTINATION])
            add_fare_key(draft, fare, rule[RULE_ORIGIN], rule[RULE_DESTINATION], 0, line);
        else if (rule[RULE_ROUTE] && fare[FARE_FLAGS] == BY_ROUTE)
            add_fare_key(draft, fare, 0, 0, rule[RULE_ROUTE], line);
    }
    for (size_t i = 0; (fare = tg_draft_row(draft, TG_FARES, i)); i++) {
        if (fare[FARE_FLAGS] == 0)
            add_fare_key(draft, fare, 0, 0, 0, 0);
        if (fare[FARE_TRANSFERS] > 0 && !(fare[FARE_FLAGS] & BY_PATH))
            note_transfer(facts, fare[FARE_DURATION]);
    }
}

static void index_floors(struct tg_tariff_builder *draft)
{
    const uint32_t *use;

    tg_draft_sort(draft, TG_FLOOR_PRODUCTS, 0);
    for (size_t i = 0; (use = tg_draft_row(draft, TG_FLOOR_PRODUCTS, i)); i++) {
        uint32_t product = use[FLOOR_FRAME + 1];
        size_t end = tg_draft_seek(draft, TG_PRODUCTS, product + 1);

        for (size_t at = tg_draft_seek(draft, TG_PRODUCTS, product); at < end; at++) {
            const uint32_t *row = tg_draft_row(draft, TG_PRODUCTS, at);

            tg_draft_add(draft, TG_FLOORS, 0,
                         TG_CELLS(use[FLOOR_NETWORK], use[FLOOR_FROM], use[FLOOR_FRAME],
                                  row[PRODUCT_RIDER], row[PRODUCT_MEDIUM], row[PRODUCT_AMOUNT],
                                  row[PRODUCT_AMOUNT + 1]));
        }
    }
}

static void list(struct tg_tariff_builder *draft, enum tg_listed column, uint32_t id)
{
    if (id)
        tg_draft_add(draft, TG_LISTED, 0, TG_CELLS(column, id));
}

static void index_v2(struct tg_tariff_builder *draft, uint32_t *facts)
{
    const uint32_t *rule;

    for (size_t i = 0; (rule = tg_draft_row(draft, TG_LEG_RULES, i)); i++) {
        if (!draft->has_priority) {
            list(draft, LISTED_NETWORK, rule[LEG_NETWORK]);
            list(draft, LISTED_FROM_AREA, rule[LEG_FROM]);
            list(draft, LISTED_TO_AREA, rule[LEG_TO]);
        }
        facts[FACT_FLAGS] |= rule[LEG_TO] ? NEEDS_DESTINATION : 0;
        facts[FACT_FLAGS] |= rule[LEG_TO_FRAME] ? NEEDS_DESTINATION | NEEDS_ARRIVAL : 0;
        tg_draft_add(
            draft, TG_FLOOR_PRODUCTS, 0,
            TG_CELLS(rule[LEG_NETWORK], rule[LEG_FROM], rule[LEG_FROM_FRAME], rule[LEG_PRODUCT]));
    }
    for (size_t i = 0; (rule = tg_draft_row(draft, TG_TRANSFERS, i)); i++) {
        list(draft, LISTED_FROM_GROUP, rule[TRANSFER_FROM]);
        list(draft, LISTED_TO_GROUP, rule[TRANSFER_TO]);
        note_transfer(facts, rule[TRANSFER_DURATION]);
    }
    if (draft->tables[TG_JOINS].rows > 0)
        facts[FACT_TRANSFER_SECONDS] = TG_NO_LIMIT;
    index_floors(draft);
}

static void index_destinations(struct tg_tariff_builder *draft, uint32_t version)
{
    const uint32_t *stop;

    for (size_t i = 0; (stop = tg_draft_row(draft, TG_STOPS, i)); i++) {
        uint32_t id = stop[STOP_ID];
        uint32_t holder = tg_draft_find(draft, TG_STOP_AREAS, id) ? id : stop[STOP_PARENT];
        const uint32_t *area = tg_draft_find(draft, TG_STOP_AREAS, holder);
        size_t areas = tg_draft_seek(draft, TG_STOP_AREAS, holder + 1) -
                       tg_draft_seek(draft, TG_STOP_AREAS, holder);

        if (version == 1)
            tg_draft_add(draft, TG_DESTINATIONS, 0, TG_CELLS(stop[STOP_FARE_ZONE], 0, 0, id));
        else
            tg_draft_add(draft, TG_DESTINATIONS, 0,
                         TG_CELLS(area ? area[STOP_AREA_AREA] : 0, areas > 1 ? holder : 0,
                                  stop[STOP_TIME_ZONE], id));
    }
}

void tg_draft_index(struct tg_tariff_builder *draft)
{
    uint32_t facts[] = {
        [FACT_VERSION] = draft->tables[TG_LEG_RULES].rows > 0 ? 2 : 1,
        [FACT_CURRENCY] = draft->currency,
        [FACT_RIDER] = first_with(draft, TG_RIDERS, true),
        [FACT_MEDIUM] = first_with(draft, TG_MEDIA, MEDIUM_TRANSIT_CARD),
        [FACT_FLAGS] = draft->has_priority ? HAS_PRIORITY : 0,
        [FACT_TRANSFER_SECONDS] = 0,
    };

    index_names(draft);
    complete_stops(draft);
    complete_routes(draft, facts);
    if (facts[FACT_VERSION] == 1)
        index_v1(draft, facts);
    else
        index_v2(draft, facts);
    index_destinations(draft, facts[FACT_VERSION]);
    tg_draft_add(draft, TG_FACTS, 0, facts, TG_COUNT(facts));
    tg_draft_sort(draft, TG_HASHES, 0);
    tg_draft_sort(draft, TG_LISTED, 0);
    tg_draft_sort(draft, TG_FARE_KEYS, 0);
    tg_draft_sort(draft, TG_FLOORS, FLOOR_AMOUNT);
    tg_draft_sort(draft, TG_DESTINATIONS, DESTINATION_STOP);
}
