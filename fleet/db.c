#include "fleet/db.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/options.h"

static void add(struct fleet_values *values, const char *data, size_t size, bool is_binary)
{
    assert(values->count < FLEET_VALUES_MAX && size <= INT32_MAX);
    values->data[values->count] = data;
    values->sizes[values->count] = (int)size;
    values->formats[values->count++] = is_binary;
}

void fleet_add_number(struct fleet_values *values, int64_t number)
{
    char *digits = values->digits[values->count];

    add(values, digits, 0, false);
    snprintf(digits, sizeof values->digits[0], "%" PRId64, number);
}

void fleet_add_text(struct fleet_values *values, const char *text)
{
    add(values, text, 0, false);
}

void fleet_add_bytes(struct fleet_values *values, struct tg_span bytes)
{
    add(values, bytes.size ? (const char *)bytes.data : "", bytes.size, true);
}

enum tg_status fleet_db_check(const char *conninfo, struct tg_error *error)
{
    /* As for libpq, anything else is the name of a database. */
    if (!conninfo || (!strchr(conninfo, '=') && !strstr(conninfo, "://")))
        return TG_OK;
    /* libpq's own complaint would quote the text. */
    PQconninfoOption *options = PQconninfoParse(conninfo, NULL);
    bool has_secret = false;

    if (!options) {
        tg_fail(error, TG_ERR_INPUT, "--db is not a connection string");
        return tg_error_advise(error, "give a database's name, \"host=HOST dbname=NAME\", "
                                      "service=NAME or postgresql://HOST/NAME");
    }
    for (const PQconninfoOption *option = options; option->keyword; option++)
        has_secret = has_secret || (option->val && option->dispchar[0] == '*');
    PQconninfoFree(options);
    if (!has_secret)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT,
            "--db holds a password, which other users of this machine can see");
    return tg_error_advise(
        error, "put it in ~/.pgpass, or in a file named by PGPASSFILE or PGSERVICEFILE");
}

static enum tg_status fail_with(struct tg_error *error, enum tg_status status, const char *text)
{
    return tg_fail(error, status, "%.*s", (int)strcspn(text, "\n"), text);
}

static void ignore_notice(void *context, const char *message)
{
    (void)context;
    (void)message;
}

enum tg_status fleet_db_connect(const struct cli_call *call, PGconn **db, struct tg_error *error)
{
    const char *const keys[] = { "dbname", "fallback_application_name", "client_encoding", NULL };
    const char *const values[] = { cli_option(call, "--db"), "tapgate-fleet", "UTF8", NULL };

    /* Defaults, which every setting of libpq outranks. Without one a dead link is waited on. */
    setenv("PGCONNECT_TIMEOUT", "20", false);
    *db = PQconnectdbParams(keys, values, true);
    if (PQstatus(*db) == CONNECTION_OK) {
        PQsetNoticeProcessor(*db, ignore_notice, NULL);
        return TG_OK;
    }
    fail_with(error, TG_ERR_DEVICE, PQerrorMessage(*db));
    PQfinish(*db);
    *db = NULL;
    return tg_error_advise(error, "check --db, libpq's PG* variables, and that the server is up");
}

static enum tg_status status_of(const char *sqlstate)
{
    static const struct {
        const char *start;
        enum tg_status status;
    } classes[] = {
        { "22023", TG_ERR_INPUT },      /* invalid_parameter_value */
        { "42501", TG_ERR_CREDENTIAL }, /* insufficient_privilege */
        { "08", TG_ERR_DEVICE },        /* connection exception */
        { "40", TG_ERR_DEVICE },        /* transaction rollback */
        { "53", TG_ERR_DEVICE },        /* insufficient resources */
        { "57", TG_ERR_DEVICE },        /* operator intervention */
    };

    for (size_t i = 0; i < TG_COUNT(classes); i++)
        if (strncmp(sqlstate, classes[i].start, strlen(classes[i].start)) == 0)
            return classes[i].status;
    return TG_ERR_STORAGE;
}

enum tg_status fleet_db_status(PGconn *db, const PGresult *result, struct tg_error *error)
{
    ExecStatusType kind = PQresultStatus(result);

    if (kind != PGRES_FATAL_ERROR && kind != PGRES_BAD_RESPONSE)
        return TG_OK;
    const char *sqlstate = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    const char *hint = PQresultErrorField(result, PG_DIAG_MESSAGE_HINT);

    if (!sqlstate || !message)
        return fail_with(error, TG_ERR_DEVICE, PQerrorMessage(db));
    enum tg_status status = fail_with(error, status_of(sqlstate), message);

    if (!hint && status == TG_ERR_CREDENTIAL)
        hint = "connect as the administrator who ran setup";
    return hint ? tg_error_advise(error, "%s", hint) : status;
}

enum tg_status fleet_db_query(PGconn *db, const char *sql, const struct fleet_values *values,
                              PGresult **rows, struct tg_error *error)
{
    static const struct fleet_values none;
    const struct fleet_values *given = values ? values : &none;
    PGresult *result =
        PQexecParams(db, sql, given->count, NULL, given->data, given->sizes, given->formats, 0);
    enum tg_status status = fleet_db_status(db, result, error);

    if (rows)
        *rows = status == TG_OK ? result : NULL;
    if (!rows || status != TG_OK)
        PQclear(result);
    return status;
}

enum tg_status fleet_db_number(PGconn *db, const char *sql, const struct fleet_values *values,
                               int64_t *number, struct tg_error *error)
{
    PGresult *rows;
    enum tg_status status = fleet_db_query(db, sql, values, &rows, error);

    *number = PQntuples(rows) > 0 ? fleet_number_at(rows, 0, 0) : 0;
    PQclear(rows);
    return status;
}

enum tg_status fleet_db_script(PGconn *db, const char *sql, struct tg_error *error)
{
    PGresult *result = PQexec(db, sql);
    enum tg_status status = fleet_db_status(db, result, error);

    PQclear(result);
    return status;
}

int64_t fleet_number_at(const PGresult *rows, int row, int column)
{
    return strtoll(PQgetvalue(rows, row, column), NULL, 10);
}
