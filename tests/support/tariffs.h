/* Tariffs that are built in code. */
#ifndef TG_TESTS_SUPPORT_TARIFFS_H
#define TG_TESTS_SUPPORT_TARIFFS_H

#include "terminal/fares/builder.h"
#include "terminal/fares/price.h"
#include "tests/support/check.h"

/* 2026-01-05 08:00 in New York, a Monday. */
#define MONDAY_8AM INT64_C(1767618000)
#define MONDAY 20458

struct town {
    struct tg_tariff_builder *builder;
    struct tg_tariff tariff;
    struct tg_error error;
    uint32_t line; /* of the last row: they count from 101 */
};

#define TOWN_ADD(town, table, ...)                                                                 \
    assert_ok(                                                                                     \
        tg_tariff_add_##table((town)->builder,                                                     \
                              &(struct tg_##table##_row){ .line = ++(town)->line, __VA_ARGS__ },   \
                              &(town)->error),                                                     \
        &(town)->error)

/*
 * No fares yet. Agency "city" in New York has the routes "bus" and "tram", and agency "state" has
 * "rail", each in the network of its name. Stops A to D are in the zones and areas a to d. B1 and
 * B2 are platforms of B, and B2 has the area c. W is in Los Angeles and in no zone or area. The
 * products "p0" to "p9" and "p-1" cost that many dollars.
 */
struct town town_start(void);
void town_finish(struct town *town);

/* Fills a town with some of every table of Fares v1 or v2. */
struct town town_sample(int version);
/* Calls all that reads a tariff, for blocks that may be nonsense. */
void tariff_exercise(const struct tg_tariff *tariff);

#endif
