/* The administrator's first steps: setup and enrol. */
#include <inttypes.h>

#include "cli/options.h"
#include "cli/output.h"
#include "fleet/commands.h"
#include "fleet/schema.h"

static enum tg_status setup(struct cli_call *call, struct tg_error *error)
{
    PGconn *db;
    int64_t applied = 0;
    enum tg_status status = fleet_db_connect(call, &db, error);

    if (status == TG_OK)
        status = fleet_schema_migrate(db, &applied, error);
    PQfinish(db);
    if (status != TG_OK)
        return status;
    if (call->json)
        return cli_json_print(
            json_pack("{sisI}", "schema", fleet_schema_version(), "applied", (json_int_t)applied),
            error);
    cli_say("schema %d: %" PRId64 " migration%s applied", fleet_schema_version(), applied,
            cli_plural(applied));
    return TG_OK;
}

const struct cli_command fleet_setup = {
    .name = "setup",
    .usage = "",
    .summary = "Create the schema tapgate, or bring it up to date",
    .details = "Whoever runs it first owns the schema, and is the fleet's administrator.\n"
               "It does all or nothing, and may be run again.\n",
    .examples = "tapgate-fleet --db fares setup\n",
    .run = setup,
};

static enum tg_status enrol(struct cli_call *call, struct tg_error *error)
{
    struct fleet_values values = { 0 };
    PGconn *db = NULL;
    PGresult *role = NULL;
    int64_t terminal;
    enum tg_status status =
        cli_number_parse("TERMINAL", call->arguments[0], 1, FLEET_TERMINAL_MAX, &terminal, error);

    fleet_add_number(&values, terminal);
    if (status == TG_OK)
        status = fleet_open(call, &db, error);
    if (status == TG_OK)
        status = fleet_db_query(db, "SELECT tapgate.enrol($1)", &values, &role, error);
    if (status == TG_OK && call->json)
        status = cli_json_print(
            json_pack("{sIss}", "terminal", (json_int_t)terminal, "role", PQgetvalue(role, 0, 0)),
            error);
    else if (status == TG_OK)
        cli_say("terminal %" PRId64 " connects as the role %s", terminal, PQgetvalue(role, 0, 0));
    PQclear(role);
    PQfinish(db);
    return status;
}

const struct cli_command fleet_enrol = {
    .name = "enrol",
    .usage = "TERMINAL",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "Make the role with which one terminal pushes and pulls",
    .details = "TERMINAL is the id in its terminal.ini. The role has no password: give it a\n"
               "client certificate, or set one with psql's \\password.\n",
    .examples = "tapgate-fleet --db fares enrol 7\n",
    .run = enrol,
};
