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

#endif
