/*
 * The fields of a feed's row, by column name. As with a cursor, a row's reader takes them all and
 * checks once: the first that is wrong fills in the row's error.
 */
#ifndef TG_TERMINAL_FARES_FEED_FIELDS_H
#define TG_TERMINAL_FARES_FEED_FIELDS_H

#include "core/money.h"
#include "terminal/fares/feed_tables.h"

#define TG_FIELD_REQUIRED INT64_MIN /* in place of the value of an empty field */

bool tg_field_exists(const struct tg_feed_row *row, const char *column);
const char *tg_field_text(const struct tg_feed_row *row, const char *column);
/* The same, but it must not be empty. */
const char *tg_field_id(struct tg_feed_row *row, const char *column);

int64_t tg_field_number(struct tg_feed_row *row, const char *column, int64_t min, int64_t max,
                        int64_t if_empty);
/* YYYYMMDD, as days from 1970-01-01. */
int64_t tg_field_day(struct tg_feed_row *row, const char *column);
/* H:MM:SS up to 24:00:00, as seconds. */
int64_t tg_field_time(struct tg_feed_row *row, const char *column, int64_t if_empty);

/* Returns `code`, which is in upper case. */
const char *tg_field_currency(struct tg_feed_row *row, const char *column,
                              char code[TG_CURRENCY_SIZE]);
int64_t tg_field_amount(struct tg_feed_row *row, const char *column, const char *currency);

#endif
