/* status: which terminals need attention. */
#include "cli/options.h"
#include "cli/output.h"
#include "fleet/commands.h"
#include "fleet/schema.h"

enum {
    HOURS_DEFAULT = 24,
    HOURS_MAX = 24 * 366,
};

/* The columns of the query. */
enum {
    TERMINAL,
    CONTACT,
    RECORD,
    ALARMS,
    DENY,
    FEED,
    REFUSAL,
    CONCERNS,
    OBJECT
};

#define UTC(column) "to_char(" column " AT TIME ZONE 'UTC', 'YYYY-MM-DD\"T\"HH24:MI:SS\"Z\"')"
#define NEWEST(kind) "(SELECT max(version) FROM tapgate.publications WHERE kind = '" kind "')"

/* clang-format off */
static const char query[] =
    "SELECT terminal, last_contact, last_record, alarms, deny, feed, refusal,"
    "  array_to_string(attention, ', '), to_json(line) FROM ("
    " SELECT terminal, " UTC("contact_at") " AS last_contact, " UTC("pushed_at") " AS last_push, "
       UTC("record_at") " AS last_record, alarms, deny, feed, refusal, array_remove(ARRAY["
    "   CASE WHEN pushed_at IS NULL OR pushed_at < now() - $1 * interval '1 hour'"
    "        THEN 'silent' END,"
    "   CASE WHEN alarms > 0 THEN 'alarms' END,"
    "   CASE WHEN deny IS DISTINCT FROM " NEWEST("deny") " THEN 'deny' END,"
    "   CASE WHEN feed IS DISTINCT FROM " NEWEST("feed") " THEN 'feed' END,"
    "   CASE WHEN refusal IS NOT NULL THEN 'refusal' END], NULL) AS attention"
    " FROM tapgate.standing) line ORDER BY terminal";
/* clang-format on */

#define LINE "%8s  %-20s  %-20s  %6s  %4s  %4s  %s"

static const char *cell(const PGresult *rows, int row, int column)
{
    return PQgetlength(rows, row, column) == 0 ? "-" : PQgetvalue(rows, row, column);
}

static void print_line(const PGresult *rows, int row)
{
    if (row == 0)
        cli_say(LINE, "terminal", "last contact", "last record", "alarms", "deny", "feed",
                "attention");
    cli_say(LINE, cell(rows, row, TERMINAL), cell(rows, row, CONTACT), cell(rows, row, RECORD),
            cell(rows, row, ALARMS), cell(rows, row, DENY), cell(rows, row, FEED),
            cell(rows, row, CONCERNS));
    if (!PQgetisnull(rows, row, REFUSAL))
        cli_say("%10s%s", "", cell(rows, row, REFUSAL));
}

static enum tg_status report(struct cli_call *call, const PGresult *rows, struct tg_error *error)
{
    int concerns = 0;

    for (int row = 0; row < PQntuples(rows); row++) {
        concerns += PQgetlength(rows, row, CONCERNS) > 0;
        if (!call->json)
            print_line(rows, row);
        else if (cli_json_print(json_loads(PQgetvalue(rows, row, OBJECT), 0, NULL), error) != TG_OK)
            return error->status;
    }
    if (!call->json)
        cli_say("terminals that need attention: %d of %d", concerns, PQntuples(rows));
    call->verdict = concerns > 0 ? CLI_EXIT_DECLINED : CLI_EXIT_DONE;
    return TG_OK;
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    const char *given = cli_option(call, "--hours");
    struct fleet_values values = { 0 };
    int64_t hours = HOURS_DEFAULT;
    PGconn *db = NULL;
    PGresult *rows = NULL;

    if (given && cli_number_parse("--hours", given, 1, HOURS_MAX, &hours, error) != TG_OK)
        return error->status;
    fleet_add_number(&values, hours);
    enum tg_status status = fleet_open(call, &db, error);

    if (status == TG_OK)
        status = fleet_db_query(db, query, &values, &rows, error);
    if (status == TG_OK)
        status = report(call, rows, error);
    PQclear(rows);
    PQfinish(db);
    return status;
}

static const struct cli_option options[] = {
    { "--hours", "N", "How long a terminal may go without a push; default 24", false },
    { 0 },
};

const struct cli_command fleet_status = {
    .name = "status",
    .usage = "[--hours N]",
    .options = options,
    .summary = "Show which terminals are behind",
    .details = "A terminal needs attention if it is silent, has alarms, or lacks the newest\n"
               "deny list or feed. Any such makes the status 1.\n",
    .examples = "tapgate-fleet --db fares status --hours 72\n",
    .run = run,
};
