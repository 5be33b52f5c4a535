/* The fields of an entry as one table, from which its columns and its encoded form both follow. */
#ifndef TG_TXNLOG_COLUMNS_H
#define TG_TXNLOG_COLUMNS_H

#include "txnlog/entry.h"

enum tg_column_type {
    TG_COLUMN_NUMBER,   /* int64_t, always there */
    TG_COLUMN_OPTIONAL, /* int64_t, absent at 0 */
    TG_COLUMN_BALANCE,  /* int64_t, absent at TG_NO_BALANCE */
    TG_COLUMN_NAME,     /* an enumeration; this and those below are absent when empty */
    TG_COLUMN_TEXT,
    TG_COLUMN_BYTES,
};

struct tg_column {
    const char *name;
    enum tg_column_type type;
    size_t offset;
    size_t capacity;          /* of the array, or of `names` */
    const char *const *names; /* TG_COLUMN_NAME */
    size_t size_offset;       /* TG_COLUMN_BYTES */
};

extern const struct tg_column tg_columns[];
extern const size_t tg_column_count;

/* A field uses one member or the other. */
struct tg_value {
    int64_t number;
    struct tg_span bytes;
};

bool tg_column_is_number(const struct tg_column *field);
bool tg_column_is_absent(const struct tg_column *field, struct tg_value value);
struct tg_value tg_column_absent(const struct tg_column *field);

/* Both are false for a value that the field cannot have. */
bool tg_column_get(const struct tg_column *field, const struct tg_entry *entry,
                   struct tg_value *value);
bool tg_column_set(const struct tg_column *field, struct tg_entry *entry, struct tg_value value);

#endif
