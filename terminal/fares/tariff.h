/*
 * A feed's fares as one block of bytes that is used in place, on any machine, so that the journal
 * can keep it and replay can open it again. builder.h makes one; price.h prices with it.
 */
#ifndef TG_TERMINAL_FARES_TARIFF_H
#define TG_TERMINAL_FARES_TARIFF_H

#include "core/bytes.h"
#include "core/error.h"
#include "core/zone.h"

/* Stands for a GTFS id within one tariff. 0 is none. */
typedef uint32_t tg_fare_id;

enum tg_fare_kind {
    TG_FARE_STOP,
    TG_FARE_ROUTE,
    TG_FARE_RIDER,
    TG_FARE_MEDIUM,
    TG_FARE_KINDS,
};

enum {
    TG_UNLIMITED = -1,
    TG_TARIFF_TABLES = 24,
    TG_CEILINGS_MAX = 32,
};

struct tg_tariff {
    struct tg_span bytes; /* the block; empty in a zeroed tariff, which has no fares */
    int version;          /* of GTFS Fares: 1 or 2 */
    const char *currency;
    int digits;
    bool has_transfers, has_joins;
    bool needs_destination; /* some rule names where or when a leg ends */
    /* The longest time limit of a transfer; TG_UNLIMITED if one, or a join, has none. */
    int64_t transfer_seconds;
    tg_fare_id default_medium; /* the transit card; 0 if the feed has none */

    /* For terminal/fares alone. */
    struct tg_tariff_table {
        const uint8_t *cells;
        uint32_t rows, width;
    } tables[TG_TARIFF_TABLES];
    struct tg_span text;
    void *owned;
    /* Answers of tg_price_highest that were worked out ahead. */
    struct tg_ceiling {
        tg_fare_id route, from, rider, medium;
        bool known;
        int64_t amount;
    } ceilings[TG_CEILINGS_MAX];
    size_t ceiling_count;
};

/* Checks `bytes`, which need not be trusted or aligned, and must outlive the tariff. */
enum tg_status tg_tariff_open(struct tg_span bytes, struct tg_tariff *tariff,
                              struct tg_error *error);
/* Frees the block if a builder made it, and zeroes the tariff. */
void tg_tariff_close(struct tg_tariff *tariff);

/* 0 if the feed has no such thing. */
tg_fare_id tg_tariff_find(const struct tg_tariff *tariff, enum tg_fare_kind kind, const char *id);
/* The id as the feed has it; "" for 0. */
const char *tg_tariff_name(const struct tg_tariff *tariff, tg_fare_id id);
/* A platform's station; any other stop is its own. */
tg_fare_id tg_tariff_station(const struct tg_tariff *tariff, tg_fare_id stop);
/* The agency's time zone. */
void tg_tariff_zone(const struct tg_tariff *tariff, struct tg_zone *zone);

/*
 * What a card remembers of an id, since it outlives the feed: the first `bits` (1 to 32) of its
 * SHA-256, with 1 in place of 0. Only the empty id gives 0.
 */
uint32_t tg_fare_hash(const char *id, unsigned bits);
/* 0 if nothing has that hash, or more than one thing has. */
tg_fare_id tg_tariff_find_hash(const struct tg_tariff *tariff, enum tg_fare_kind kind,
                               uint32_t hash, unsigned bits);
/* The things of a kind, one by one; 0 after the last. */
tg_fare_id tg_tariff_nth(const struct tg_tariff *tariff, enum tg_fare_kind kind, size_t index);

#endif
