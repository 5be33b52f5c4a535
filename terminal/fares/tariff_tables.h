/*
 * The layout of a tariff's block: "TGTF", the format's number, the count of rows of each table and
 * the size of the text; then the tables; then the text. Every number is 32 bits, big-endian. A
 * table's rows are sorted column by column, so each is its own index. An id is the place, from 1,
 * of its text among all the sorted texts.
 */
#ifndef TG_TERMINAL_FARES_TARIFF_TABLES_H
#define TG_TERMINAL_FARES_TARIFF_TABLES_H

#include "terminal/fares/tariff.h"

enum {
    TG_TARIFF_MAGIC = 0x54475446,
    TG_TARIFF_FORMAT = 1,
};

/* A count or a duration without limit. It sorts last. */
#define TG_NO_LIMIT UINT32_MAX
/* An amount takes two columns, and is stored plus this so that it sorts. */
#define TG_AMOUNT_BIAS (INT64_C(1) << 40)

enum tg_table {
    TG_NAMES,
    TG_FACTS,
    TG_HASHES,
    TG_OFFSETS,
    TG_AGENCIES,
    TG_STOPS,
    TG_ROUTES,
    TG_RIDERS,
    TG_MEDIA,
    TG_AREAS,
    TG_STOP_AREAS,
    TG_CALENDARS,
    TG_DATES,
    TG_TIMEFRAMES,
    TG_PRODUCTS,
    TG_LEG_RULES,
    TG_JOINS,
    TG_TRANSFERS,
    TG_LISTED,
    TG_FARES,
    TG_FARE_KEYS,
    TG_FARE_ROUTES,
    TG_FLOORS,
    TG_DESTINATIONS,
    /* The rest exist only while a tariff is built. */
    TG_FARE_RULES,
    TG_ROUTE_NETWORKS,
    TG_LEG_GROUPS,
    TG_FLOOR_PRODUCTS,
    TG_DRAFT_TABLES,
};

/* clang-format off */
enum { NAME_OFFSET };
/* One row. The network and the agency are those that all routes share, if they do. */
enum { FACT_VERSION, FACT_CURRENCY, FACT_ZONE, FACT_RIDER, FACT_MEDIUM, FACT_NETWORK, FACT_AGENCY,
       FACT_FLAGS, FACT_TRANSFER_SECONDS };
enum { HAS_PRIORITY = 1, HAS_TRANSFERS = 2, NEEDS_DESTINATION = 4, NEEDS_ARRIVAL = 8 };
enum { HASH_KIND, HASH_VALUE, HASH_ID };
enum { OFFSET_ZONE, OFFSET_SINCE, OFFSET_PLUS_DAY };
enum { AGENCY_ID, AGENCY_ZONE };
enum { STOP_ID, STOP_FARE_ZONE, STOP_PARENT, STOP_TIME_ZONE };
enum { ROUTE_ID, ROUTE_AGENCY, ROUTE_NETWORK };
enum { RIDER_ID, RIDER_IS_DEFAULT };
enum { MEDIUM_ID, MEDIUM_TYPE };
enum { STOP_AREA_STOP, STOP_AREA_AREA };
enum { CALENDAR_SERVICE, CALENDAR_WEEKDAYS, CALENDAR_FIRST, CALENDAR_LAST };
enum { DATE_SERVICE, DATE_DAY, DATE_ADDED };
enum { FRAME_GROUP, FRAME_SERVICE, FRAME_START, FRAME_END };
enum { PRODUCT_ID, PRODUCT_RIDER, PRODUCT_MEDIUM, PRODUCT_AMOUNT };
enum { LEG_NETWORK, LEG_FROM, LEG_TO, LEG_FROM_FRAME, LEG_TO_FRAME, LEG_PRODUCT, LEG_GROUP,
       LEG_PRIORITY, LEG_LINE };
enum { JOIN_FROM_NETWORK, JOIN_TO_NETWORK, JOIN_FROM_STOP, JOIN_TO_STOP, JOIN_LINE };
enum { TRANSFER_FROM, TRANSFER_TO, TRANSFER_PRODUCT, TRANSFER_COUNT, TRANSFER_DURATION,
       TRANSFER_DURATION_TYPE, TRANSFER_TYPE, TRANSFER_LINE };
/* TG_LISTED pairs one of these columns with each value that it holds. */
enum tg_listed { LISTED_NETWORK, LISTED_FROM_AREA, LISTED_TO_AREA, LISTED_FROM_GROUP,
                 LISTED_TO_GROUP };
enum { FARE_ID, FARE_AGENCY, FARE_TRANSFERS, FARE_DURATION, FARE_AMOUNT,
       FARE_FLAGS = FARE_AMOUNT + 2, FARE_LINE };
enum { BY_ROUTE = 1, BY_ZONES = 2, BY_PATH = 4 };
/* A fare is found by its zones; if it names none, by its routes; failing that, by all zeros. */
enum { KEY_ORIGIN, KEY_DESTINATION, KEY_ROUTE, KEY_FARE, KEY_LINE };
/* The lowest amounts. In v1 the network is a route, and the area a zone. */
enum { FLOOR_NETWORK, FLOOR_FROM, FLOOR_FRAME, FLOOR_RIDER, FLOOR_MEDIUM, FLOOR_AMOUNT };
/* One stop for each set of stops that cost the same to reach. */
enum { DESTINATION_PLACE, DESTINATION_OWN, DESTINATION_TIME_ZONE, DESTINATION_STOP };
enum { RULE_FARE, RULE_ROUTE, RULE_ORIGIN, RULE_DESTINATION, RULE_CONTAINS };
/* clang-format on */

struct tg_table_shape {
    const char *file;    /* that its rows come from, if any */
    const char *columns; /* a letter each: i for an id, n for a number */
    unsigned key;        /* rows may not differ after this many equal columns; 0 if they may */
    bool keeps_line;     /* as one more column */
};

const struct tg_table_shape *tg_table_shape(enum tg_table table);
enum tg_table tg_table_of_kind(enum tg_fare_kind kind);
uint32_t tg_table_width(enum tg_table table);

/* The cells of a row or of a key, as two arguments. */
#define TG_CELLS(...)                                                                              \
    (const uint32_t[]){ __VA_ARGS__ }, TG_COUNT(((const uint32_t[]){ __VA_ARGS__ }))

/* Rows `at` to `end` of a table. Reading takes the first, and gives 0 if there is none. */
struct tg_rows {
    const struct tg_tariff_table *table;
    uint32_t at, end;
};

/* The rows that start with `key`. */
struct tg_rows tg_rows_find(const struct tg_tariff *tariff, enum tg_table table,
                            const uint32_t *key, size_t size);
struct tg_rows tg_rows_all(const struct tg_tariff *tariff, enum tg_table table);
/* The first row that sorts after all that start with `key`. */
uint32_t tg_rows_after(const struct tg_tariff *tariff, enum tg_table table, const uint32_t *key,
                       size_t size);

static inline bool tg_rows_left(struct tg_rows rows)
{
    return rows.at < rows.end;
}

uint32_t tg_cell(struct tg_rows rows, unsigned column);
int64_t tg_cell_amount(struct tg_rows rows, unsigned column);
uint32_t tg_tariff_fact(const struct tg_tariff *tariff, unsigned column);

#endif
