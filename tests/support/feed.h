/* Small GTFS feeds for tests, written into a new folder. */
#ifndef TG_TESTS_SUPPORT_FEED_H
#define TG_TESTS_SUPPORT_FEED_H

#include "tests/support/scratch.h"

#define FARE_COLUMNS "fare_id,price,currency_type,transfers,transfer_duration\n"

/* Writes or replaces one file. */
void feed_put(const char *folder, const char *name, const char *text);

/*
 * Route R and stops A, B and C in Asia/Kolkata, each stop a zone of its own, and one v1 fare for
 * any ride: `fare` is its price, currency, transfers and their duration.
 */
void feed_write_v1(const char *folder, const char *fare);

/*
 * Route BUS costs 1.00, and 0.50 for a child. RAIL costs 2.00 between A (platforms A1 and A2) and
 * B, and 5.00 between those and C; D has no rail fare. `transfers` are rows of from group, to
 * group, count, limit, its type, cost type and product: step is 0.25, back -0.40 and both 1.50.
 */
void feed_write_v2(const char *folder, const char *transfers);

#endif
