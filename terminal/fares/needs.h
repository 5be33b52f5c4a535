/* What a site's fare rules need of its cards and of its feed. */
#ifndef TG_TERMINAL_FARES_NEEDS_H
#define TG_TERMINAL_FARES_NEEDS_H

#include "terminal/rules.h"

/* Whether a tap looks at more of the trail than its newest stamp's mode, flags, time and stop. */
bool tg_rules_need_trail(const struct tg_rules *rules);

/* Whether a tap reads the card's pass and rider category. */
bool tg_rules_need_product(const struct tg_rules *rules);

/* Refuses what a scheme's cards have no room for, and a place that the tariff does not know. */
enum tg_status tg_rules_check(const struct tg_rules *rules, struct tg_error *error);

#endif
