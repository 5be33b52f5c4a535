/* init: a new site, and what to try next. */
#include <stdio.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/site/create.h"
#include "cli/site/list.h"

static enum tg_status print_json(const struct tg_config *config, struct tg_error *error)
{
    json_t *object = json_object();
    json_t *schemes = json_array();

    for (size_t i = 0; i < config->rules.scheme_count; i++)
        cli_json_append(&schemes, json_string(config->rules.schemes[i].driver->scheme->name));
    cli_json_set(&object, "config", cli_json_text(config->path));
    cli_json_set(&object, "schemes", schemes);
    cli_json_set(&object, "currency", cli_json_text(config->rules.terminal.currency));
    cli_json_set(&object, "timezone", cli_json_text(config->rules.terminal.timezone));
    return cli_json_print(object, error);
}

static void print_text(const char *folder, const struct tg_config *config)
{
    const struct tg_rules *rules = &config->rules;
    const char *quote = strpbrk(folder, " \"$&()*;<>?[\\]`|") ? "'" : "";
    bool points = rules->schemes[0].driver->scheme->counts_points;
    char amount[TG_MONEY_TEXT_SIZE];

    cli_say("Made a site in %s: %s, time zone %s.", folder, rules->terminal.currency,
            rules->terminal.timezone);
    cli_say("  %-22s its settings, and the PIN of its SAMs", TG_CONFIG_NAME);
    cli_say("  %-22s its master keys; keep them off validators", TG_KEYS_NAME);
    cli_say("  %-22s its journal", rules->terminal.journal);
    for (size_t i = 0; i < rules->scheme_count; i++) {
        struct tg_list roles = { 0 };
        char files[TG_SCHEME_NAME_SIZE + sizeof "-*.sam"];

        for (enum tg_role role = 0; role < TG_ROLES; role++)
            if (config->sams[i][role][0])
                tg_list_add(&roles, "%s", tg_role_name(role));
        snprintf(files, sizeof files, "%s-*.sam", rules->schemes[i].driver->scheme->name);
        cli_say("  %-22s virtual SAMs: %s", files, roles.text);
    }
    cli_say("%s", "");
    cli_say("Next:");
    cli_say("  cd %s%s%s", quote, folder, quote);
    cli_say("  tapgate card issue --scheme %s --id 1000000000000001 --card card.emu",
            rules->schemes[0].driver->scheme->name);
    cli_say("  tapgate credit %s --card card.emu",
            points ? "100" : tg_money_format(10 * rules->fares.flat, rules->digits, amount));
    cli_say("  tapgate %s --card card.emu", points ? "debit 30" : "tap");
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    const char *schemes[CLI_OPTIONS_MAX];
    struct tg_site_plan plan = {
        .folder = call->arguments[0],
        .schemes = schemes,
        .scheme_count = cli_option_values(call, "--scheme", schemes),
        .keys = cli_option(call, "--keys"),
        .overrides = call->source.overrides,
        .at = call->source.at,
        .wrap = call->source.wrap,
    };

    if (tg_site_create(&plan, &call->site, error) != TG_OK)
        return error->status;
    if (call->json)
        return print_json(tg_site_config(call->site), error);
    print_text(plan.folder, tg_site_config(call->site));
    return TG_OK;
}

static const struct cli_option options[] = {
    { "--scheme", "S", "A scheme to take; may be repeated; default all", true },
    { "--keys", "FILE", "Master keys to use; those it lacks are random", false },
    { 0 },
};

const struct cli_command cli_init = {
    .name = "init",
    .usage = "DIR [--scheme S]... [--keys FILE]",
    .min_arguments = 1,
    .max_arguments = 1,
    .options = options,
    .lacks = { "--card", "--config" },
    .summary = "Make a site: keys, configuration, virtual SAMs and a journal",
    .details = "DIR must be missing or empty. What --set gives is written into terminal.ini.\n",
    .examples = "tapgate init site\n"
                "tapgate init site --set terminal.currency=SGD --set fares.flat=1.10\n",
    .runs_to_its_end = true,
    .run = run,
};
