/* From the stamps on a card to the legs of the journey that is under way. */
#ifndef TG_TERMINAL_FARES_LEGS_H
#define TG_TERMINAL_FARES_LEGS_H

#include "terminal/fares/price.h"
#include "terminal/fares/trail.h"

/* The leg between two taps. `end` is NULL for a flat tap, or an entry alone. */
struct tg_leg tg_leg_of(const struct tg_tariff *tariff, const struct tg_stamp *start,
                        const struct tg_stamp *end, const struct tg_hindsight *time);

/* Whether the newest tap ended a leg from which one that departs then could be a transfer. */
bool tg_journey_is_open(const struct tg_rules *rules, const struct tg_trail *trail,
                        int64_t departure, const struct tg_hindsight *time);

struct tg_addition {
    bool known;
    bool is_transfer; /* the legs before it changed its price */
    int64_t amount;   /* if negative, no more than those legs paid */
};

/*
 * What `leg` adds to the journey that the trail shows. Both prices are under today's tariff, so a
 * transfer keeps its worth when the feed is replaced.
 */
struct tg_addition tg_leg_addition(const struct tg_rules *rules, const struct tg_trail *trail,
                                   const struct tg_leg *leg, struct tg_payer payer,
                                   const struct tg_hindsight *time);

#endif
