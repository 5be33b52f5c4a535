#include "terminal/fares/tariff_draft.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

struct tg_tariff_builder *tg_tariff_builder_new(void)
{
    struct tg_tariff_builder *draft = calloc(1, sizeof *draft);

    for (enum tg_table i = 0; draft && i < TG_DRAFT_TABLES; i++)
        draft->tables[i].width = strlen(tg_table_shape(i)->columns) + 1;
    return draft;
}

void tg_tariff_builder_free(struct tg_tariff_builder *builder)
{
    if (!builder)
        return;
    for (size_t i = 0; i < TG_DRAFT_TABLES; i++)
        free(builder->tables[i].cells);
    for (size_t i = 0; i < builder->name_count; i++)
        free(builder->names[i]);
    free(builder->names);
    free(builder->slots);
    free(builder);
}

enum tg_status tg_draft_status(const struct tg_tariff_builder *draft, struct tg_error *error)
{
    if (draft->failure.status != TG_OK)
        *error = draft->failure;
    return draft->failure.status;
}

const char *tg_draft_name(const struct tg_tariff_builder *draft, uint32_t id)
{
    return id ? draft->names[id - 1] : "";
}

/* The slot that holds the text, or the empty one where it belongs. The hash is FNV-1a. */
static uint32_t *slot_of(const struct tg_tariff_builder *draft, const char *text)
{
    uint32_t hash = 2166136261U;

    for (const char *at = text; *at; at++)
        hash = (hash ^ (uint8_t)*at) * 16777619U;
    for (;; hash++) {
        uint32_t *slot = &draft->slots[hash & (draft->slot_count - 1)];

        if (*slot == 0 || strcmp(tg_draft_name(draft, *slot), text) == 0)
            return slot;
    }
}

static enum tg_status make_room_for_name(struct tg_tariff_builder *draft)
{
    size_t count = draft->slot_count ? 2 * draft->slot_count : 256;
    uint32_t *slots;
    char **names;

    if (draft->name_count < draft->slot_count / 2)
        return TG_OK;
    names = realloc(draft->names, count / 2 * sizeof *names);
    if (names)
        draft->names = names;
    slots = names ? calloc(count, sizeof *slots) : NULL;
    if (!slots)
        return tg_fail_memory(&draft->failure);
    free(draft->slots);
    draft->slots = slots;
    draft->slot_count = count;
    for (uint32_t id = 1; id <= draft->name_count; id++)
        *slot_of(draft, tg_draft_name(draft, id)) = id;
    return TG_OK;
}

static enum tg_status add_name(struct tg_tariff_builder *draft, const char *text, uint32_t *slot)
{
    size_t length = strlen(text);

    if (length > TG_FARE_ID_MAX)
        return tg_fail(&draft->failure, TG_ERR_INPUT, "an id is longer than %d bytes",
                       TG_FARE_ID_MAX);
    if (draft->text_size + length >= TG_TARIFF_TEXT_MAX)
        return tg_fail(&draft->failure, TG_ERR_INPUT, "the feed's ids take more than %d MB",
                       TG_TARIFF_TEXT_MAX >> 20);
    draft->names[draft->name_count] = strdup(text);
    if (!draft->names[draft->name_count])
        return tg_fail_memory(&draft->failure);
    draft->text_size += length + 1;
    *slot = (uint32_t)++draft->name_count;
    return TG_OK;
}

uint32_t tg_draft_id(struct tg_tariff_builder *draft, const char *text)
{
    uint32_t *slot;

    if (!text || !*text || draft->failure.status != TG_OK || make_room_for_name(draft) != TG_OK)
        return 0;
    slot = slot_of(draft, text);
    return *slot || add_name(draft, text, slot) == TG_OK ? *slot : 0;
}

void tg_draft_add(struct tg_tariff_builder *draft, enum tg_table table, uint32_t line,
                  const uint32_t *cells, size_t count)
{
    struct tg_draft_table *to = &draft->tables[table];
    uint32_t *row;

    assert(count + 1 == to->width);
    if (draft->failure.status != TG_OK)
        return;
    if (to->rows == TG_TARIFF_ROWS_MAX) {
        tg_fail(&draft->failure, TG_ERR_INPUT, "the fares need a table of more than %d rows",
                TG_TARIFF_ROWS_MAX);
        return;
    }
    if (to->rows == to->capacity) {
        size_t capacity = to->capacity ? 2 * to->capacity : 16;
        uint32_t *grown = reallocarray(to->cells, capacity, to->width * sizeof *grown);

        if (!grown) {
            tg_fail_memory(&draft->failure);
            return;
        }
        to->cells = grown;
        to->capacity = capacity;
    }
    row = to->cells + to->rows++ * to->width;
    memcpy(row, cells, count * sizeof *cells);
    row[count] = line;
}

uint32_t *tg_draft_row(const struct tg_tariff_builder *draft, enum tg_table table, size_t index)
{
    const struct tg_draft_table *in = &draft->tables[table];

    return index < in->rows ? in->cells + index * in->width : NULL;
}

uint32_t tg_draft_line(const struct tg_tariff_builder *draft, enum tg_table table,
                       const uint32_t *row)
{
    return row[draft->tables[table].width - 1];
}

size_t tg_draft_seek(const struct tg_tariff_builder *draft, enum tg_table table, uint32_t id)
{
    const struct tg_draft_table *in = &draft->tables[table];
    size_t low = 0;
    size_t high = in->rows;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (in->cells[middle * in->width] < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

uint32_t *tg_draft_find(const struct tg_tariff_builder *draft, enum tg_table table, uint32_t id)
{
    uint32_t *row = tg_draft_row(draft, table, tg_draft_seek(draft, table, id));

    return row && row[0] == id ? row : NULL;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static void renumber(struct tg_tariff_builder *draft, const uint32_t *new_id)
{
    for (enum tg_table table = 0; table < TG_DRAFT_TABLES; table++) {
        const char *columns = tg_table_shape(table)->columns;
        uint32_t *row;

        for (size_t i = 0; (row = tg_draft_row(draft, table, i)); i++)
            for (size_t column = 0; columns[column]; column++)
                if (columns[column] == 'i')
                    row[column] = new_id[row[column]];
    }
    draft->currency = new_id[draft->currency];
}

void tg_draft_sort_names(struct tg_tariff_builder *draft)
{
    size_t count = draft->name_count;
    char **sorted = calloc(count + 1, sizeof *sorted);
    uint32_t *new_id = calloc(count + 1, sizeof *new_id);

    if (sorted && new_id) {
        memcpy(sorted, draft->names, count * sizeof *sorted);
        qsort(sorted, count, sizeof *sorted, compare_names);
        for (uint32_t i = 0; i < count; i++)
            new_id[*slot_of(draft, sorted[i])] = i + 1;
        memcpy(draft->names, sorted, count * sizeof *sorted);
        renumber(draft, new_id);
    } else {
        tg_fail_memory(&draft->failure);
    }
    free(sorted);
    free(new_id);
}

static int compare_rows(const void *a, const void *b, void *table)
{
    const uint32_t *left = a;
    const uint32_t *right = b;

    for (size_t i = 0; i < ((const struct tg_draft_table *)table)->width; i++)
        if (left[i] != right[i])
            return left[i] < right[i] ? -1 : 1;
    return 0;
}

void tg_draft_sort(struct tg_tariff_builder *draft, enum tg_table table, size_t key)
{
    struct tg_draft_table *in = &draft->tables[table];
    size_t key_size = (key ? key : in->width - 1) * sizeof *in->cells;
    size_t kept = 1;

    if (in->rows == 0)
        return;
    qsort_r(in->cells, in->rows, in->width * sizeof *in->cells, compare_rows, in);
    for (size_t i = 1; i < in->rows; i++) {
        const uint32_t *row = in->cells + i * in->width;

        if (memcmp(row, in->cells + (kept - 1) * in->width, key_size) != 0)
            memmove(in->cells + kept++ * in->width, row, in->width * sizeof *row);
    }
    in->rows = kept;
}
