/*
 * The connection to PostgreSQL. Values travel apart from the SQL, so text stays text. A server that
 * is out of reach or busy is TG_ERR_DEVICE, a refused right TG_ERR_CREDENTIAL, and a value that one
 * of our functions refuses (SQLSTATE 22023) TG_ERR_INPUT. An error's HINT becomes its remedy.
 */
#ifndef TG_FLEET_DB_H
#define TG_FLEET_DB_H

#include <libpq-fe.h>

#include "cli/command.h"

enum {
    FLEET_VALUES_MAX = 12,
};

/* $1, $2 and so on. Starts zeroed; texts and bytes must last until the statement has run. */
struct fleet_values {
    int count;
    const char *data[FLEET_VALUES_MAX];
    int sizes[FLEET_VALUES_MAX];
    int formats[FLEET_VALUES_MAX];
    char digits[FLEET_VALUES_MAX][sizeof "-9223372036854775808"];
};

void fleet_add_number(struct fleet_values *values, int64_t number);
void fleet_add_text(struct fleet_values *values, const char *text);      /* NULL is SQL's NULL */
void fleet_add_bytes(struct fleet_values *values, struct tg_span bytes); /* in binary form */

/* Refuses a --db that is malformed or holds a secret, and never repeats it. */
enum tg_status fleet_db_check(const char *conninfo, struct tg_error *error);

/* By --db and libpq's own settings. Close it with PQfinish, which undoes an open transaction. */
enum tg_status fleet_db_connect(const struct cli_call *call, PGconn **db, struct tg_error *error);

/* One statement. `values` and `rows` may be NULL. Rows are text, for the caller to PQclear. */
enum tg_status fleet_db_query(PGconn *db, const char *sql, const struct fleet_values *values,
                              PGresult **rows, struct tg_error *error);
/* The first value of the first row; 0 if there is none, or it is NULL. */
enum tg_status fleet_db_number(PGconn *db, const char *sql, const struct fleet_values *values,
                               int64_t *number, struct tg_error *error);
/* Any number of statements, without values. */
enum tg_status fleet_db_script(PGconn *db, const char *sql, struct tg_error *error);

/* For callers of libpq itself: the status of a result, which may be NULL. */
enum tg_status fleet_db_status(PGconn *db, const PGresult *result, struct tg_error *error);

/* 0 for NULL. */
int64_t fleet_number_at(const PGresult *rows, int row, int column);

#endif
