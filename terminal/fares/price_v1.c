/* Fares v1: the cheapest way to cover the legs with fares, each for a run of them. */
#include "terminal/fares/price_parts.h"

static tg_fare_id zone_of(const struct tg_tariff *tariff, tg_fare_id stop)
{
    return tg_cell(tg_rows_find(tariff, TG_STOPS, TG_CELLS(stop)), STOP_FARE_ZONE);
}

static bool serves_route(const struct tg_tariff *tariff, struct tg_rows fare, tg_fare_id route)
{
    tg_fare_id agency =
        route ? tg_cell(tg_rows_find(tariff, TG_ROUTES, TG_CELLS(route)), ROUTE_AGENCY)
              : tg_tariff_fact(tariff, FACT_AGENCY);

    if (tg_cell(fare, FARE_AGENCY) && tg_cell(fare, FARE_AGENCY) != agency)
        return false;
    return !(tg_cell(fare, FARE_FLAGS) & BY_ROUTE) ||
           tg_rows_left(
               tg_rows_find(tariff, TG_FARE_ROUTES, TG_CELLS(tg_cell(fare, FARE_ID), route)));
}

static bool covers(const struct tg_tariff *tariff, struct tg_rows fare, const struct tg_leg *legs,
                   size_t first, size_t last)
{
    if (!tg_rows_left(fare) || last - first > tg_cell(fare, FARE_TRANSFERS) ||
        legs[last].departure - legs[first].departure > tg_cell(fare, FARE_DURATION))
        return false;
    for (size_t i = first; i <= last; i++)
        if (!serves_route(tariff, fare, legs[i].route))
            return false;
    return true;
}

static struct tg_price_step cheapest_fare(const struct tg_tariff *tariff, const struct tg_leg *legs,
                                          size_t first, size_t last)
{
    tg_fare_id origin = zone_of(tariff, legs[first].from);
    tg_fare_id destination = zone_of(tariff, legs[last].to);
    const uint32_t keys[][3] = {
        { origin, destination, 0 },  { origin, 0, 0 }, { 0, destination, 0 },
        { 0, 0, legs[first].route }, { 0, 0, 0 },
    };
    struct tg_price_step best = { TG_STEP_LEG, first, last, .amount = TG_NO_PRICE };

    for (size_t i = 0; i < TG_COUNT(keys); i++) {
        struct tg_rows key = tg_rows_find(tariff, TG_FARE_KEYS, keys[i], TG_COUNT(keys[i]));

        for (; tg_rows_left(key); key.at++) {
            struct tg_rows fare = tg_rows_find(tariff, TG_FARES, TG_CELLS(tg_cell(key, KEY_FARE)));
            bool by_rule = tg_cell(fare, FARE_FLAGS) != 0;

            if (tg_cell_amount(fare, FARE_AMOUNT) >= best.amount ||
                !covers(tariff, fare, legs, first, last))
                continue;
            best.file = tg_table_shape(by_rule ? TG_FARE_KEYS : TG_FARES)->file;
            best.line = by_rule ? tg_cell(key, KEY_LINE) : tg_cell(fare, FARE_LINE);
            best.product = tg_cell(fare, FARE_ID);
            best.amount = tg_cell_amount(fare, FARE_AMOUNT);
        }
    }
    return best;
}

void tg_price_v1(const struct tg_tariff *tariff, const struct tg_leg *legs, size_t count,
                 struct tg_price *price)
{
    /* For the first N legs: their lowest cost, with how many fares, and the last of those. */
    struct {
        int64_t cost;
        size_t fares;
        struct tg_price_step step;
    } best[TG_LEGS_MAX + 1] = { 0 };

    for (size_t end = 1; end <= count; end++) {
        best[end].cost = TG_NO_PRICE;
        for (size_t first = tariff->has_transfers ? 0 : end - 1; first < end; first++) {
            struct tg_price_step step;

            if (best[first].cost == TG_NO_PRICE)
                continue;
            price->unpriced_leg = first > price->unpriced_leg ? first : price->unpriced_leg;
            step = cheapest_fare(tariff, legs, first, end - 1);
            if (step.amount == TG_NO_PRICE || best[first].cost + step.amount >= best[end].cost)
                continue;
            best[end].cost = best[first].cost + step.amount;
            best[end].fares = best[first].fares + 1;
            best[end].step = step;
        }
    }
    if (best[count].cost == TG_NO_PRICE)
        return;
    price->known = true;
    price->step_count = best[count].fares;
    for (size_t end = count; end > 0; end = best[end].step.first_leg)
        price->steps[best[end].fares - 1] = best[end].step;
}

int64_t tg_floor_v1(const struct tg_tariff *tariff, const struct tg_leg *start)
{
    const uint32_t keys[][2] = { { 0, zone_of(tariff, start->from) },
                                 { start->route, 0 },
                                 { 0, 0 } };
    int64_t lowest = TG_NO_PRICE;

    for (size_t i = 0; i < TG_COUNT(keys); i++) {
        struct tg_rows floor = tg_rows_find(tariff, TG_FLOORS, keys[i], TG_COUNT(keys[i]));

        if (tg_rows_left(floor) && tg_cell_amount(floor, FLOOR_AMOUNT) < lowest)
            lowest = tg_cell_amount(floor, FLOOR_AMOUNT);
    }
    return lowest;
}
