/*
 * Makes a tariff from the rows of GTFS tables, given in any order. Ids are copied; NULL or "" is an
 * empty field. An add-function's error names no place, which its caller knows; the errors of
 * tg_tariff_finish name the file and the row's `line`.
 */
#ifndef TG_TERMINAL_FARES_BUILDER_H
#define TG_TERMINAL_FARES_BUILDER_H

#include "terminal/fares/tariff.h"

enum {
    TG_FARE_ID_MAX = 255,         /* bytes */
    TG_TARIFF_ROWS_MAX = 8000000, /* of all tables together */
    TG_TARIFF_TEXT_MAX = 1 << 27, /* bytes of all distinct ids together */
};

struct tg_agency_row {
    uint32_t line;
    const char *id, *timezone;
};

struct tg_stop_row {
    uint32_t line;
    const char *id, *zone, *parent, *timezone;
};

struct tg_route_row {
    uint32_t line;
    const char *id, *agency, *network;
};

/* Days count from 1970-01-01. */
struct tg_calendar_row {
    uint32_t line;
    const char *service;
    unsigned weekdays; /* bit 0 is Monday */
    int64_t first_day, last_day;
};

struct tg_calendar_date_row {
    uint32_t line;
    const char *service;
    int64_t day;
    bool added;
};

/* fare_attributes.txt. Amounts are in minor units. */
struct tg_fare_row {
    uint32_t line;
    const char *id, *agency, *currency;
    int64_t amount;
    int64_t transfers, duration; /* TG_UNLIMITED when empty */
};

/* A fare that has a row with `contains` never applies: taps do not show the path. */
struct tg_fare_rule_row {
    uint32_t line;
    const char *fare, *route, *origin, *destination, *contains;
};

struct tg_rider_row {
    uint32_t line;
    const char *id;
    bool is_default;
};

struct tg_medium_row {
    uint32_t line;
    const char *id;
    int64_t type;
};

struct tg_product_row {
    uint32_t line;
    const char *id, *rider, *medium, *currency;
    int64_t amount;
};

struct tg_area_row {
    uint32_t line;
    const char *id;
};

struct tg_stop_area_row {
    uint32_t line;
    const char *area, *stop;
};

struct tg_route_network_row {
    uint32_t line;
    const char *network, *route;
};

struct tg_timeframe_row {
    uint32_t line;
    const char *group, *service;
    int64_t start, end; /* seconds of the day; 0 and TG_DAY when empty */
};

struct tg_leg_rule_row {
    uint32_t line;
    const char *group, *network, *from_area, *to_area, *from_timeframe, *to_timeframe, *product;
    bool has_priority; /* the file has the column, even if this field is empty */
    int64_t priority;
};

struct tg_join_rule_row {
    uint32_t line;
    const char *from_network, *to_network, *from_stop, *to_stop;
};

struct tg_transfer_rule_row {
    uint32_t line;
    const char *from_group, *to_group, *product;
    int64_t count, duration; /* TG_UNLIMITED when empty */
    int64_t duration_type, type;
};

struct tg_tariff_builder;

/* NULL if memory ran out. */
struct tg_tariff_builder *tg_tariff_builder_new(void);
void tg_tariff_builder_free(struct tg_tariff_builder *builder);

enum tg_status tg_tariff_add_agency(struct tg_tariff_builder *builder,
                                    const struct tg_agency_row *row, struct tg_error *error);
enum tg_status tg_tariff_add_stop(struct tg_tariff_builder *builder, const struct tg_stop_row *row,
                                  struct tg_error *error);
enum tg_status tg_tariff_add_route(struct tg_tariff_builder *builder,
                                   const struct tg_route_row *row, struct tg_error *error);
enum tg_status tg_tariff_add_calendar(struct tg_tariff_builder *builder,
                                      const struct tg_calendar_row *row, struct tg_error *error);
enum tg_status tg_tariff_add_calendar_date(struct tg_tariff_builder *builder,
                                           const struct tg_calendar_date_row *row,
                                           struct tg_error *error);
enum tg_status tg_tariff_add_fare(struct tg_tariff_builder *builder, const struct tg_fare_row *row,
                                  struct tg_error *error);
enum tg_status tg_tariff_add_fare_rule(struct tg_tariff_builder *builder,
                                       const struct tg_fare_rule_row *row, struct tg_error *error);
enum tg_status tg_tariff_add_rider(struct tg_tariff_builder *builder,
                                   const struct tg_rider_row *row, struct tg_error *error);
enum tg_status tg_tariff_add_medium(struct tg_tariff_builder *builder,
                                    const struct tg_medium_row *row, struct tg_error *error);
enum tg_status tg_tariff_add_product(struct tg_tariff_builder *builder,
                                     const struct tg_product_row *row, struct tg_error *error);
enum tg_status tg_tariff_add_area(struct tg_tariff_builder *builder, const struct tg_area_row *row,
                                  struct tg_error *error);
enum tg_status tg_tariff_add_stop_area(struct tg_tariff_builder *builder,
                                       const struct tg_stop_area_row *row, struct tg_error *error);
enum tg_status tg_tariff_add_route_network(struct tg_tariff_builder *builder,
                                           const struct tg_route_network_row *row,
                                           struct tg_error *error);
enum tg_status tg_tariff_add_timeframe(struct tg_tariff_builder *builder,
                                       const struct tg_timeframe_row *row, struct tg_error *error);
enum tg_status tg_tariff_add_leg_rule(struct tg_tariff_builder *builder,
                                      const struct tg_leg_rule_row *row, struct tg_error *error);
enum tg_status tg_tariff_add_join_rule(struct tg_tariff_builder *builder,
                                       const struct tg_join_rule_row *row, struct tg_error *error);
enum tg_status tg_tariff_add_transfer_rule(struct tg_tariff_builder *builder,
                                           const struct tg_transfer_rule_row *row,
                                           struct tg_error *error);

/*
 * Checks references and builds the indexes. Give it one version's fares: v2 if there is a leg rule,
 * else v1. The order of the rows changes no byte of the block but the line numbers that explain a
 * price. Call it once; then free the builder and, in time, close the tariff.
 */
enum tg_status tg_tariff_finish(struct tg_tariff_builder *builder, struct tg_tariff *tariff,
                                struct tg_error *error);

#endif
