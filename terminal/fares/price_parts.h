/* What the files that price a journey share. Here every leg has an arrival. */
#ifndef TG_TERMINAL_FARES_PRICE_PARTS_H
#define TG_TERMINAL_FARES_PRICE_PARTS_H

#include "terminal/fares/price.h"
#include "terminal/fares/tariff_tables.h"

/* Above any amount, so that it loses every comparison for the cheapest. */
#define TG_NO_PRICE INT64_MAX

enum {
    TG_OFFERS_MAX = 8
};

/* One leg, or several that are joined, as Fares v2 sees it. */
struct tg_fare_leg {
    size_t first, last;
    tg_fare_id network, from, to;
    int64_t departure, arrival;
    /* The cheapest product of each leg group that matches; of more groups, the cheapest. */
    struct tg_offer {
        tg_fare_id group, product;
        uint32_t line;
        int64_t amount;
    } offers[TG_OFFERS_MAX];
    size_t offer_count;
};

/* Each fills a price that has no steps yet. */
void tg_price_v1(const struct tg_tariff *tariff, const struct tg_leg *legs, size_t count,
                 struct tg_price *price);
void tg_price_v2(const struct tg_tariff *tariff, const struct tg_leg *legs, size_t count,
                 struct tg_payer payer, struct tg_price *price);

int64_t tg_floor_v1(const struct tg_tariff *tariff, const struct tg_leg *start);
int64_t tg_floor_v2(const struct tg_tariff *tariff, const struct tg_leg *start,
                    struct tg_payer payer);

void tg_find_offers(const struct tg_tariff *tariff, struct tg_fare_leg *leg, struct tg_payer payer);
/* 0 for no product; TG_NO_PRICE if it is not sold to this payer. */
int64_t tg_product_amount(const struct tg_tariff *tariff, tg_fare_id product,
                          struct tg_payer payer);
tg_fare_id tg_route_network(const struct tg_tariff *tariff, tg_fare_id route);
bool tg_is_listed(const struct tg_tariff *tariff, enum tg_listed column, tg_fare_id id);
/* What the clocks at a stop show. */
int64_t tg_stop_wall(const struct tg_tariff *tariff, tg_fare_id stop, int64_t second);

#endif
