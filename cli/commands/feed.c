/* feed check: whether the site could take taps with its feed. */
#include "cli/commands/commands.h"
#include "cli/output.h"

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    const struct tg_config *config = tg_site_config(call->site);
    const char *feed = config->rules.fares.gtfs;

    if (!feed[0]) {
        tg_fail(error, TG_ERR_INPUT, "this site has no feed");
        return tg_error_advise(error, "name one with --set fares.gtfs=FEED");
    }
    if (tg_site_load_tariff(call->site, error) != TG_OK)
        return error->status;
    cli_feed_notes(&config->notes);
    if (call->json)
        return cli_json_print(json_pack("{so}", "feed", cli_json_text(feed)), error);
    cli_say("This terminal can take taps with %s.", feed);
    return TG_OK;
}

const struct cli_command cli_feed_check = {
    .name = "feed check",
    .usage = "",
    .lacks = { "--card" },
    .summary = "Check that this terminal could take taps with its feed",
    .details = "Loads fares.gtfs as `run` would, with the site's currency, stop and route. It\n"
               "opens no device and no journal, so it works beside a running validator.\n",
    .examples = "tapgate feed check --set fares.gtfs=next.zip\n",
    .needs = CLI_NEEDS_SITE,
    .run = run,
};
