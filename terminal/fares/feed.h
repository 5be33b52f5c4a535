/* A GTFS feed's fares, from a folder or a zip. Timetables and shapes are never opened. */
#ifndef TG_TERMINAL_FARES_FEED_H
#define TG_TERMINAL_FARES_FEED_H

#include "terminal/fares/tariff.h"

enum {
    TG_FEED_NOTES_MAX = 24,
    TG_FEED_NOTE_SIZE = 200,
};

/* What the feed says and the tariff does not, for the operator to read. */
struct tg_feed_notes {
    size_t count;
    char lines[TG_FEED_NOTES_MAX][TG_FEED_NOTE_SIZE];
};

/*
 * Takes Fares v2 if the feed has a leg rule, and else v1. `notes` may be NULL. After success the
 * caller closes the tariff; a failure leaves it zeroed.
 */
enum tg_status tg_feed_load(const char *path, struct tg_tariff *tariff, struct tg_feed_notes *notes,
                            struct tg_error *error);

/* Fails unless the tariff of the feed at `path` is in the site's currency. */
enum tg_status tg_feed_check_currency(const char *path, const struct tg_tariff *tariff,
                                      const char *currency, struct tg_error *error);

#endif
