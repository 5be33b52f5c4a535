/* Fares v2: joins legs, then finds the cheapest choice among their offers, transfers included. */
#include "terminal/fares/price_parts.h"

/* fare_transfer_type, for legs A and B and the transfer's own product AB. */
enum {
    A_PLUS_AB,
    A_PLUS_AB_PLUS_B,
    AB_ALONE
};

/* duration_limit_type */
enum {
    DEPARTURE_TO_ARRIVAL,
    DEPARTURE_TO_DEPARTURE,
    ARRIVAL_TO_DEPARTURE,
    ARRIVAL_TO_ARRIVAL
};

/* How a leg was reached. TRANSFERRED + N: by N transfers in a row within one group. */
enum {
    PAID_ALONE,
    TRANSFERRED,
    WAYS = TRANSFERRED + TG_LEGS_MAX
};

#define NO_RULE UINT32_MAX

/* The cheapest way to have reached one offer of a leg in one way. */
struct node {
    int64_t cost;
    uint32_t rule;      /* the row of the transfer that led here */
    uint8_t offer, way; /* of the leg before */
};

struct journey {
    const struct tg_tariff *tariff;
    struct tg_payer payer;
    struct tg_fare_leg legs[TG_LEGS_MAX];
    size_t count;
    uint32_t join_lines[TG_LEGS_MAX]; /* by the later of two joined legs, as they were given */
    struct node nodes[TG_LEGS_MAX][TG_OFFERS_MAX][WAYS];
};

static struct tg_rows find_join(const struct tg_tariff *tariff, const struct tg_leg *a,
                                const struct tg_leg *b)
{
    tg_fare_id from = tg_route_network(tariff, a->route);
    tg_fare_id to = tg_route_network(tariff, b->route);
    tg_fare_id off = tg_tariff_station(tariff, a->to);
    tg_fare_id on = tg_tariff_station(tariff, b->from);
    const uint32_t stops[][2] = {
        { a->to, b->from }, { a->to, on }, { off, b->from }, { off, on }
    };
    struct tg_rows rule = { 0 };

    if (!off || !on)
        return rule;
    for (size_t i = 0; i < TG_COUNT(stops) && !tg_rows_left(rule); i++)
        rule = tg_rows_find(tariff, TG_JOINS, TG_CELLS(from, to, stops[i][0], stops[i][1]));
    if (!tg_rows_left(rule) && off == on)
        rule = tg_rows_find(tariff, TG_JOINS, TG_CELLS(from, to, 0, 0));
    return rule;
}

static void join_legs(struct journey *journey, const struct tg_leg *legs, size_t count)
{
    struct tg_fare_leg *leg = NULL;

    journey->count = 0;
    for (size_t i = 0; i < count; i++) {
        tg_fare_id network = tg_route_network(journey->tariff, legs[i].route);
        struct tg_rows join = { 0 };

        if (leg && journey->tariff->has_joins)
            join = find_join(journey->tariff, &legs[i - 1], &legs[i]);
        journey->join_lines[i] = tg_cell(join, JOIN_LINE);
        if (!leg || !tg_rows_left(join)) {
            leg = &journey->legs[journey->count++];
            *leg = (struct tg_fare_leg){
                .first = i, .network = network, .from = legs[i].from, .departure = legs[i].departure
            };
        }
        leg->last = i;
        leg->network = leg->network == network ? network : 0;
        leg->to = legs[i].to;
        leg->arrival = legs[i].arrival;
    }
}

static bool is_in_time(struct tg_rows rule, const struct tg_fare_leg *first,
                       const struct tg_fare_leg *last)
{
    uint32_t type = tg_cell(rule, TRANSFER_DURATION_TYPE);
    bool from_departure = type == DEPARTURE_TO_ARRIVAL || type == DEPARTURE_TO_DEPARTURE;
    bool to_arrival = type == DEPARTURE_TO_ARRIVAL || type == ARRIVAL_TO_ARRIVAL;

    return (to_arrival ? last->arrival : last->departure) -
               (from_departure ? first->departure : first->arrival) <=
           tg_cell(rule, TRANSFER_DURATION);
}

/* What a transfer adds to the total, beyond its own product. */
static int64_t leg_share(uint32_t type, const struct tg_offer *a, size_t way,
                         const struct tg_offer *b)
{
    if (type == A_PLUS_AB_PLUS_B)
        return b->amount;
    return type == AB_ALONE && way == PAID_ALONE ? -a->amount : 0;
}

static struct tg_rows transfers_between(const struct tg_tariff *tariff, tg_fare_id from,
                                        tg_fare_id to)
{
    return tg_rows_find(tariff, TG_TRANSFERS,
                        TG_CELLS(tg_is_listed(tariff, LISTED_FROM_GROUP, from) ? from : 0,
                                 tg_is_listed(tariff, LISTED_TO_GROUP, to) ? to : 0));
}

/* Goes on from one node of the leg before `at` to the offer `next`. A rule that matches binds. */
static void extend(struct journey *journey, size_t at, uint8_t offer, uint8_t way, size_t next)
{
    const struct tg_offer *a = &journey->legs[at - 1].offers[offer];
    const struct tg_offer *b = &journey->legs[at].offers[next];
    struct tg_rows rule = transfers_between(journey->tariff, a->group, b->group);
    bool repeats = tg_cell(rule, TRANSFER_FROM) == tg_cell(rule, TRANSFER_TO);
    size_t transfers = repeats && way > TRANSFERRED ? (size_t)way - TRANSFERRED + 1 : 1;
    struct node found = { b->amount, NO_RULE, offer, way };
    uint32_t found_count = TG_NO_LIMIT;
    struct node *node;

    for (; tg_rows_left(rule); rule.at++) {
        uint32_t count = repeats ? tg_cell(rule, TRANSFER_COUNT) : TG_NO_LIMIT;
        int64_t cost =
            tg_product_amount(journey->tariff, tg_cell(rule, TRANSFER_PRODUCT), journey->payer);

        if (cost == TG_NO_PRICE || count < transfers || count > found_count ||
            !is_in_time(rule, &journey->legs[at - transfers], &journey->legs[at]))
            continue;
        cost += leg_share(tg_cell(rule, TRANSFER_TYPE), a, way, b);
        if (found.rule == NO_RULE || count < found_count || cost < found.cost) {
            found = (struct node){ cost, rule.at, offer, way };
            found_count = count;
        }
    }
    found.cost += journey->nodes[at - 1][offer][way].cost;
    node =
        &journey->nodes[at][next][found.rule == NO_RULE ? PAID_ALONE
                                                        : TRANSFERRED + (repeats ? transfers : 0)];
    if (found.cost < node->cost)
        *node = found;
}

static void reach(struct journey *journey, size_t at, size_t next)
{
    struct node *nodes = journey->nodes[at][next];

    for (size_t way = 0; way < WAYS; way++)
        nodes[way] = (struct node){ .cost = TG_NO_PRICE, .rule = NO_RULE };
    if (at == 0) {
        nodes[PAID_ALONE].cost = journey->legs[0].offers[next].amount;
        return;
    }
    for (size_t offer = 0; offer < journey->legs[at - 1].offer_count; offer++)
        for (size_t way = 0; way < WAYS; way++)
            if (journey->nodes[at - 1][offer][way].cost != TG_NO_PRICE)
                extend(journey, at, (uint8_t)offer, (uint8_t)way, next);
}

static void add_step(struct tg_price *price, enum tg_table table, struct tg_price_step step)
{
    step.file = tg_table_shape(table)->file;
    price->steps[price->step_count++] = step;
}

/* Adds the steps of one leg and of the transfer to it. `paid` is the step of the leg before. */
static void explain_leg(const struct journey *journey, size_t at, size_t offer, size_t way,
                        struct tg_price_step **paid, struct tg_price *price)
{
    const struct tg_fare_leg *leg = &journey->legs[at];
    const struct node *node = &journey->nodes[at][offer][way];
    int64_t amount = leg->offers[offer].amount;

    if (at > 0 && way != PAID_ALONE) {
        struct tg_rows rule = tg_rows_all(journey->tariff, TG_TRANSFERS);
        tg_fare_id product;

        rule.at = node->rule;
        product = tg_cell(rule, TRANSFER_PRODUCT);
        if (tg_cell(rule, TRANSFER_TYPE) == AB_ALONE && node->way == PAID_ALONE)
            (*paid)->amount = 0;
        if (tg_cell(rule, TRANSFER_TYPE) != A_PLUS_AB_PLUS_B)
            amount = 0;
        add_step(
            price, TG_TRANSFERS,
            (struct tg_price_step){ TG_STEP_TRANSFER, leg->first - 1, leg->first, NULL,
                                    tg_cell(rule, TRANSFER_LINE), product,
                                    tg_product_amount(journey->tariff, product, journey->payer) });
    }
    for (size_t i = leg->first + 1; i <= leg->last; i++)
        add_step(
            price, TG_JOINS,
            (struct tg_price_step){ TG_STEP_JOIN, i - 1, i, NULL, journey->join_lines[i], 0, 0 });
    *paid = &price->steps[price->step_count];
    add_step(price, TG_LEG_RULES,
             (struct tg_price_step){ TG_STEP_LEG, leg->first, leg->last, NULL,
                                     leg->offers[offer].line, leg->offers[offer].product, amount });
}

static void explain_cheapest(const struct journey *journey, struct tg_price *price)
{
    size_t last = journey->count - 1;
    size_t offers[TG_LEGS_MAX] = { 0 };
    size_t ways[TG_LEGS_MAX] = { 0 };
    struct tg_price_step *paid = price->steps;
    int64_t lowest = TG_NO_PRICE;

    for (size_t offer = 0; offer < journey->legs[last].offer_count; offer++) {
        for (size_t way = 0; way < WAYS; way++) {
            if (journey->nodes[last][offer][way].cost >= lowest)
                continue;
            lowest = journey->nodes[last][offer][way].cost;
            offers[last] = offer;
            ways[last] = way;
        }
    }
    for (size_t at = last; at > 0; at--) {
        offers[at - 1] = journey->nodes[at][offers[at]][ways[at]].offer;
        ways[at - 1] = journey->nodes[at][offers[at]][ways[at]].way;
    }
    for (size_t at = 0; at <= last; at++)
        explain_leg(journey, at, offers[at], ways[at], &paid, price);
}

void tg_price_v2(const struct tg_tariff *tariff, const struct tg_leg *legs, size_t count,
                 struct tg_payer payer, struct tg_price *price)
{
    struct journey journey; /* large, so only what is used gets set */

    journey.tariff = tariff;
    journey.payer = payer;
    join_legs(&journey, legs, count);
    for (size_t at = 0; at < journey.count; at++) {
        tg_find_offers(tariff, &journey.legs[at], payer);
        if (journey.legs[at].offer_count == 0) {
            price->unpriced_leg = journey.legs[at].first;
            return;
        }
        for (size_t offer = 0; offer < journey.legs[at].offer_count; offer++)
            reach(&journey, at, offer);
    }
    price->known = true;
    if (journey.count > 0)
        explain_cheapest(&journey, price);
}
