#include "terminal/fares/tariff_tables.h"

#include <string.h>

_Static_assert((int)TG_FARE_RULES == (int)TG_TARIFF_TABLES, "a tariff has a place for each table");

static const struct tg_table_shape shapes[TG_DRAFT_TABLES] = {
    [TG_NAMES] = { NULL, "n", 0, false },
    [TG_FACTS] = { NULL, "niiiiiinn", 0, false },
    [TG_HASHES] = { NULL, "nni", 0, false },
    [TG_OFFSETS] = { NULL, "inn", 0, false },
    [TG_AGENCIES] = { "agency.txt", "ii", 1, false },
    [TG_STOPS] = { "stops.txt", "iiii", 1, false },
    [TG_ROUTES] = { "routes.txt", "iii", 1, false },
    [TG_RIDERS] = { "rider_categories.txt", "in", 1, false },
    [TG_MEDIA] = { "fare_media.txt", "in", 1, false },
    [TG_AREAS] = { "areas.txt", "i", 1, false },
    [TG_STOP_AREAS] = { "stop_areas.txt", "ii", 0, false },
    [TG_CALENDARS] = { "calendar.txt", "innn", 1, false },
    [TG_DATES] = { "calendar_dates.txt", "inn", 2, false },
    [TG_TIMEFRAMES] = { "timeframes.txt", "iinn", 0, false },
    [TG_PRODUCTS] = { "fare_products.txt", "iiinn", 3, false },
    [TG_LEG_RULES] = { "fare_leg_rules.txt", "iiiiiiin", 0, true },
    [TG_JOINS] = { "fare_leg_join_rules.txt", "iiii", 0, true },
    [TG_TRANSFERS] = { "fare_transfer_rules.txt", "iiinnnn", 0, true },
    [TG_LISTED] = { NULL, "ni", 0, false },
    [TG_FARES] = { "fare_attributes.txt", "iinnnnn", 1, true },
    [TG_FARE_KEYS] = { "fare_rules.txt", "iiii", 0, true },
    [TG_FARE_ROUTES] = { NULL, "ii", 0, false },
    [TG_FLOORS] = { NULL, "iiiiinn", 0, false },
    [TG_DESTINATIONS] = { NULL, "iiii", 0, false },
    [TG_FARE_RULES] = { "fare_rules.txt", "iiiii", 0, false },
    [TG_ROUTE_NETWORKS] = { "route_networks.txt", "ii", 1, false },
    [TG_LEG_GROUPS] = { "fare_leg_rules.txt", "i", 0, false },
    [TG_FLOOR_PRODUCTS] = { NULL, "iiii", 0, false },
};

const struct tg_table_shape *tg_table_shape(enum tg_table table)
{
    return &shapes[table];
}

enum tg_table tg_table_of_kind(enum tg_fare_kind kind)
{
    static const enum tg_table tables[] = {
        [TG_FARE_STOP] = TG_STOPS,
        [TG_FARE_ROUTE] = TG_ROUTES,
        [TG_FARE_RIDER] = TG_RIDERS,
        [TG_FARE_MEDIUM] = TG_MEDIA,
    };

    return tables[kind];
}

uint32_t tg_table_width(enum tg_table table)
{
    return (uint32_t)strlen(shapes[table].columns) + shapes[table].keeps_line;
}

static uint32_t cell_at(const struct tg_tariff_table *table, uint32_t row, size_t column)
{
    const uint8_t *cell = table->cells + 4 * ((size_t)row * table->width + column);

    return (uint32_t)cell[0] << 24 | (uint32_t)cell[1] << 16 | (uint32_t)cell[2] << 8 | cell[3];
}

/* The first row that compares with the key as `order` (0 equal, 1 greater) or above. */
static uint32_t search(const struct tg_tariff_table *table, const uint32_t *key, size_t size,
                       int order)
{
    uint32_t low = 0;
    uint32_t high = table->rows;

    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        int found = 0;

        for (size_t i = 0; i < size && found == 0; i++) {
            uint32_t cell = cell_at(table, middle, i);

            found = (cell > key[i]) - (cell < key[i]);
        }
        if (found < order)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct tg_rows tg_rows_find(const struct tg_tariff *tariff, enum tg_table table,
                            const uint32_t *key, size_t size)
{
    const struct tg_tariff_table *in = &tariff->tables[table];

    return (struct tg_rows){ in, search(in, key, size, 0), search(in, key, size, 1) };
}

struct tg_rows tg_rows_all(const struct tg_tariff *tariff, enum tg_table table)
{
    return (struct tg_rows){ &tariff->tables[table], 0, tariff->tables[table].rows };
}

uint32_t tg_rows_after(const struct tg_tariff *tariff, enum tg_table table, const uint32_t *key,
                       size_t size)
{
    return search(&tariff->tables[table], key, size, 1);
}

uint32_t tg_cell(struct tg_rows rows, unsigned column)
{
    return tg_rows_left(rows) ? cell_at(rows.table, rows.at, column) : 0;
}

int64_t tg_cell_amount(struct tg_rows rows, unsigned column)
{
    uint64_t stored = (uint64_t)tg_cell(rows, column) << 32 | tg_cell(rows, column + 1);

    /* Whatever a block holds, sums of its amounts cannot overflow. */
    return (int64_t)(stored % (2 * TG_AMOUNT_BIAS)) - TG_AMOUNT_BIAS;
}

uint32_t tg_tariff_fact(const struct tg_tariff *tariff, unsigned column)
{
    return tg_cell(tg_rows_all(tariff, TG_FACTS), column);
}
