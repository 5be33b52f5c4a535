/* The tables of a feed that bear on fares, and how each row reaches the builder. For feed.c. */
#ifndef TG_TERMINAL_FARES_FEED_TABLES_H
#define TG_TERMINAL_FARES_FEED_TABLES_H

#include "core/csv.h"
#include "terminal/fares/builder.h"
#include "terminal/fares/feed_sets.h"

struct tg_feed_row {
    struct tg_tariff_builder *builder;
    struct tg_feed_sets *sets;
    const struct tg_csv_column *columns;
    const struct tg_csv_row *csv;
    uint32_t line;
    bool is_left_out;       /* it has a condition that cannot be checked */
    struct tg_error *error; /* its status is TG_OK until a field is found wrong */
};

enum {
    TG_FEED_V1 = 1,
    TG_FEED_V2 = 2,
    TG_FEED_TIMED = 4, /* v2 with timeframes */
};

struct tg_feed_table {
    const char *file;
    unsigned versions;
    bool is_required;
    enum tg_status (*take)(struct tg_feed_row *row);
    const struct tg_csv_column *columns; /* to the first without a name */
    /* The last so many are conditions that taps cannot meet, or that GTFS has not adopted. */
    size_t unmet;
    const char *consequence; /* for a row that has one */
};

/* In the order of reading. The first is the leg rules, which decide the version. */
extern const struct tg_feed_table tg_feed_tables[];
extern const size_t tg_feed_table_count;

#endif
