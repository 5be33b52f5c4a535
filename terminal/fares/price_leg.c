/* Fares v2: the rules and products that match one leg. */
#include "terminal/fares/price_parts.h"

#define WEEKDAY_OF_DAY_0 3 /* a Thursday, counting from Monday */

int64_t tg_stop_wall(const struct tg_tariff *tariff, tg_fare_id stop, int64_t second)
{
    tg_fare_id own = tg_cell(tg_rows_find(tariff, TG_STOPS, TG_CELLS(stop)), STOP_TIME_ZONE);
    tg_fare_id zone = own ? own : tg_tariff_fact(tariff, FACT_ZONE);
    uint32_t since = second < 0 ? 0 : second > UINT32_MAX ? UINT32_MAX : (uint32_t)second;
    struct tg_rows offset = tg_rows_all(tariff, TG_OFFSETS);

    offset.at = tg_rows_after(tariff, TG_OFFSETS, TG_CELLS(zone, since)) - 1;
    return second + tg_cell(offset, OFFSET_PLUS_DAY) - TG_DAY;
}

static bool service_runs(const struct tg_tariff *tariff, tg_fare_id service, uint32_t day)
{
    struct tg_rows date = tg_rows_find(tariff, TG_DATES, TG_CELLS(service, day));
    struct tg_rows week = tg_rows_find(tariff, TG_CALENDARS, TG_CELLS(service));

    if (tg_rows_left(date))
        return tg_cell(date, DATE_ADDED);
    return day >= tg_cell(week, CALENDAR_FIRST) && day <= tg_cell(week, CALENDAR_LAST) &&
           (tg_cell(week, CALENDAR_WEEKDAYS) >> (day + WEEKDAY_OF_DAY_0) % 7 & 1);
}

static bool in_timeframe(const struct tg_tariff *tariff, tg_fare_id group, int64_t wall)
{
    if (!group)
        return true;
    for (struct tg_rows frame = tg_rows_find(tariff, TG_TIMEFRAMES, TG_CELLS(group));
         tg_rows_left(frame); frame.at++)
        if (wall % TG_DAY >= tg_cell(frame, FRAME_START) &&
            wall % TG_DAY < tg_cell(frame, FRAME_END) &&
            service_runs(tariff, tg_cell(frame, FRAME_SERVICE), (uint32_t)(wall / TG_DAY)))
            return true;
    return false;
}

static bool is_sold_to(const struct tg_tariff *tariff, tg_fare_id rider, tg_fare_id medium,
                       struct tg_payer payer)
{
    if (medium && payer.medium && medium != payer.medium)
        return false;
    if (!rider || payer.rider)
        return !rider || rider == payer.rider;
    return tg_cell(tg_rows_find(tariff, TG_RIDERS, TG_CELLS(rider)), RIDER_IS_DEFAULT);
}

int64_t tg_product_amount(const struct tg_tariff *tariff, tg_fare_id product, struct tg_payer payer)
{
    int64_t lowest = product ? TG_NO_PRICE : 0;

    for (struct tg_rows row = tg_rows_find(tariff, TG_PRODUCTS, TG_CELLS(product));
         tg_rows_left(row); row.at++)
        if (tg_cell_amount(row, PRODUCT_AMOUNT) < lowest &&
            is_sold_to(tariff, tg_cell(row, PRODUCT_RIDER), tg_cell(row, PRODUCT_MEDIUM), payer))
            lowest = tg_cell_amount(row, PRODUCT_AMOUNT);
    return lowest;
}

tg_fare_id tg_route_network(const struct tg_tariff *tariff, tg_fare_id route)
{
    if (!route)
        return tg_tariff_fact(tariff, FACT_NETWORK);
    return tg_cell(tg_rows_find(tariff, TG_ROUTES, TG_CELLS(route)), ROUTE_NETWORK);
}

bool tg_is_listed(const struct tg_tariff *tariff, enum tg_listed column, tg_fare_id id)
{
    return tg_rows_left(tg_rows_find(tariff, TG_LISTED, TG_CELLS(column, id)));
}

/*
 * The values that match a leg in one column of the rules: its own, then the empty one if that
 * stands for any of them. With rule_priority nothing is listed, so the empty one always does.
 */
struct values {
    tg_fare_id network;
    struct tg_rows areas;
    uint32_t own, count;
};

static struct values network_values(const struct tg_tariff *tariff, tg_fare_id network)
{
    uint32_t own = network != 0;

    return (struct values){ .network = network,
                            .own = own,
                            .count = own + !tg_is_listed(tariff, LISTED_NETWORK, network) };
}

static struct values area_values(const struct tg_tariff *tariff, enum tg_listed column,
                                 tg_fare_id stop)
{
    struct tg_rows areas = tg_rows_find(tariff, TG_STOP_AREAS, TG_CELLS(stop));
    uint32_t own;
    bool empty;

    if (!tg_rows_left(areas))
        areas = tg_rows_find(tariff, TG_STOP_AREAS, TG_CELLS(tg_tariff_station(tariff, stop)));
    own = areas.end - areas.at;
    empty = own == 0;
    for (struct tg_rows area = areas; tg_rows_left(area) && !empty; area.at++)
        empty = !tg_is_listed(tariff, column, tg_cell(area, STOP_AREA_AREA));
    return (struct values){ .areas = areas, .own = own, .count = own + empty };
}

static tg_fare_id value_at(struct values values, uint32_t index)
{
    if (index >= values.own)
        return 0;
    values.areas.at += index;
    return values.network ? values.network : tg_cell(values.areas, STOP_AREA_AREA);
}

static bool is_exact(struct values values, uint32_t index)
{
    return index < values.own || values.own == 0;
}

/* Keeps one offer for a group, and when there is no room, the cheapest groups. */
static void keep(struct tg_fare_leg *leg, struct tg_offer offer)
{
    struct tg_offer *rival = NULL;

    for (size_t i = 0; i < leg->offer_count && !rival; i++)
        if (leg->offers[i].group == offer.group)
            rival = &leg->offers[i];
    if (!rival && leg->offer_count < TG_OFFERS_MAX) {
        leg->offers[leg->offer_count++] = offer;
        return;
    }
    if (!rival) {
        rival = leg->offers;
        for (size_t i = 1; i < TG_OFFERS_MAX; i++)
            if (leg->offers[i].amount > rival->amount)
                rival = &leg->offers[i];
    }
    if (offer.amount < rival->amount)
        *rival = offer;
}

struct search {
    const struct tg_tariff *tariff;
    struct tg_fare_leg *leg;
    struct tg_payer payer;
    int64_t departure_wall, arrival_wall;
    uint32_t rank; /* of the best rule so far: its priority, or else whether it is exact */
};

static void consider(struct search *search, struct tg_rows rule, bool exact)
{
    const struct tg_tariff *tariff = search->tariff;
    uint32_t rank =
        tg_tariff_fact(tariff, FACT_FLAGS) & HAS_PRIORITY ? tg_cell(rule, LEG_PRIORITY) : exact;
    struct tg_offer offer = { tg_cell(rule, LEG_GROUP), tg_cell(rule, LEG_PRODUCT),
                              tg_cell(rule, LEG_LINE), 0 };

    if (rank < search->rank ||
        !in_timeframe(tariff, tg_cell(rule, LEG_FROM_FRAME), search->departure_wall) ||
        !in_timeframe(tariff, tg_cell(rule, LEG_TO_FRAME), search->arrival_wall))
        return;
    if (rank > search->rank)
        search->leg->offer_count = 0;
    search->rank = rank;
    offer.amount = tg_product_amount(tariff, offer.product, search->payer);
    if (offer.amount != TG_NO_PRICE)
        keep(search->leg, offer);
}

void tg_find_offers(const struct tg_tariff *tariff, struct tg_fare_leg *leg, struct tg_payer payer)
{
    struct search search = {
        .tariff = tariff,
        .leg = leg,
        .payer = payer,
        .departure_wall = tg_stop_wall(tariff, leg->from, leg->departure),
        .arrival_wall = tg_stop_wall(tariff, leg->to, leg->arrival),
    };
    struct values networks = network_values(tariff, leg->network);
    struct values from = area_values(tariff, LISTED_FROM_AREA, leg->from);
    struct values to = area_values(tariff, LISTED_TO_AREA, leg->to);

    leg->offer_count = 0;
    for (uint32_t n = 0; n < networks.count; n++) {
        for (uint32_t f = 0; f < from.count; f++) {
            for (uint32_t t = 0; t < to.count; t++) {
                struct tg_rows rule = tg_rows_find(
                    tariff, TG_LEG_RULES,
                    TG_CELLS(value_at(networks, n), value_at(from, f), value_at(to, t)));

                for (; tg_rows_left(rule); rule.at++)
                    consider(&search, rule,
                             is_exact(networks, n) && is_exact(from, f) && is_exact(to, t));
            }
        }
    }
}

int64_t tg_floor_v2(const struct tg_tariff *tariff, const struct tg_leg *start,
                    struct tg_payer payer)
{
    struct values networks = network_values(tariff, tg_route_network(tariff, start->route));
    struct values from = area_values(tariff, LISTED_FROM_AREA, start->from);
    int64_t wall = tg_stop_wall(tariff, start->from, start->departure);
    int64_t lowest = TG_NO_PRICE;

    for (uint32_t n = 0; n < networks.count; n++) {
        for (uint32_t f = 0; f < from.count; f++) {
            struct tg_rows row =
                tg_rows_find(tariff, TG_FLOORS, TG_CELLS(value_at(networks, n), value_at(from, f)));

            for (; tg_rows_left(row); row.at++)
                if (tg_cell_amount(row, FLOOR_AMOUNT) < lowest &&
                    is_sold_to(tariff, tg_cell(row, FLOOR_RIDER), tg_cell(row, FLOOR_MEDIUM),
                               payer) &&
                    in_timeframe(tariff, tg_cell(row, FLOOR_FRAME), wall))
                    lowest = tg_cell_amount(row, FLOOR_AMOUNT);
        }
    }
    return lowest;
}
