/* report: the journal drawn as one HTML page. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/commands/log_filter.h"
#include "cli/new_file.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/report/page.h"
#include "cli/site/list.h"

struct reporting {
    struct tg_journal *journal;
    struct tg_filter filter;
    struct tg_list scope;
    struct report_tally tally;
};

/* The page names its filters, so that a part is not taken for the whole. */
static void describe_scope(const struct cli_call *call, struct tg_list *scope)
{
    static const char *const bounds[] = { "--from", "--until", "--outcome" };
    const struct tg_config *config = tg_site_config(call->site);

    tg_list_add(scope, "Terminal %" PRId64, config->rules.terminal.id);
    if (call->argument_count > 0)
        tg_list_add(scope, "only seq %s", call->arguments[0]);
    if (call->card)
        tg_list_add(scope, "only one card");
    for (size_t i = 0; i < TG_COUNT(bounds); i++) {
        const char *values[CLI_OPTIONS_MAX];
        size_t count = cli_option_values(call, bounds[i], values);

        for (size_t k = 0; k < count; k++)
            tg_list_add(scope, "%s %s", bounds[i] + strlen("--"), values[k]);
    }
    if (cli_option(call, "--owed"))
        tg_list_add(scope, "only what is owed");
}

static enum tg_status fill(void *context, FILE *out, struct tg_error *error)
{
    struct reporting *reporting = context;
    enum tg_status status = tg_journal_survey(reporting->journal, &reporting->filter,
                                              report_tally_add, &reporting->tally, error);

    if (status == TG_OK)
        report_write(out, &reporting->tally, reporting->scope.text);
    return status;
}

static enum tg_status report(struct cli_call *call, const char *path, struct reporting *reporting,
                             struct tg_error *error)
{
    describe_scope(call, &reporting->scope);
    if (cli_filter_read(call, &reporting->filter, error) != TG_OK ||
        tg_site_journal(call->site, &reporting->journal, error) != TG_OK ||
        cli_file_fill(path, fill, reporting, error) != TG_OK)
        return error->status;
    int64_t count = reporting->tally.transactions;

    if (call->json)
        return cli_json_print(
            json_pack("{sosI}", "file", cli_json_text(path), "transactions", (json_int_t)count),
            error);
    cli_say("Wrote %s, of %" PRId64 " transaction%s.", path, count, cli_plural(count));
    return TG_OK;
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    const char *path = cli_option(call, "--out");

    if (!path)
        return cli_misuse(call, error, "report needs --out FILE");
    struct reporting *reporting = calloc(1, sizeof *reporting);
    enum tg_status status =
        reporting ? report(call, path, reporting, error) : tg_fail_memory(error);

    free(reporting);
    return status;
}

static const struct cli_option options[] = {
    { "--out", "FILE", "The page to write, which must be new", false },
    CLI_FILTER_OPTIONS,
    { 0 },
};

const struct cli_command cli_report = {
    .name = "report",
    .usage = "--out FILE " CLI_FILTER_USAGE,
    .max_arguments = 1,
    .options = options,
    .summary = "Draw the journal as one HTML page",
    .details = "It shows revenue and taps by hour, refusals, open doubts, refunds owed and how\n"
               "long taps took.\n",
    .examples = "tapgate report --out report.html\n"
                "tapgate report --from 2026-01-01 --until 2026-01-31 --out january.html\n",
    .needs = CLI_NEEDS_SITE,
    .run = run,
};
