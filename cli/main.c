/* The tapgate program: parse the call, open what its command needs, run it, report. */
#include <signal.h>

#include "cli/help.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/program.h"
#include "cli/version.h"

static enum tg_status open_site(struct cli_call *call, struct tg_error *error)
{
    if (!call->source.config)
        call->source.config = tg_config_search();
    if (call->source.config || call->command->needs != CLI_NEEDS_SITE)
        return tg_site_open(&call->source, &call->site, error);
    tg_fail(error, TG_ERR_INPUT, TG_CONFIG_MISSING);
    return tg_error_advise(error, "go to a site's folder, give --config FILE, or make a site with: "
                                  "tapgate init DIR");
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    const sigset_t held = cli_held_signals();

    if (call->help) {
        cli_help(call);
        return TG_OK;
    }
    if (cli_option(call, "--version")) {
        cli_say("tapgate " TG_VERSION);
        return TG_OK;
    }
    if (cli_take_site_options(call, error) != TG_OK)
        return error->status;
    if (call->command->runs_to_its_end)
        sigprocmask(SIG_BLOCK, &held, NULL);
    if (call->command->needs != CLI_NEEDS_NOTHING && open_site(call, error) != TG_OK)
        return error->status;
    return call->command->run(call, error);
}

int main(int argc, char **argv)
{
    struct cli_call call = { 0 };
    struct tg_error error = { 0 };

    cli_guard_streams();
    enum tg_status status = cli_call_parse(&call, argc, argv, &error);

    if (status == TG_OK)
        status = run(&call, &error);
    if (status == TG_OK)
        status = cli_output_flush(&error);
    tg_site_close(call.site);
    if (status != TG_OK)
        cli_complain(&error);
    /* That money may have moved matters more than whatever failed afterwards. */
    if (status == TG_OK || call.verdict == CLI_EXIT_IN_DOUBT)
        return (int)call.verdict;
    return (int)cli_exit_of_status(status);
}
