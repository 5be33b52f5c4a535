/*
 * Tables as people save them, read as a stream in flat memory: any text that core/text.h takes,
 * parted by commas, semicolons or tabs, with empty rows, and title rows above the header.
 */
#ifndef TG_CORE_CSV_H
#define TG_CORE_CSV_H

#include "core/bytes.h"
#include "core/error.h"

enum {
    TG_CSV_ROW_MAX = 65536,  /* bytes of UTF-8, however many lines the row takes */
    TG_CSV_FIELD_MAX = 4096, /* likewise, in a column that is asked for */
    TG_CSV_COLUMNS_MAX = 32, /* that are asked for */
    TG_CSV_TITLES_MAX = 20,  /* lines with text above the header */
};

struct tg_csv_column {
    const char *name; /* in lower case; a header may differ in case, and have " " for "_" */
    bool required;    /* in the header; its values may still be empty */
};

struct tg_csv_row {
    size_t line; /* where it starts, from 1 */
    /* One for each column asked for, without outer blanks; "" if the row or the file lacks it. */
    const char *values[TG_CSV_COLUMNS_MAX];
    bool in_header[TG_CSV_COLUMNS_MAX];
};

struct tg_csv_table {
    const struct tg_csv_column *columns;
    size_t column_count;
    /* A failure ends the reading. TG_ERR_INPUT gets "NAME:LINE: " put before its message. */
    enum tg_status (*visit)(void *context, const struct tg_csv_row *row, struct tg_error *error);
    void *context;
};

struct tg_csv_source {
    const char *name; /* for messages */
    /* Gives up to `capacity` bytes; a `*size` of 0 is the end. */
    enum tg_status (*read)(void *context, uint8_t *out, size_t capacity, size_t *size,
                           struct tg_error *error);
    void *context;
};

/* Visits each row that is not empty. Rows before a mistake have been visited when it is found. */
enum tg_status tg_csv_read(const struct tg_csv_source *source, const struct tg_csv_table *table,
                           struct tg_error *error);

enum tg_status tg_csv_read_file(const char *path, const struct tg_csv_table *table,
                                struct tg_error *error);

#endif
