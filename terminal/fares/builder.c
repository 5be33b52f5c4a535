#include "terminal/fares/builder.h"

#include <inttypes.h>
#include <string.h>

#include "core/money.h"
#include "terminal/fares/tariff_draft.h"

/* The id of a field of the row that is being added. */
#define ID(field) tg_draft_id(builder, row->field)

static bool is_empty(const char *text)
{
    return !text || !*text;
}

static enum tg_status need(const char *text, const char *column, struct tg_error *error)
{
    return is_empty(text) ? tg_fail(error, TG_ERR_INPUT, "%s is empty", column) : TG_OK;
}

static enum tg_status within(int64_t value, const char *column, int64_t min, int64_t max,
                             struct tg_error *error)
{
    if (value >= min && value <= max)
        return TG_OK;
    return tg_fail(error, TG_ERR_INPUT, "%s is %" PRId64 ", outside %" PRId64 " to %" PRId64,
                   column, value, min, max);
}

static uint32_t limit_cell(int64_t limit)
{
    return limit == TG_UNLIMITED ? TG_NO_LIMIT : (uint32_t)limit;
}

/* Feeds write "always" with years such as 1900 and 9999. */
static uint32_t day_cell(int64_t day)
{
    return day < 0 ? 0 : day > INT32_MAX ? INT32_MAX : (uint32_t)day;
}

static enum tg_status take_money(struct tg_tariff_builder *builder, const char *currency,
                                 int64_t amount, struct tg_error *error)
{
    const char *earlier = tg_draft_name(builder, builder->currency);

    if (need(currency, "the currency", error) != TG_OK ||
        within(amount, "the amount", -TG_MONEY_MAX, TG_MONEY_MAX, error) != TG_OK)
        return error->status;
    if (tg_currency_digits(currency) < 0)
        return tg_fail(error, TG_ERR_INPUT, "\"%s\" is not an ISO 4217 currency", currency);
    if (*earlier && strcmp(earlier, currency) != 0) {
        tg_fail(error, TG_ERR_INPUT, "this fare is in %s and earlier ones are in %s", currency,
                earlier);
        return tg_error_advise(error, "a purse holds one currency: keep only the fares in it");
    }
    builder->currency = tg_draft_id(builder, currency);
    return TG_OK;
}

/* Adds a time zone's offsets the first time that it is named. */
static enum tg_status take_zone(struct tg_tariff_builder *builder, const char *name,
                                struct tg_error *error)
{
    uint32_t id = tg_draft_id(builder, name);
    struct tg_zone zone;
    const uint32_t *row;

    if (id == 0)
        return TG_OK;
    for (size_t i = 0; (row = tg_draft_row(builder, TG_OFFSETS, i)); i++)
        if (row[OFFSET_ZONE] == id)
            return TG_OK;
    if (tg_zone_load(name, &zone, error) != TG_OK)
        return error->status;
    tg_draft_add(builder, TG_OFFSETS, 0, TG_CELLS(id, 0, (uint32_t)(zone.first_offset + TG_DAY)));
    for (size_t i = 0; i < zone.count; i++)
        tg_draft_add(builder, TG_OFFSETS, 0,
                     TG_CELLS(id, (uint32_t)zone.changes[i].second,
                              (uint32_t)(zone.changes[i].offset + TG_DAY)));
    return TG_OK;
}

static enum tg_status add(struct tg_tariff_builder *builder, enum tg_table table, uint32_t line,
                          const uint32_t *cells, size_t count, struct tg_error *error)
{
    if (++builder->row_count > TG_TARIFF_ROWS_MAX)
        return tg_fail(error, TG_ERR_INPUT, "the feed has more than %d rows of fare data",
                       TG_TARIFF_ROWS_MAX);
    tg_draft_add(builder, table, line, cells, count);
    return tg_draft_status(builder, error);
}

enum tg_status tg_tariff_add_agency(struct tg_tariff_builder *builder,
                                    const struct tg_agency_row *row, struct tg_error *error)
{
    if (need(row->timezone, "agency_timezone", error) != TG_OK ||
        take_zone(builder, row->timezone, error) != TG_OK)
        return error->status;
    return add(builder, TG_AGENCIES, row->line, TG_CELLS(ID(id), ID(timezone)), error);
}

enum tg_status tg_tariff_add_stop(struct tg_tariff_builder *builder, const struct tg_stop_row *row,
                                  struct tg_error *error)
{
    if (need(row->id, "stop_id", error) != TG_OK ||
        take_zone(builder, row->timezone, error) != TG_OK)
        return error->status;
    return add(builder, TG_STOPS, row->line, TG_CELLS(ID(id), ID(zone), ID(parent), ID(timezone)),
               error);
}

enum tg_status tg_tariff_add_route(struct tg_tariff_builder *builder,
                                   const struct tg_route_row *row, struct tg_error *error)
{
    if (need(row->id, "route_id", error) != TG_OK)
        return error->status;
    return add(builder, TG_ROUTES, row->line, TG_CELLS(ID(id), ID(agency), ID(network)), error);
}

enum tg_status tg_tariff_add_calendar(struct tg_tariff_builder *builder,
                                      const struct tg_calendar_row *row, struct tg_error *error)
{
    if (need(row->service, "service_id", error) != TG_OK)
        return error->status;
    return add(
        builder, TG_CALENDARS, row->line,
        TG_CELLS(ID(service), row->weekdays, day_cell(row->first_day), day_cell(row->last_day)),
        error);
}

enum tg_status tg_tariff_add_calendar_date(struct tg_tariff_builder *builder,
                                           const struct tg_calendar_date_row *row,
                                           struct tg_error *error)
{
    if (need(row->service, "service_id", error) != TG_OK)
        return error->status;
    return add(builder, TG_DATES, row->line, TG_CELLS(ID(service), day_cell(row->day), row->added),
               error);
}

enum tg_status tg_tariff_add_fare(struct tg_tariff_builder *builder, const struct tg_fare_row *row,
                                  struct tg_error *error)
{
    if (need(row->id, "fare_id", error) != TG_OK ||
        within(row->amount, "price", 0, TG_MONEY_MAX, error) != TG_OK ||
        within(row->transfers, "transfers", TG_UNLIMITED, INT32_MAX, error) != TG_OK ||
        within(row->duration, "transfer_duration", TG_UNLIMITED, INT32_MAX, error) != TG_OK ||
        take_money(builder, row->currency, row->amount, error) != TG_OK)
        return error->status;
    return add(builder, TG_FARES, row->line,
               TG_CELLS(ID(id), ID(agency), limit_cell(row->transfers), limit_cell(row->duration),
                        TG_AMOUNT_CELLS(row->amount), 0),
               error);
}

enum tg_status tg_tariff_add_fare_rule(struct tg_tariff_builder *builder,
                                       const struct tg_fare_rule_row *row, struct tg_error *error)
{
    if (need(row->fare, "fare_id", error) != TG_OK)
        return error->status;
    return add(builder, TG_FARE_RULES, row->line,
               TG_CELLS(ID(fare), ID(route), ID(origin), ID(destination), ID(contains)), error);
}

enum tg_status tg_tariff_add_rider(struct tg_tariff_builder *builder,
                                   const struct tg_rider_row *row, struct tg_error *error)
{
    if (need(row->id, "rider_category_id", error) != TG_OK)
        return error->status;
    return add(builder, TG_RIDERS, row->line, TG_CELLS(ID(id), row->is_default), error);
}

enum tg_status tg_tariff_add_medium(struct tg_tariff_builder *builder,
                                    const struct tg_medium_row *row, struct tg_error *error)
{
    if (need(row->id, "fare_media_id", error) != TG_OK ||
        within(row->type, "fare_media_type", 0, 4, error) != TG_OK)
        return error->status;
    return add(builder, TG_MEDIA, row->line, TG_CELLS(ID(id), (uint32_t)row->type), error);
}

enum tg_status tg_tariff_add_product(struct tg_tariff_builder *builder,
                                     const struct tg_product_row *row, struct tg_error *error)
{
    if (need(row->id, "fare_product_id", error) != TG_OK ||
        take_money(builder, row->currency, row->amount, error) != TG_OK)
        return error->status;
    return add(builder, TG_PRODUCTS, row->line,
               TG_CELLS(ID(id), ID(rider), ID(medium), TG_AMOUNT_CELLS(row->amount)), error);
}

enum tg_status tg_tariff_add_area(struct tg_tariff_builder *builder, const struct tg_area_row *row,
                                  struct tg_error *error)
{
    if (need(row->id, "area_id", error) != TG_OK)
        return error->status;
    return add(builder, TG_AREAS, row->line, TG_CELLS(ID(id)), error);
}

enum tg_status tg_tariff_add_stop_area(struct tg_tariff_builder *builder,
                                       const struct tg_stop_area_row *row, struct tg_error *error)
{
    if (need(row->area, "area_id", error) != TG_OK || need(row->stop, "stop_id", error) != TG_OK)
        return error->status;
    return add(builder, TG_STOP_AREAS, row->line, TG_CELLS(ID(stop), ID(area)), error);
}

enum tg_status tg_tariff_add_route_network(struct tg_tariff_builder *builder,
                                           const struct tg_route_network_row *row,
                                           struct tg_error *error)
{
    if (need(row->network, "network_id", error) != TG_OK ||
        need(row->route, "route_id", error) != TG_OK)
        return error->status;
    return add(builder, TG_ROUTE_NETWORKS, row->line, TG_CELLS(ID(route), ID(network)), error);
}

enum tg_status tg_tariff_add_timeframe(struct tg_tariff_builder *builder,
                                       const struct tg_timeframe_row *row, struct tg_error *error)
{
    if (need(row->group, "timeframe_group_id", error) != TG_OK ||
        need(row->service, "service_id", error) != TG_OK)
        return error->status;
    if (row->start < 0 || row->start > row->end || row->end > TG_DAY) {
        tg_fail(error, TG_ERR_INPUT, "a timeframe must run forward within 00:00:00 to 24:00:00");
        return tg_error_advise(error, "write one that passes midnight as two rows");
    }
    return add(builder, TG_TIMEFRAMES, row->line,
               TG_CELLS(ID(group), ID(service), (uint32_t)row->start, (uint32_t)row->end), error);
}

enum tg_status tg_tariff_add_leg_rule(struct tg_tariff_builder *builder,
                                      const struct tg_leg_rule_row *row, struct tg_error *error)
{
    if (need(row->product, "fare_product_id", error) != TG_OK ||
        within(row->priority, "rule_priority", 0, INT32_MAX, error) != TG_OK)
        return error->status;
    builder->has_priority |= row->has_priority;
    return add(builder, TG_LEG_RULES, row->line,
               TG_CELLS(ID(network), ID(from_area), ID(to_area), ID(from_timeframe),
                        ID(to_timeframe), ID(product), ID(group), (uint32_t)row->priority),
               error);
}

enum tg_status tg_tariff_add_join_rule(struct tg_tariff_builder *builder,
                                       const struct tg_join_rule_row *row, struct tg_error *error)
{
    if (need(row->from_network, "from_network_id", error) != TG_OK ||
        need(row->to_network, "to_network_id", error) != TG_OK)
        return error->status;
    if (is_empty(row->from_stop) != is_empty(row->to_stop))
        return tg_fail(error, TG_ERR_INPUT, "from_stop_id and to_stop_id go together");
    return add(builder, TG_JOINS, row->line,
               TG_CELLS(ID(from_network), ID(to_network), ID(from_stop), ID(to_stop)), error);
}

enum tg_status tg_tariff_add_transfer_rule(struct tg_tariff_builder *builder,
                                           const struct tg_transfer_rule_row *row,
                                           struct tg_error *error)
{
    bool timed = row->duration != TG_UNLIMITED;

    if (within(row->count, "transfer_count", TG_UNLIMITED, INT32_MAX, error) != TG_OK ||
        within(row->duration, "duration_limit", TG_UNLIMITED, INT32_MAX, error) != TG_OK ||
        within(row->type, "fare_transfer_type", 0, 2, error) != TG_OK)
        return error->status;
    if (timed && within(row->duration_type, "duration_limit_type", 0, 3, error) != TG_OK)
        return error->status;
    return add(builder, TG_TRANSFERS, row->line,
               TG_CELLS(ID(from_group), ID(to_group), ID(product), limit_cell(row->count),
                        limit_cell(row->duration), timed ? (uint32_t)row->duration_type : 0,
                        (uint32_t)row->type),
               error);
}
