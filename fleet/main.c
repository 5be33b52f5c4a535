/* The tapgate-fleet program. */
#include <string.h>

#include "cli/help.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/program.h"
#include "cli/version.h"
#include "fleet/commands.h"
#include "fleet/db.h"

static const struct cli_command *const commands[] = {
    &fleet_setup, &fleet_enrol,     &fleet_push,   &fleet_publish,
    &fleet_pull,  &fleet_reconcile, &fleet_status,
};

static const struct cli_option options[] = {
    { "--db", "CONNINFO", "The database; default libpq's PG* variables", false },
    { "--json", NULL, "Print one JSON object a line", false },
    { "--help", NULL, "Show help", false },
    { "--version", NULL, "Show the version", false },
    { 0 },
};

const struct cli_program cli_program = {
    .name = "tapgate-fleet",
    .summary = "The back office of a fleet of validators, on PostgreSQL",
    .commands = commands,
    .command_count = TG_COUNT(commands),
    .options = options,
    .statuses = "Exit status: 0 done; 1 an alarm, or something else needs attention;\n"
                "2 bad usage or input; 3 the server or storage failed, or refused.\n",
    .examples = "tapgate-fleet --db fares setup\n"
                "tapgate-fleet --db fares enrol 7\n"
                "tapgate-fleet --db service=tapgate push journal.db\n",
    .first_step = "--help",
    .work_record = "status",
};

/* An unquoted --db falls into several words, and the parser would quote the one it cannot place. */
static enum tg_status refuse_loose_password(int argc, char **argv, struct tg_error *error)
{
    for (int i = 1; i < argc; i++)
        if ((strstr(argv[i], "password=") || strstr(argv[i], "://")) &&
            strncmp(argv[i], "--", 2) != 0 && fleet_db_check(argv[i], error) != TG_OK)
            return error->status;
    return TG_OK;
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    if (call->help) {
        cli_help(call);
        return TG_OK;
    }
    if (cli_option(call, "--version")) {
        cli_say("tapgate-fleet " TG_VERSION);
        return TG_OK;
    }
    enum tg_status status = fleet_db_check(cli_option(call, "--db"), error);

    return status == TG_OK ? call->command->run(call, error) : status;
}

int main(int argc, char **argv)
{
    struct cli_call call = { 0 };
    struct tg_error error = { 0 };

    cli_guard_streams();
    enum tg_status status = refuse_loose_password(argc, argv, &error);

    if (status == TG_OK)
        status = cli_call_parse(&call, argc, argv, &error);
    if (status == TG_OK)
        status = run(&call, &error);
    if (status == TG_OK)
        status = cli_output_flush(&error);
    if (status == TG_OK)
        return (int)call.verdict;
    cli_complain(&error);
    return (int)cli_exit_of_status(status);
}
