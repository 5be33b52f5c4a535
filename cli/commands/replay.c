/* replay: journalled transactions through today's engine. */
#include "terminal/replay.h"

#include <inttypes.h>

#include "cli/commands/commands.h"
#include "cli/commands/log_filter.h"
#include "cli/commands/replay_costs.h"
#include "cli/options.h"
#include "cli/output.h"

/* A line that is lost shows when standard output is flushed, or in the count of differences. */
static void print_difference(void *context, const struct tg_recorded_tap *tap,
                             const char *difference)
{
    const struct cli_call *call = context;
    struct tg_error ignored;

    if (difference && call->json)
        cli_json_print(json_pack("{sIso}", "seq", (json_int_t)tap->seq, "difference",
                                 cli_json_text(difference)),
                       &ignored);
    else if (difference)
        cli_say("#%" PRId64 " differs: %s", tap->seq, difference);
}

static enum tg_status run_replay(struct cli_call *call, struct tg_error *error)
{
    const struct tg_driver *drivers[TG_SCHEMES_MAX];
    struct tg_replay replay = { .drivers = drivers, .report = print_difference, .context = call };
    const char *feed = cli_option(call, "--gtfs");
    struct tg_filter filter;
    struct tg_journal *journal = NULL;
    enum tg_status status = cli_filter_read(call, &filter, error);

    replay.driver_count = tg_catalogue_drivers(drivers);
    if (status == TG_OK)
        status = tg_site_journal(call->site, &journal, error);
    if (status == TG_OK)
        status = feed ? cli_replay_costs(call, feed, &replay, journal, &filter, error)
                      : tg_replay_run(&replay, journal, &filter, error);
    if (status != TG_OK)
        return status;
    if (replay.taps == 0 && (call->card || filter.first_seq)) {
        tg_fail(error, TG_ERR_INPUT, "the journal has no such transaction to replay");
        return tg_error_advise(error, "see what it has with: tapgate log list");
    }
    call->verdict = replay.different > 0 ? CLI_EXIT_DECLINED : CLI_EXIT_DONE;
    if (feed)
        return TG_OK;
    if (call->json)
        return cli_json_print(json_pack("{sIsI}", "replayed", (json_int_t)replay.taps, "different",
                                        (json_int_t)replay.different),
                              error);
    cli_say("Replayed %" PRId64 " transaction%s: %" PRId64 " the same, %" PRId64 " different.",
            replay.taps, cli_plural(replay.taps), replay.taps - replay.different, replay.different);
    return TG_OK;
}

static const struct cli_option options[] = {
    CLI_FILTER_CARD_OPTION,
    { "--gtfs", "FEED", "Show what each card would have paid under this feed", false },
    { 0 },
};

const struct cli_command cli_replay = {
    .name = "replay",
    .usage = "[SEQ | FIRST-LAST] [--card NUMBER] [--gtfs FEED]",
    .options = options,
    .max_arguments = 1,
    .summary = "Run journalled transactions again, and report any difference",
    .details = "The engine is fed the recorded answers, time and rules, and must send the same\n"
               "commands and decide the same. No card, SAM or key is used; nothing is written.\n",
    .examples = "tapgate replay\n"
                "tapgate replay 2-5\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_replay,
};
