/* Money is an integer count of a currency's minor unit. */
#ifndef TG_CORE_MONEY_H
#define TG_CORE_MONEY_H

#include <stdbool.h>
#include <stdint.h>

#include "core/error.h"

enum {
    TG_CURRENCY_SIZE = 4,
    TG_MONEY_TEXT_SIZE = 32,
};

/* Far above any purse, and low enough that millions of amounts add up without overflow. */
#define TG_MONEY_MAX INT64_C(999999999999)

/* The decimals of an ISO 4217 code, in upper case; -1 if there is no such currency. */
int tg_currency_digits(const char *code);

/* What stands in place of a currency for loyalty points, which are whole. ISO 4217 lacks it. */
#define TG_POINTS "PTS"

bool tg_unit_is_points(const char *unit);

/*
 * "1.50", "-2", ".5" or "4.2500", exactly. Refuses by name a decimal comma, an exponent, a
 * fraction of the minor unit, and anything beyond TG_MONEY_MAX.
 */
enum tg_status tg_money_parse(const char *text, int digits, int64_t *amount,
                              struct tg_error *error);

/* "-1.50". Returns `text`. */
char *tg_money_format(int64_t amount, int digits, char text[TG_MONEY_TEXT_SIZE]);
/* The same with the decimals of `unit`; points, and a code that is not known, have none. */
char *tg_money_text(int64_t amount, const char *unit, char text[TG_MONEY_TEXT_SIZE]);

#endif
