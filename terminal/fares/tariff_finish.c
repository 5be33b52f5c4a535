/* Checks a draft as a whole, and writes its block. */
#include <stdlib.h>
#include <string.h>

#include "terminal/fares/tariff_draft.h"

/*
 * Zones, networks, parent stations and the stops of an area are not here: feeds that have been
 * trimmed leave those dangling, and such a row merely matches nothing.
 */
static const struct reference {
    enum tg_table table;
    unsigned column;
    const char *name;
    enum tg_table target, or_target;
} references[] = {
    { TG_FARES, FARE_AGENCY, "agency_id", TG_AGENCIES, TG_AGENCIES },
    { TG_FARE_RULES, RULE_FARE, "fare_id", TG_FARES, TG_FARES },
    { TG_FARE_RULES, RULE_ROUTE, "route_id", TG_ROUTES, TG_ROUTES },
    { TG_ROUTE_NETWORKS, ROUTE_ID, "route_id", TG_ROUTES, TG_ROUTES },
    { TG_STOP_AREAS, STOP_AREA_AREA, "area_id", TG_AREAS, TG_AREAS },
    { TG_TIMEFRAMES, FRAME_SERVICE, "service_id", TG_CALENDARS, TG_DATES },
    { TG_PRODUCTS, PRODUCT_RIDER, "rider_category_id", TG_RIDERS, TG_RIDERS },
    { TG_PRODUCTS, PRODUCT_MEDIUM, "fare_media_id", TG_MEDIA, TG_MEDIA },
    { TG_LEG_RULES, LEG_FROM, "from_area_id", TG_AREAS, TG_AREAS },
    { TG_LEG_RULES, LEG_TO, "to_area_id", TG_AREAS, TG_AREAS },
    { TG_LEG_RULES, LEG_FROM_FRAME, "from_timeframe_group_id", TG_TIMEFRAMES, TG_TIMEFRAMES },
    { TG_LEG_RULES, LEG_TO_FRAME, "to_timeframe_group_id", TG_TIMEFRAMES, TG_TIMEFRAMES },
    { TG_LEG_RULES, LEG_PRODUCT, "fare_product_id", TG_PRODUCTS, TG_PRODUCTS },
    { TG_JOINS, JOIN_FROM_STOP, "from_stop_id", TG_STOPS, TG_STOPS },
    { TG_JOINS, JOIN_TO_STOP, "to_stop_id", TG_STOPS, TG_STOPS },
    { TG_TRANSFERS, TRANSFER_FROM, "from_leg_group_id", TG_LEG_GROUPS, TG_LEG_GROUPS },
    { TG_TRANSFERS, TRANSFER_TO, "to_leg_group_id", TG_LEG_GROUPS, TG_LEG_GROUPS },
    { TG_TRANSFERS, TRANSFER_PRODUCT, "fare_product_id", TG_PRODUCTS, TG_PRODUCTS },
};

static enum tg_status check_reference(const struct tg_tariff_builder *draft,
                                      const struct reference *reference, struct tg_error *error)
{
    const uint32_t *row;

    for (size_t i = 0; (row = tg_draft_row(draft, reference->table, i)); i++) {
        uint32_t id = row[reference->column];

        if (!id || tg_draft_find(draft, reference->target, id) ||
            tg_draft_find(draft, reference->or_target, id))
            continue;
        tg_fail(error, TG_ERR_INPUT, "%s:%u: %s \"%s\" is not in %s",
                tg_table_shape(reference->table)->file, tg_draft_line(draft, reference->table, row),
                reference->name, tg_draft_name(draft, id), tg_table_shape(reference->target)->file);
        return tg_error_advise(error, "add it there, or correct this row");
    }
    return TG_OK;
}

/* Rows that are the same throughout have been merged by now. */
static enum tg_status check_key(const struct tg_tariff_builder *draft, enum tg_table table,
                                struct tg_error *error)
{
    const struct tg_table_shape *shape = tg_table_shape(table);
    const uint32_t *row;

    for (size_t i = 1; shape->key && (row = tg_draft_row(draft, table, i)); i++) {
        const uint32_t *before = row - draft->tables[table].width;
        uint32_t one = tg_draft_line(draft, table, before);
        uint32_t other = tg_draft_line(draft, table, row);

        if (memcmp(before, row, shape->key * sizeof *row) != 0)
            continue;
        tg_fail(error, TG_ERR_INPUT, "%s:%u: \"%s\" is also on line %u, with other values",
                shape->file, one > other ? one : other, tg_draft_name(draft, row[0]),
                one > other ? other : one);
        return tg_error_advise(error, "remove one of the two rows");
    }
    return TG_OK;
}

static enum tg_status sort_and_check(struct tg_tariff_builder *draft, struct tg_error *error)
{
    const uint32_t *rule;

    for (size_t i = 0; (rule = tg_draft_row(draft, TG_LEG_RULES, i)); i++)
        tg_draft_add(draft, TG_LEG_GROUPS, 0, TG_CELLS(rule[LEG_GROUP]));
    tg_draft_sort_names(draft);
    if (tg_draft_status(draft, error) != TG_OK)
        return error->status;
    for (enum tg_table table = 0; table < TG_DRAFT_TABLES; table++) {
        tg_draft_sort(draft, table, 0);
        if (check_key(draft, table, error) != TG_OK)
            return error->status;
    }
    for (size_t i = 0; i < TG_COUNT(references); i++)
        if (check_reference(draft, &references[i], error) != TG_OK)
            return error->status;
    return TG_OK;
}

static void put_block(struct tg_writer *out, const struct tg_tariff_builder *draft)
{
    tg_put_u32(out, TG_TARIFF_MAGIC);
    tg_put_u32(out, TG_TARIFF_FORMAT);
    for (size_t i = 0; i < TG_TARIFF_TABLES; i++)
        tg_put_u32(out, (uint32_t)draft->tables[i].rows);
    tg_put_u32(out, (uint32_t)draft->text_size);
    for (enum tg_table table = 0; table < (int)TG_TARIFF_TABLES; table++) {
        uint32_t width = tg_table_width(table);
        const uint32_t *row;

        for (size_t i = 0; (row = tg_draft_row(draft, table, i)); i++)
            for (size_t column = 0; column < width; column++)
                tg_put_u32(out, row[column]);
    }
    for (size_t i = 0; i < draft->name_count; i++)
        tg_put_bytes(out, draft->names[i], strlen(draft->names[i]) + 1);
}

static enum tg_status seal(const struct tg_tariff_builder *draft, struct tg_tariff *tariff,
                           struct tg_error *error)
{
    size_t cells = 3 + TG_TARIFF_TABLES;
    struct tg_writer out;
    size_t size;
    void *block;

    for (enum tg_table table = 0; table < (int)TG_TARIFF_TABLES; table++)
        cells += draft->tables[table].rows * tg_table_width(table);
    size = 4 * cells + draft->text_size;
    block = malloc(size);
    if (!block)
        return tg_fail_memory(error);
    out = tg_writer_of(block, size);
    put_block(&out, draft);
    if (tg_tariff_open(tg_written(&out), tariff, error) != TG_OK) {
        free(block);
        return error->status;
    }
    tariff->owned = block;
    return TG_OK;
}

enum tg_status tg_tariff_finish(struct tg_tariff_builder *builder, struct tg_tariff *tariff,
                                struct tg_error *error)
{
    *tariff = (struct tg_tariff){ 0 };
    if (!builder->currency ||
        !(builder->tables[TG_LEG_RULES].rows || builder->tables[TG_FARES].rows)) {
        tg_fail(error, TG_ERR_INPUT, "the feed has no fares");
        return tg_error_advise(error, "it needs rows in fare_attributes.txt, or in both "
                                      "fare_leg_rules.txt and fare_products.txt");
    }
    if (builder->tables[TG_AGENCIES].rows == 0)
        return tg_fail(error, TG_ERR_INPUT, "agency.txt names no agency, so there is no time zone");
    if (sort_and_check(builder, error) != TG_OK)
        return error->status;
    tg_draft_index(builder);
    if (tg_draft_status(builder, error) != TG_OK)
        return error->status;
    return seal(builder, tariff, error);
}
