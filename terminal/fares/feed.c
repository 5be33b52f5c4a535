#include "terminal/fares/feed.h"

#include <stdio.h>
#include <string.h>

#include "terminal/fares/feed_files.h"
#include "terminal/fares/feed_tables.h"

struct load {
    const char *path;
    struct tg_feed_files *files;
    struct tg_tariff_builder *builder;
    struct tg_feed_sets sets;
    struct tg_feed_notes *notes;
};

/* Of one file. */
struct reading {
    struct load *load;
    const struct tg_feed_table *table;
    size_t width;
    size_t rows, whole_rows; /* the second have no unmet condition */
    struct {
        size_t rows, first_line;
    } unmet[TG_CSV_COLUMNS_MAX];
};

/* Where to write a note; NULL if nobody asked for them, or there is no more room. */
static char *new_note(struct tg_feed_notes *notes)
{
    return notes && notes->count < TG_FEED_NOTES_MAX ? notes->lines[notes->count++] : NULL;
}

static bool says_something(const char *column, const char *value)
{
    bool is_flag = strcmp(column, "transfer_only") == 0;

    return value[0] && !(is_flag && strcmp(value, "0") == 0);
}

static enum tg_status take_row(void *context, const struct tg_csv_row *csv, struct tg_error *error)
{
    struct reading *reading = context;
    const struct tg_feed_table *table = reading->table;
    struct tg_feed_row row = {
        .builder = reading->load->builder,
        .sets = &reading->load->sets,
        .columns = table->columns,
        .csv = csv,
        .line = (uint32_t)csv->line,
        .error = error,
    };

    for (size_t i = reading->width - table->unmet; i < reading->width; i++) {
        if (!says_something(table->columns[i].name, csv->values[i]))
            continue;
        row.is_left_out = true;
        if (reading->unmet[i].rows++ == 0)
            reading->unmet[i].first_line = csv->line;
    }
    reading->rows++;
    reading->whole_rows += !row.is_left_out;
    error->status = TG_OK;
    return table->take(&row);
}

static void note_unmet(const struct reading *reading)
{
    const struct tg_feed_table *table = reading->table;

    for (size_t i = 0; i < reading->width; i++) {
        size_t rows = reading->unmet[i].rows;
        char *note = rows > 0 ? new_note(reading->load->notes) : NULL;

        if (note)
            snprintf(note, TG_FEED_NOTE_SIZE, "%s:%zu: %s is set in %zu row%s: %s", table->file,
                     reading->unmet[i].first_line, table->columns[i].name, rows,
                     rows == 1 ? "" : "s", table->consequence);
    }
}

static enum tg_status read_table(struct load *load, const struct tg_feed_table *table,
                                 struct reading *reading, struct tg_error *error)
{
    *reading = (struct reading){ .load = load, .table = table };
    while (table->columns[reading->width].name)
        reading->width++;
    struct tg_csv_table csv = { table->columns, reading->width, take_row, reading };
    enum tg_status status = tg_feed_files_read(load->files, table->file, &csv, error);

    if (status == TG_OK && table->is_required && reading->rows == 0) {
        tg_fail(error, TG_ERR_INPUT, "%s: %s is missing or has no rows", load->path, table->file);
        return tg_error_advise(error, "fares need a feed's agencies, stops and routes");
    }
    note_unmet(reading);
    return status;
}

/* Each is allowed, but is more often an id that is spelled in two ways. */
static void note_stray(struct load *load, const char *what, const char *id, const char *how)
{
    char *note = id ? new_note(load->notes) : NULL;

    if (note)
        snprintf(note, TG_FEED_NOTE_SIZE, "%s \"%.64s\" %s; ids must match letter for letter", what,
                 id, how);
}

static enum tg_status fail_no_fares(const struct load *load, bool has_leg_rules,
                                    struct tg_error *error)
{
    tg_fail(error, TG_ERR_INPUT, "%s has no fares%s", load->path,
            has_leg_rules ? " but by distance, path or transfer alone, which taps cannot price"
                          : ": no row in fare_leg_rules.txt or fare_attributes.txt");
    return tg_error_advise(error, "add GTFS Fares v1 or v2 to the feed, or charge a flat fare");
}

static enum tg_status read_tables(struct load *load, struct tg_error *error)
{
    const struct tg_feed_sets *sets = &load->sets;
    struct reading legs, other;
    enum tg_status status = read_table(load, &tg_feed_tables[0], &legs, error);
    unsigned version = legs.whole_rows > 0 ? TG_FEED_V2 : TG_FEED_V1;
    size_t fare_rows = legs.whole_rows;

    for (size_t i = 1; status == TG_OK && i < tg_feed_table_count; i++) {
        const struct tg_feed_table *table = &tg_feed_tables[i];

        if (!(table->versions & (version | (sets->services ? TG_FEED_TIMED : 0))))
            continue;
        status = read_table(load, table, &other, error);
        fare_rows += table->versions == TG_FEED_V1 ? other.rows : 0;
    }
    if (status != TG_OK)
        return status;
    note_stray(load, "fare_leg_rules.txt: the network",
               tg_feed_set_stray(sets->rule_networks, sets->route_networks), "has no route");
    note_stray(load, "timeframes.txt: the group",
               tg_feed_set_stray(sets->timeframes, sets->rule_timeframes), "is in no leg rule");
    bool has_both = version == TG_FEED_V2 && tg_feed_files_have(load->files, "fare_attributes.txt");
    char *note = has_both ? new_note(load->notes) : NULL;

    if (note)
        snprintf(note, TG_FEED_NOTE_SIZE, "fare_attributes.txt is ignored: the feed has Fares v2");
    return fare_rows > 0 ? TG_OK : fail_no_fares(load, legs.rows > 0, error);
}

enum tg_status tg_feed_load(const char *path, struct tg_tariff *tariff, struct tg_feed_notes *notes,
                            struct tg_error *error)
{
    struct load load = { .path = path, .builder = tg_tariff_builder_new(), .notes = notes };
    enum tg_status status =
        load.builder ? tg_feed_files_open(path, &load.files, error) : tg_fail_memory(error);

    *tariff = (struct tg_tariff){ 0 };
    if (notes)
        notes->count = 0;
    if (status == TG_OK)
        status = read_tables(&load, error);
    if (status == TG_OK && tg_tariff_finish(load.builder, tariff, error) != TG_OK)
        status = tg_error_locate(error, "%s", path);
    tg_feed_sets_free(&load.sets);
    tg_feed_files_close(load.files);
    tg_tariff_builder_free(load.builder);
    return status;
}

enum tg_status tg_feed_check_currency(const char *path, const struct tg_tariff *tariff,
                                      const char *currency, struct tg_error *error)
{
    if (strcmp(tariff->currency, currency) == 0)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "the fares of %s are in %s, and the site's cards hold %s", path,
            tariff->currency, currency);
    return tg_error_advise(error,
                           "use a feed in %s, or a site made with --set terminal.currency=%s",
                           currency, tariff->currency);
}
