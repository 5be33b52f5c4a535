#include "terminal/fares/feed_tables.h"

#include "core/calendar.h"
#include "terminal/fares/feed_fields.h"

/* clang-format off */
#define MUST(name) { (name), true }
#define MAY(name) { (name), false }
#define COLUMNS(...) { __VA_ARGS__, { NULL, false } }
/* clang-format on */

/* The status of adding what was made of the row, or of its first field that was wrong. */
#define IF_SOUND(add, row, made)                                                                   \
    (is_sound(row) ? add((row)->builder, made, (row)->error) : (row)->error->status)

static bool is_sound(const struct tg_feed_row *row)
{
    return row->error->status == TG_OK;
}

/* A failure goes into the row's error. */
static void set_add(struct tg_feed_row *row, void **set, const char *name)
{
    if (is_sound(row) && name[0] && !tg_feed_set_add(set, name))
        tg_fail_memory(row->error);
}

static unsigned weekdays_of(struct tg_feed_row *row)
{
    static const char *const days[] = { "monday", "tuesday",  "wednesday", "thursday",
                                        "friday", "saturday", "sunday" };
    unsigned weekdays = 0;

    for (size_t i = 0; i < TG_COUNT(days); i++)
        weekdays |= (unsigned)tg_field_number(row, days[i], 0, 1, 0) << i;
    return weekdays;
}

static bool is_gone(const struct tg_feed_row *row, const char *group)
{
    return tg_feed_set_has(&row->sets->left_out_groups, group) &&
           !tg_feed_set_has(&row->sets->groups, group);
}

static const struct tg_csv_column leg_rule_columns[] =
    COLUMNS(MUST("fare_product_id"), MAY("leg_group_id"), MAY("network_id"), MAY("from_area_id"),
            MAY("to_area_id"), MAY("from_timeframe_group_id"), MAY("to_timeframe_group_id"),
            MAY("rule_priority"), MAY("min_distance"), MAY("max_distance"), MAY("contains_area_id"),
            MAY("contains_exactly_area_set_id"), MAY("transfer_only"));

static enum tg_status take_leg_rule(struct tg_feed_row *row)
{
    struct tg_leg_rule_row made = {
        .line = row->line,
        .product = tg_field_id(row, "fare_product_id"),
        .group = tg_field_text(row, "leg_group_id"),
        .network = tg_field_text(row, "network_id"),
        .from_area = tg_field_text(row, "from_area_id"),
        .to_area = tg_field_text(row, "to_area_id"),
        .from_timeframe = tg_field_text(row, "from_timeframe_group_id"),
        .to_timeframe = tg_field_text(row, "to_timeframe_group_id"),
        .has_priority = tg_field_exists(row, "rule_priority"),
        .priority = tg_field_number(row, "rule_priority", 0, INT32_MAX, 0),
    };

    set_add(row, &row->sets->rule_timeframes, made.from_timeframe);
    set_add(row, &row->sets->rule_timeframes, made.to_timeframe);
    set_add(row, row->is_left_out ? &row->sets->left_out_groups : &row->sets->groups, made.group);
    if (row->is_left_out)
        return row->error->status;
    set_add(row, &row->sets->rule_networks, made.network);
    return IF_SOUND(tg_tariff_add_leg_rule, row, &made);
}

static const struct tg_csv_column agency_columns[] =
    COLUMNS(MUST("agency_timezone"), MAY("agency_id"));

static enum tg_status take_agency(struct tg_feed_row *row)
{
    struct tg_agency_row made = {
        .line = row->line,
        .timezone = tg_field_id(row, "agency_timezone"),
        .id = tg_field_text(row, "agency_id"),
    };

    return IF_SOUND(tg_tariff_add_agency, row, &made);
}

static const struct tg_csv_column stop_columns[] =
    COLUMNS(MUST("stop_id"), MAY("zone_id"), MAY("parent_station"), MAY("stop_timezone"));

static enum tg_status take_stop(struct tg_feed_row *row)
{
    struct tg_stop_row made = {
        .line = row->line,
        .id = tg_field_id(row, "stop_id"),
        .zone = tg_field_text(row, "zone_id"),
        .parent = tg_field_text(row, "parent_station"),
        .timezone = tg_field_text(row, "stop_timezone"),
    };

    return IF_SOUND(tg_tariff_add_stop, row, &made);
}

static const struct tg_csv_column route_columns[] =
    COLUMNS(MUST("route_id"), MAY("agency_id"), MAY("network_id"));

static enum tg_status take_route(struct tg_feed_row *row)
{
    struct tg_route_row made = {
        .line = row->line,
        .id = tg_field_id(row, "route_id"),
        .agency = tg_field_text(row, "agency_id"),
        .network = tg_field_text(row, "network_id"),
    };

    set_add(row, &row->sets->route_networks, made.network);
    return IF_SOUND(tg_tariff_add_route, row, &made);
}

static const struct tg_csv_column fare_columns[] =
    COLUMNS(MUST("fare_id"), MAY("agency_id"), MUST("currency_type"), MUST("price"),
            MAY("transfers"), MAY("transfer_duration"));

static enum tg_status take_fare(struct tg_feed_row *row)
{
    char code[TG_CURRENCY_SIZE];
    const char *currency = tg_field_currency(row, "currency_type", code);
    struct tg_fare_row made = {
        .line = row->line,
        .id = tg_field_id(row, "fare_id"),
        .agency = tg_field_text(row, "agency_id"),
        .currency = currency,
        .amount = tg_field_amount(row, "price", currency),
        .transfers = tg_field_number(row, "transfers", 0, INT16_MAX, TG_UNLIMITED),
        .duration = tg_field_number(row, "transfer_duration", 0, INT32_MAX, TG_UNLIMITED),
    };

    return IF_SOUND(tg_tariff_add_fare, row, &made);
}

static const struct tg_csv_column fare_rule_columns[] = COLUMNS(
    MUST("fare_id"), MAY("route_id"), MAY("origin_id"), MAY("destination_id"), MAY("contains_id"));

static enum tg_status take_fare_rule(struct tg_feed_row *row)
{
    struct tg_fare_rule_row made = {
        .line = row->line,
        .fare = tg_field_id(row, "fare_id"),
        .route = tg_field_text(row, "route_id"),
        .origin = tg_field_text(row, "origin_id"),
        .destination = tg_field_text(row, "destination_id"),
        .contains = tg_field_text(row, "contains_id"),
    };

    return IF_SOUND(tg_tariff_add_fare_rule, row, &made);
}

static const struct tg_csv_column rider_columns[] =
    COLUMNS(MUST("rider_category_id"), MAY("is_default_fare_category"));

static enum tg_status take_rider(struct tg_feed_row *row)
{
    struct tg_rider_row made = {
        .line = row->line,
        .id = tg_field_id(row, "rider_category_id"),
        .is_default = tg_field_number(row, "is_default_fare_category", 0, 1, 0) == 1,
    };

    return IF_SOUND(tg_tariff_add_rider, row, &made);
}

static const struct tg_csv_column medium_columns[] =
    COLUMNS(MUST("fare_media_id"), MUST("fare_media_type"));

static enum tg_status take_medium(struct tg_feed_row *row)
{
    struct tg_medium_row made = {
        .line = row->line,
        .id = tg_field_id(row, "fare_media_id"),
        .type = tg_field_number(row, "fare_media_type", 0, 4, TG_FIELD_REQUIRED),
    };

    return IF_SOUND(tg_tariff_add_medium, row, &made);
}

static const struct tg_csv_column product_columns[] =
    COLUMNS(MUST("fare_product_id"), MAY("rider_category_id"), MAY("fare_media_id"),
            MUST("currency"), MUST("amount"), MAY("duration_amount"));

static enum tg_status take_product(struct tg_feed_row *row)
{
    char code[TG_CURRENCY_SIZE];
    const char *currency = tg_field_currency(row, "currency", code);
    struct tg_product_row made = {
        .line = row->line,
        .id = tg_field_id(row, "fare_product_id"),
        .rider = tg_field_text(row, "rider_category_id"),
        .medium = tg_field_text(row, "fare_media_id"),
        .currency = currency,
        .amount = tg_field_amount(row, "amount", currency),
    };

    return IF_SOUND(tg_tariff_add_product, row, &made);
}

static const struct tg_csv_column area_columns[] = COLUMNS(MUST("area_id"));

static enum tg_status take_area(struct tg_feed_row *row)
{
    struct tg_area_row made = {
        .line = row->line,
        .id = tg_field_id(row, "area_id"),
    };

    return IF_SOUND(tg_tariff_add_area, row, &made);
}

static const struct tg_csv_column stop_area_columns[] = COLUMNS(MUST("area_id"), MUST("stop_id"));

static enum tg_status take_stop_area(struct tg_feed_row *row)
{
    struct tg_stop_area_row made = {
        .line = row->line,
        .area = tg_field_id(row, "area_id"),
        .stop = tg_field_id(row, "stop_id"),
    };

    return IF_SOUND(tg_tariff_add_stop_area, row, &made);
}

static const struct tg_csv_column route_network_columns[] =
    COLUMNS(MUST("network_id"), MUST("route_id"));

static enum tg_status take_route_network(struct tg_feed_row *row)
{
    struct tg_route_network_row made = {
        .line = row->line,
        .network = tg_field_id(row, "network_id"),
        .route = tg_field_id(row, "route_id"),
    };

    set_add(row, &row->sets->route_networks, made.network);
    return IF_SOUND(tg_tariff_add_route_network, row, &made);
}

static const struct tg_csv_column timeframe_columns[] =
    COLUMNS(MUST("timeframe_group_id"), MUST("service_id"), MAY("start_time"), MAY("end_time"));

static enum tg_status take_timeframe(struct tg_feed_row *row)
{
    struct tg_timeframe_row made = {
        .line = row->line,
        .group = tg_field_id(row, "timeframe_group_id"),
        .service = tg_field_id(row, "service_id"),
        .start = tg_field_time(row, "start_time", 0),
        .end = tg_field_time(row, "end_time", TG_DAY),
    };

    set_add(row, &row->sets->services, made.service);
    set_add(row, &row->sets->timeframes, made.group);
    return IF_SOUND(tg_tariff_add_timeframe, row, &made);
}

static const struct tg_csv_column calendar_columns[] = COLUMNS(
    MUST("service_id"), MUST("monday"), MUST("tuesday"), MUST("wednesday"), MUST("thursday"),
    MUST("friday"), MUST("saturday"), MUST("sunday"), MUST("start_date"), MUST("end_date"));

static enum tg_status take_calendar(struct tg_feed_row *row)
{
    if (!tg_feed_set_has(&row->sets->services, tg_field_text(row, "service_id")))
        return TG_OK;
    struct tg_calendar_row made = {
        .line = row->line,
        .service = tg_field_id(row, "service_id"),
        .weekdays = weekdays_of(row),
        .first_day = tg_field_day(row, "start_date"),
        .last_day = tg_field_day(row, "end_date"),
    };

    return IF_SOUND(tg_tariff_add_calendar, row, &made);
}

static const struct tg_csv_column calendar_date_columns[] =
    COLUMNS(MUST("service_id"), MUST("date"), MUST("exception_type"));

static enum tg_status take_calendar_date(struct tg_feed_row *row)
{
    if (!tg_feed_set_has(&row->sets->services, tg_field_text(row, "service_id")))
        return TG_OK;
    struct tg_calendar_date_row made = {
        .line = row->line,
        .service = tg_field_id(row, "service_id"),
        .day = tg_field_day(row, "date"),
        .added = tg_field_number(row, "exception_type", 1, 2, TG_FIELD_REQUIRED) == 1,
    };

    return IF_SOUND(tg_tariff_add_calendar_date, row, &made);
}

static const struct tg_csv_column join_rule_columns[] =
    COLUMNS(MUST("from_network_id"), MUST("to_network_id"), MAY("from_stop_id"), MAY("to_stop_id"));

static enum tg_status take_join_rule(struct tg_feed_row *row)
{
    struct tg_join_rule_row made = {
        .line = row->line,
        .from_network = tg_field_id(row, "from_network_id"),
        .to_network = tg_field_id(row, "to_network_id"),
        .from_stop = tg_field_text(row, "from_stop_id"),
        .to_stop = tg_field_text(row, "to_stop_id"),
    };

    return IF_SOUND(tg_tariff_add_join_rule, row, &made);
}

static const struct tg_csv_column transfer_rule_columns[] =
    COLUMNS(MUST("fare_transfer_type"), MAY("from_leg_group_id"), MAY("to_leg_group_id"),
            MAY("fare_product_id"), MAY("transfer_count"), MAY("duration_limit"),
            MAY("duration_limit_type"), MAY("filter_fare_product_id"), MAY("fare_media_behavior"));

static enum tg_status take_transfer_rule(struct tg_feed_row *row)
{
    bool is_timed = tg_field_text(row, "duration_limit")[0] != '\0';
    struct tg_transfer_rule_row made = {
        .line = row->line,
        .type = tg_field_number(row, "fare_transfer_type", 0, 2, TG_FIELD_REQUIRED),
        .from_group = tg_field_text(row, "from_leg_group_id"),
        .to_group = tg_field_text(row, "to_leg_group_id"),
        .product = tg_field_text(row, "fare_product_id"),
        .count = tg_field_number(row, "transfer_count", TG_UNLIMITED, INT32_MAX, TG_UNLIMITED),
        .duration = tg_field_number(row, "duration_limit", 0, INT32_MAX, TG_UNLIMITED),
        .duration_type =
            tg_field_number(row, "duration_limit_type", 0, 3, is_timed ? TG_FIELD_REQUIRED : 0),
    };

    if (is_gone(row, made.from_group) || is_gone(row, made.to_group))
        return row->error->status;
    return IF_SOUND(tg_tariff_add_transfer_rule, row, &made);
}

#define BOTH (TG_FEED_V1 | TG_FEED_V2)

const struct tg_feed_table tg_feed_tables[] = {
    { "fare_leg_rules.txt", TG_FEED_V2, false, take_leg_rule, leg_rule_columns, 5,
      "such a rule is left out" },
    { "agency.txt", BOTH, true, take_agency, agency_columns, 0, NULL },
    { "stops.txt", BOTH, true, take_stop, stop_columns, 0, NULL },
    { "routes.txt", BOTH, true, take_route, route_columns, 0, NULL },
    { "fare_attributes.txt", TG_FEED_V1, false, take_fare, fare_columns, 0, NULL },
    { "fare_rules.txt", TG_FEED_V1, false, take_fare_rule, fare_rule_columns, 1,
      "two taps do not show the zones between them, so such a fare never applies" },
    { "rider_categories.txt", TG_FEED_V2, false, take_rider, rider_columns, 0, NULL },
    { "fare_media.txt", TG_FEED_V2, false, take_medium, medium_columns, 0, NULL },
    { "fare_products.txt", TG_FEED_V2, false, take_product, product_columns, 1,
      "a pass is priced as if bought for one ride" },
    { "areas.txt", TG_FEED_V2, false, take_area, area_columns, 0, NULL },
    { "stop_areas.txt", TG_FEED_V2, false, take_stop_area, stop_area_columns, 0, NULL },
    { "route_networks.txt", TG_FEED_V2, false, take_route_network, route_network_columns, 0, NULL },
    { "timeframes.txt", TG_FEED_V2, false, take_timeframe, timeframe_columns, 0, NULL },
    { "calendar.txt", TG_FEED_TIMED, false, take_calendar, calendar_columns, 0, NULL },
    { "calendar_dates.txt", TG_FEED_TIMED, false, take_calendar_date, calendar_date_columns, 0,
      NULL },
    { "fare_leg_join_rules.txt", TG_FEED_V2, false, take_join_rule, join_rule_columns, 0, NULL },
    { "fare_transfer_rules.txt", TG_FEED_V2, false, take_transfer_rule, transfer_rule_columns, 2,
      "the rule applies as if the field were empty" },
};

const size_t tg_feed_table_count = TG_COUNT(tg_feed_tables);
