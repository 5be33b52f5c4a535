/* A tariff while it is built: tables that grow, and the texts of their ids. */
#ifndef TG_TERMINAL_FARES_TARIFF_DRAFT_H
#define TG_TERMINAL_FARES_TARIFF_DRAFT_H

#include "terminal/fares/builder.h"
#include "terminal/fares/tariff_tables.h"

/* Each row is its columns, then its line. */
struct tg_draft_table {
    uint32_t *cells;
    size_t rows, capacity, width;
};

struct tg_tariff_builder {
    struct tg_draft_table tables[TG_DRAFT_TABLES];
    char **names; /* by id, less 1 */
    size_t name_count, text_size, row_count;
    uint32_t *slots; /* ids by the hash of their text, until they are sorted */
    size_t slot_count;
    uint32_t currency;
    bool has_priority;
    /* The first failure to grow. Later additions do nothing, so a caller checks once. */
    struct tg_error failure;
};

#define TG_AMOUNT_CELLS(amount)                                                                    \
    (uint32_t)(((amount) + TG_AMOUNT_BIAS) >> 32), (uint32_t)((amount) + TG_AMOUNT_BIAS)

uint32_t tg_draft_id(struct tg_tariff_builder *draft, const char *text);
const char *tg_draft_name(const struct tg_tariff_builder *draft, uint32_t id);
void tg_draft_add(struct tg_tariff_builder *draft, enum tg_table table, uint32_t line,
                  const uint32_t *cells, size_t count);
enum tg_status tg_draft_status(const struct tg_tariff_builder *draft, struct tg_error *error);

/* NULL past the last row. */
uint32_t *tg_draft_row(const struct tg_tariff_builder *draft, enum tg_table table, size_t index);
uint32_t tg_draft_line(const struct tg_tariff_builder *draft, enum tg_table table,
                       const uint32_t *row);
/* In a sorted table, the place of the first row whose first cell is `id` or more. */
size_t tg_draft_seek(const struct tg_tariff_builder *draft, enum tg_table table, uint32_t id);
/* Likewise, the first row that starts with `id`; NULL if none does. */
uint32_t *tg_draft_find(const struct tg_tariff_builder *draft, enum tg_table table, uint32_t id);

/* Renumbers the ids in the order of their texts. No id may be added afterwards. */
void tg_draft_sort_names(struct tg_tariff_builder *draft);
/* Sorts, and keeps the first of the rows that agree in `key` columns; 0 means in all. */
void tg_draft_sort(struct tg_tariff_builder *draft, enum tg_table table, size_t key);

/* Derives the indexes and the facts from tables that are sorted and checked. */
void tg_draft_index(struct tg_tariff_builder *draft);

#endif
