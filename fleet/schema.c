#include "fleet/schema.h"

#include <inttypes.h>
#include <string.h>

/* The lock, whose number spells "tapgate", makes two setups take turns. */
static const char preamble[] =
    "BEGIN; SET LOCAL standard_conforming_strings = on;"
    "SELECT pg_advisory_xact_lock(x'74617067617465'::bigint);"
    "CREATE SCHEMA IF NOT EXISTS tapgate;"
    "CREATE TABLE IF NOT EXISTS tapgate.migrations (number integer PRIMARY KEY,"
    " topic text NOT NULL, applied_at timestamptz NOT NULL DEFAULT now())";

/* PostgreSQL lets everybody run a new function. */
static const char conclusion[] = "REVOKE ALL ON ALL ROUTINES IN SCHEMA tapgate FROM PUBLIC; COMMIT";

int fleet_schema_version(void)
{
    return fleet_migrations[fleet_migration_count - 1].number;
}

static enum tg_status refuse_newer(int64_t version, struct tg_error *error)
{
    tg_fail(error, TG_ERR_STORAGE,
            "the database has schema %" PRId64 ", which is newer than this program's %d", version,
            fleet_schema_version());
    return tg_error_advise(error, "upgrade tapgate-fleet; nothing was changed");
}

static enum tg_status apply(PGconn *db, const struct fleet_migration *migration, int64_t *applied,
                            struct tg_error *error)
{
    struct fleet_values values = { 0 };
    int64_t is_new;

    fleet_add_number(&values, migration->number);
    fleet_add_text(&values, migration->topic);
    enum tg_status status = fleet_db_number(
        db, "INSERT INTO tapgate.migrations VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING 1",
        &values, &is_new, error);

    if (status != TG_OK || !is_new)
        return status;
    ++*applied;
    if (fleet_db_script(db, (const char *)migration->sql, error) != TG_OK)
        return tg_error_locate(error, "migration %d (%s)", migration->number, migration->topic);
    return TG_OK;
}

enum tg_status fleet_schema_migrate(PGconn *db, int64_t *applied, struct tg_error *error)
{
    const char *encoding = PQparameterStatus(db, "server_encoding");
    int64_t version = 0;

    *applied = 0;
    if (!encoding || strcmp(encoding, "UTF8") != 0) {
        tg_fail(error, TG_ERR_INPUT, "the database's encoding is not UTF8");
        return tg_error_advise(error, "make one with: createdb -E UTF8 -T template0 NAME");
    }
    enum tg_status status = fleet_db_script(db, preamble, error);

    if (status == TG_OK)
        status = fleet_db_number(db, "SELECT max(number) FROM tapgate.migrations", NULL, &version,
                                 error);
    if (status == TG_OK && version > fleet_schema_version())
        return refuse_newer(version, error);
    for (size_t i = 0; status == TG_OK && i < fleet_migration_count; i++)
        status = apply(db, &fleet_migrations[i], applied, error);
    return status == TG_OK ? fleet_db_script(db, conclusion, error) : status;
}

static enum tg_status check_version(PGconn *db, struct tg_error *error)
{
    int64_t exists, version = 0;
    enum tg_status status = fleet_db_number(
        db, "SELECT 1 FROM pg_namespace WHERE nspname = 'tapgate'", NULL, &exists, error);

    if (status == TG_OK && exists)
        status = fleet_db_number(db, "SELECT tapgate.schema_version()", NULL, &version, error);
    if (status != TG_OK || version == fleet_schema_version())
        return status;
    if (version > fleet_schema_version())
        return refuse_newer(version, error);
    tg_fail(error, TG_ERR_INPUT, "the database has %s tapgate schema", exists ? "an older" : "no");
    return tg_error_advise(error, "as its administrator, run: tapgate-fleet setup");
}

enum tg_status fleet_open(const struct cli_call *call, PGconn **db, struct tg_error *error)
{
    enum tg_status status = fleet_db_connect(call, db, error);

    if (status == TG_OK)
        status = check_version(*db, error);
    if (status != TG_OK) {
        PQfinish(*db);
        *db = NULL;
    }
    return status;
}
