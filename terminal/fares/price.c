#include "terminal/fares/price.h"

#include "terminal/fares/price_parts.h"

static struct tg_payer with_defaults(const struct tg_tariff *tariff, struct tg_payer payer)
{
    if (!payer.medium)
        payer.medium = tariff->default_medium;
    return payer;
}

bool tg_price_journey(const struct tg_tariff *tariff, const struct tg_leg *legs, size_t count,
                      struct tg_payer payer, struct tg_price *price)
{
    struct tg_leg timed[TG_LEGS_MAX];

    *price = (struct tg_price){ .known = count == 0 };
    if (count == 0 || count > TG_LEGS_MAX)
        return price->known;
    for (size_t i = 0; i < count; i++) {
        timed[i] = legs[i];
        if (!timed[i].arrival)
            timed[i].arrival = timed[i].departure;
    }
    if (tariff->version == 1)
        tg_price_v1(tariff, timed, count, price);
    else
        tg_price_v2(tariff, timed, count, with_defaults(tariff, payer), price);
    for (size_t i = 0; i < price->step_count; i++)
        price->amount += price->steps[i].amount;
    return price->known;
}

bool tg_price_lowest(const struct tg_tariff *tariff, const struct tg_leg *start,
                     struct tg_payer payer, int64_t *amount)
{
    int64_t lowest = tariff->version == 1
                         ? tg_floor_v1(tariff, start)
                         : tg_floor_v2(tariff, start, with_defaults(tariff, payer));

    *amount = lowest == TG_NO_PRICE ? 0 : lowest;
    return lowest != TG_NO_PRICE;
}

static void raise_to(const struct tg_tariff *tariff, const struct tg_leg *leg,
                     struct tg_payer payer, int64_t *highest)
{
    struct tg_price price;

    if (tg_price_journey(tariff, leg, 1, payer, &price) && price.amount > *highest)
        *highest = price.amount;
}

/* A fare can change only where a timeframe starts or ends, so those times stand for a whole day. */
static void raise_over_arrivals(const struct tg_tariff *tariff, struct tg_leg leg,
                                struct tg_payer payer, int64_t *highest)
{
    int64_t now = tg_stop_wall(tariff, leg.to, leg.departure) % TG_DAY;

    for (struct tg_rows frame = tg_rows_all(tariff, TG_TIMEFRAMES); tg_rows_left(frame);
         frame.at++) {
        for (unsigned edge = FRAME_START; edge <= FRAME_END; edge++) {
            leg.arrival = leg.departure + ((int64_t)tg_cell(frame, edge) + TG_DAY - now) % TG_DAY;
            raise_to(tariff, &leg, payer, highest);
        }
    }
}

bool tg_price_highest(const struct tg_tariff *tariff, const struct tg_leg *start,
                      struct tg_payer payer, int64_t *amount)
{
    struct tg_leg leg = { .route = start->route,
                          .from = start->from,
                          .departure = start->departure };
    int64_t highest = INT64_MIN;

    for (size_t i = 0; i < tariff->ceiling_count; i++) {
        const struct tg_ceiling *ceiling = &tariff->ceilings[i];

        if (ceiling->route == leg.route && ceiling->from == leg.from &&
            ceiling->rider == payer.rider && ceiling->medium == payer.medium) {
            *amount = ceiling->amount;
            return ceiling->known;
        }
    }
    if (!tariff->needs_destination)
        raise_to(tariff, &leg, payer, &highest);
    for (struct tg_rows place = tg_rows_all(tariff, TG_DESTINATIONS);
         tariff->needs_destination && tg_rows_left(place); place.at++) {
        leg.to = tg_cell(place, DESTINATION_STOP);
        raise_to(tariff, &leg, payer, &highest);
        if (tg_tariff_fact(tariff, FACT_FLAGS) & NEEDS_ARRIVAL)
            raise_over_arrivals(tariff, leg, payer, &highest);
    }
    *amount = highest == INT64_MIN ? 0 : highest;
    return highest != INT64_MIN;
}

void tg_price_prepare(struct tg_tariff *tariff, const struct tg_leg *start, tg_fare_id medium)
{
    tariff->ceiling_count = 0;
    if (tg_rows_left(tg_rows_all(tariff, TG_TIMEFRAMES)))
        return;
    /* The first is for a card with no category. */
    for (size_t i = 0; i < TG_CEILINGS_MAX; i++) {
        struct tg_payer payer = { i > 0 ? tg_tariff_nth(tariff, TG_FARE_RIDER, i - 1) : 0, medium };
        struct tg_ceiling ceiling = { start->route, start->from, payer.rider, medium, false, 0 };

        if (i > 0 && payer.rider == 0)
            return;
        ceiling.known = tg_price_highest(tariff, start, payer, &ceiling.amount);
        tariff->ceilings[tariff->ceiling_count++] = ceiling;
    }
}
