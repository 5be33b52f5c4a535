/* The fields of an entry as one table, from which its columns and its encoded form both follow. */
#ifndef TG_TXNLOG_FIELDS_H
#define TG_TXNLOG_FIELDS_H

#include "txnlog/entry.h"

enum tg_field_type {
    TG_FIELD_NUMBER,  /* int64_t, always there */
    TG_FIELD_LINK,    /* int64_t, absent at 0 */
    TG_FIELD_BALANCE, /* int64_t, absent at TG_NO_BALANCE */
    TG_FIELD_NAME,    /* an enumeration; this and those below are absent when empty */
    TG_FIELD_TEXT,
    TG_FIELD_BYTES,
};

struct tg_field {
    const char *column;
    enum tg_field_type type;
    size_t offset;
    size_t capacity;          /* of the array, or of `names` */
    const char *const *names; /* TG_FIELD_NAME */
    size_t size_offset;       /* TG_FIELD_BYTES */
};

extern const struct tg_field tg_fields[];
extern const size_t tg_field_count;

/* A field uses one member or the other. */
struct tg_value {
    int64_t number;
    struct tg_span bytes;
};

bool tg_field_is_number(const struct tg_field *field);
bool tg_field_is_absent(const struct tg_field *field, struct tg_value value);
struct tg_value tg_field_absent(const struct tg_field *field);

/* Both are false for a value that the field cannot have. */
bool tg_field_get(const struct tg_field *field, const struct tg_entry *entry,
                  struct tg_value *value);
bool tg_field_set(const struct tg_field *field, struct tg_entry *entry, struct tg_value value);

#endif
