/* What a journey costs under a tariff. Pure functions that allocate nothing. */
#ifndef TG_TERMINAL_FARES_PRICE_H
#define TG_TERMINAL_FARES_PRICE_H

#include "terminal/fares/tariff.h"

enum {
    TG_LEGS_MAX = 16
};

struct tg_leg {
    tg_fare_id route, from, to; /* 0 where it is not known */
    /* Seconds since 1970-01-01 00:00 UTC. An arrival of 0 is not known: the departure stands in. */
    int64_t departure, arrival;
};

struct tg_payer {
    tg_fare_id rider;  /* 0: whichever category the feed marks as default */
    tg_fare_id medium; /* 0: the tariff's default, or any if it has none */
};

enum tg_step_kind {
    TG_STEP_LEG,
    TG_STEP_TRANSFER,
    TG_STEP_JOIN,
};

/* One rule that was used. The steps' amounts add up to the price. */
struct tg_price_step {
    enum tg_step_kind kind;
    size_t first_leg, last_leg; /* from 0 */
    const char *file;           /* "fare_leg_rules.txt" */
    uint32_t line;
    tg_fare_id product; /* the fare_product_id or, in v1, the fare_id; may be 0 */
    int64_t amount;
};

struct tg_price {
    bool known;
    int64_t amount;      /* minor units */
    size_t unpriced_leg; /* when not known: the first leg that nothing prices */
    size_t step_count;
    struct tg_price_step steps[2 * TG_LEGS_MAX];
};

/* Returns price->known. No legs cost 0; more than TG_LEGS_MAX have no price. */
bool tg_price_journey(const struct tg_tariff *tariff, const struct tg_leg *legs, size_t count,
                      struct tg_payer payer, struct tg_price *price);

/*
 * Both take the route, origin and departure of `start`, and are false if no fare begins there.
 * No single leg costs less than the lowest, which is one look-up. The highest is that of the
 * dearest single leg, and prices one for each zone or area of the feed.
 */
bool tg_price_lowest(const struct tg_tariff *tariff, const struct tg_leg *start,
                     struct tg_payer payer, int64_t *amount);
bool tg_price_highest(const struct tg_tariff *tariff, const struct tg_leg *start,
                      struct tg_payer payer, int64_t *amount);

/*
 * Makes tg_price_highest a look-up for legs that start so, for the first categories. It changes no
 * answer, and does nothing for a tariff with timeframes.
 */
void tg_price_prepare(struct tg_tariff *tariff, const struct tg_leg *start, tg_fare_id medium);

#endif
