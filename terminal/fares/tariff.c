#include "terminal/fares/tariff.h"

#include <stdlib.h>
#include <string.h>

#include "core/crypto.h"
#include "core/money.h"
#include "terminal/fares/tariff_tables.h"

static bool take_tables(struct tg_reader *in, struct tg_tariff *tariff)
{
    uint32_t text_size;

    for (enum tg_table i = 0; i < (int)TG_TARIFF_TABLES; i++) {
        tariff->tables[i].rows = tg_get_u32(in);
        tariff->tables[i].width = tg_table_width(i);
    }
    text_size = tg_get_u32(in);
    for (size_t i = 0; i < TG_TARIFF_TABLES; i++) {
        struct tg_tariff_table *table = &tariff->tables[i];
        size_t row_size = (size_t)4 * table->width;

        if (table->rows > in->rest.size / row_size)
            return false;
        table->cells = tg_get_span(in, table->rows * row_size).data;
    }
    tariff->text = tg_get_span(in, text_size);
    return tg_reader_done(in) && text_size > 0 && tariff->text.data[text_size - 1] == '\0';
}

static bool table_is_sound(const struct tg_tariff *tariff, enum tg_table table)
{
    const char *columns = tg_table_shape(table)->columns;
    const uint8_t *cells = tariff->tables[table].cells;
    size_t size = (size_t)4 * tariff->tables[table].width;

    for (struct tg_rows row = tg_rows_all(tariff, table); tg_rows_left(row); row.at++) {
        if (row.at > 0 && memcmp(cells + (row.at - 1) * size, cells + row.at * size, size) >= 0)
            return false;
        if (table == TG_NAMES && tg_cell(row, NAME_OFFSET) >= tariff->text.size)
            return false;
        for (unsigned i = 0; columns[i]; i++)
            if (columns[i] == 'i' && tg_cell(row, i) > tariff->tables[TG_NAMES].rows)
                return false;
    }
    return true;
}

static bool take_facts(struct tg_tariff *tariff)
{
    uint32_t version = tg_tariff_fact(tariff, FACT_VERSION);
    uint32_t flags = tg_tariff_fact(tariff, FACT_FLAGS);
    uint32_t seconds = tg_tariff_fact(tariff, FACT_TRANSFER_SECONDS);

    if (version != 1 && version != 2)
        return false;
    tariff->version = (int)version;
    tariff->currency = tg_tariff_name(tariff, tg_tariff_fact(tariff, FACT_CURRENCY));
    tariff->digits = tg_currency_digits(tariff->currency);
    tariff->has_transfers = flags & HAS_TRANSFERS;
    tariff->has_joins = version == 2 && tariff->tables[TG_JOINS].rows > 0;
    tariff->needs_destination = flags & NEEDS_DESTINATION;
    tariff->transfer_seconds = seconds == TG_NO_LIMIT ? TG_UNLIMITED : (int64_t)seconds;
    tariff->default_medium = tg_tariff_fact(tariff, FACT_MEDIUM);
    return tariff->digits >= 0;
}

enum tg_status tg_tariff_open(struct tg_span bytes, struct tg_tariff *tariff,
                              struct tg_error *error)
{
    struct tg_tariff opened = { .bytes = bytes };
    struct tg_reader in = tg_reader_of(bytes);
    bool sound = tg_get_u32(&in) == TG_TARIFF_MAGIC;
    uint32_t format = tg_get_u32(&in);

    *tariff = (struct tg_tariff){ 0 };
    if (sound && format > TG_TARIFF_FORMAT) {
        tg_fail(error, TG_ERR_STORAGE, "the tariff has format %u, and this program reads format %d",
                format, TG_TARIFF_FORMAT);
        return tg_error_advise(error, "use a newer tapgate");
    }
    sound = sound && format == TG_TARIFF_FORMAT && take_tables(&in, &opened);
    for (enum tg_table i = 0; sound && i < (int)TG_TARIFF_TABLES; i++)
        sound = table_is_sound(&opened, i);
    if (!sound || !take_facts(&opened))
        return tg_fail(error, TG_ERR_STORAGE, "the tariff is damaged");
    *tariff = opened;
    return TG_OK;
}

void tg_tariff_close(struct tg_tariff *tariff)
{
    free(tariff->owned);
    *tariff = (struct tg_tariff){ 0 };
}

const char *tg_tariff_name(const struct tg_tariff *tariff, tg_fare_id id)
{
    struct tg_rows name = tg_rows_all(tariff, TG_NAMES);

    name.at = id - 1;
    return tg_rows_left(name) ? (const char *)tariff->text.data + tg_cell(name, NAME_OFFSET) : "";
}

tg_fare_id tg_tariff_nth(const struct tg_tariff *tariff, enum tg_fare_kind kind, size_t index)
{
    struct tg_rows rows = tg_rows_all(tariff, tg_table_of_kind(kind));

    rows.at = index < rows.end ? (uint32_t)index : rows.end;
    return tg_cell(rows, 0);
}

tg_fare_id tg_tariff_find(const struct tg_tariff *tariff, enum tg_fare_kind kind, const char *id)
{
    size_t low = 0;
    size_t high = tariff->tables[tg_table_of_kind(kind)].rows;

    while (low < high) {
        size_t middle = low + (high - low) / 2;
        tg_fare_id found = tg_tariff_nth(tariff, kind, middle);
        int order = strcmp(tg_tariff_name(tariff, found), id);

        if (order == 0)
            return found;
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return 0;
}

tg_fare_id tg_tariff_station(const struct tg_tariff *tariff, tg_fare_id stop)
{
    tg_fare_id parent = tg_cell(tg_rows_find(tariff, TG_STOPS, TG_CELLS(stop)), STOP_PARENT);

    return parent ? parent : stop;
}

void tg_tariff_zone(const struct tg_tariff *tariff, struct tg_zone *zone)
{
    tg_fare_id name = tg_tariff_fact(tariff, FACT_ZONE);
    struct tg_rows row = tg_rows_find(tariff, TG_OFFSETS, TG_CELLS(name));

    *zone = (struct tg_zone){ 0 };
    if (!tg_rows_left(row))
        return;
    zone->first_offset = (int64_t)tg_cell(row, OFFSET_PLUS_DAY) - TG_DAY;
    for (row.at++; tg_rows_left(row) && zone->count < TG_ZONE_CHANGES_MAX; row.at++) {
        zone->changes[zone->count].second = tg_cell(row, OFFSET_SINCE);
        zone->changes[zone->count++].offset = (int64_t)tg_cell(row, OFFSET_PLUS_DAY) - TG_DAY;
    }
}

static uint32_t cut(uint32_t hash, unsigned bits)
{
    hash >>= 32 - bits;
    return hash ? hash : 1;
}

uint32_t tg_fare_hash(const char *id, unsigned bits)
{
    struct tg_span text = tg_span_of_text(id);
    uint8_t digest[TG_SHA256_SIZE];

    if (text.size == 0)
        return 0;
    tg_sha256(&text, 1, digest);
    return cut(tg_load(digest, 4), bits);
}

tg_fare_id tg_tariff_find_hash(const struct tg_tariff *tariff, enum tg_fare_kind kind,
                               uint32_t hash, unsigned bits)
{
    struct tg_rows rows = tg_rows_find(tariff, TG_HASHES, TG_CELLS(kind));
    uint64_t first = (uint64_t)hash << (32 - bits);
    uint64_t last = first + (UINT64_C(1) << (32 - bits)) - 1;

    if (hash == 0 || last > UINT32_MAX)
        return 0;
    if (hash > 1)
        rows.at = tg_rows_after(tariff, TG_HASHES, TG_CELLS(kind, (uint32_t)first - 1));
    rows.end = tg_rows_after(tariff, TG_HASHES, TG_CELLS(kind, (uint32_t)last));
    return rows.end - rows.at == 1 ? tg_cell(rows, HASH_ID) : 0;
}
