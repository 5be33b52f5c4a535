/* deny import, add, remove and list. */
#include <inttypes.h>

#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "core/csv.h"

#define SPELLING "Spaces, dashes, leading zeros and the case of letters make no difference.\n"

struct import {
    struct tg_deny_draft *draft;
    int64_t rows;
};

static enum tg_status take_row(void *context, const struct tg_csv_row *row, struct tg_error *error)
{
    struct import *import = context;

    import->rows++;
    return tg_deny_draft_add(import->draft, row->values[0], error);
}

static enum tg_status gather(const struct cli_call *call, struct import *import,
                             struct tg_error *error)
{
    static const struct tg_csv_column column = { "card", true };
    const struct tg_csv_table table = { &column, 1, take_row, import };
    enum tg_status status = tg_deny_draft_open(&import->draft, error);

    if (status == TG_OK)
        status = tg_csv_read_file(call->arguments[0], &table, error);
    if (status != TG_OK || import->rows > 0 || cli_option(call, "--allow-empty"))
        return status;
    tg_fail(error, TG_ERR_INPUT, "%s has no cards, so the deny list is left as it is",
            call->arguments[0]);
    return tg_error_advise(error, "to deny nobody, give --allow-empty");
}

static enum tg_status run_import(struct cli_call *call, struct tg_error *error)
{
    struct tg_deny *list = tg_site_deny(call->site);
    struct tg_deny_summary before, after = { 0 };
    struct import import = { 0 };
    bool was_sound = tg_deny_summarise(list, &before, &(struct tg_error){ 0 }) == TG_OK;
    enum tg_status status = gather(call, &import, error);

    if (status == TG_OK)
        status = tg_deny_replace(list, import.draft, 0, error);
    tg_deny_draft_close(import.draft);
    if (status == TG_OK)
        status = tg_deny_summarise(list, &after, error);
    if (status != TG_OK)
        return status;
    if (call->json)
        return cli_json_print(json_pack("{sIsIso}", "rows", (json_int_t)import.rows, "cards",
                                        (json_int_t)after.cards, "before",
                                        was_sound ? json_integer(before.cards) : json_null()),
                              error);
    cli_say("Replaced the deny list: it has %" PRId64 " card%s, from %" PRId64 " row%s.",
            after.cards, cli_plural(after.cards), import.rows, cli_plural(import.rows));
    if (was_sound)
        cli_say("It had %" PRId64 " before.", before.cards);
    else
        cli_say("The list before it could not be read.");
    return TG_OK;
}

static const struct cli_option import_options[] = {
    { "--allow-empty", NULL, "Take a file with no cards, and so deny nobody", false },
    { 0 },
};

const struct cli_command cli_deny_import = {
    .name = "deny import",
    .usage = "FILE [--allow-empty]",
    .min_arguments = 1,
    .max_arguments = 1,
    .options = import_options,
    .lacks = { "--card" },
    .summary = "Replace the deny list by the cards in a CSV file",
    .details = "FILE has a column named card, and at most 50 million rows. After any mistake\n"
               "in it the old list stays. A running validator uses the new list from its next\n"
               "tap.\n" SPELLING,
    .examples = "tapgate deny import stolen.csv\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_import,
};

static enum tg_status edit(struct cli_call *call, enum tg_deny_change change,
                           struct tg_error *error)
{
    static const char *const news[][2] = {
        [TG_DENY_ADD] = { "was on the deny list already", "is now on the deny list" },
        [TG_DENY_REMOVE] = { "was not on the deny list", "is now off the deny list" },
    };
    bool changed[CLI_ARGUMENTS_MAX] = { 0 };
    char card[TG_CARD_ID_SIZE];
    enum tg_status status = tg_deny_edit(tg_site_deny(call->site), change, call->arguments,
                                         call->argument_count, changed, error);

    for (size_t i = 0; status == TG_OK && i < call->argument_count; i++) {
        tg_deny_spell(call->arguments[i], card, error);
        if (call->json)
            status = cli_json_print(json_pack("{sssbsb}", "card", card, "denied",
                                              change == TG_DENY_ADD, "changed", changed[i]),
                                    error);
        else
            cli_say("Card %s %s.", card, news[change][changed[i]]);
    }
    return status;
}

static enum tg_status run_add(struct cli_call *call, struct tg_error *error)
{
    return edit(call, TG_DENY_ADD, error);
}

static enum tg_status run_remove(struct cli_call *call, struct tg_error *error)
{
    return edit(call, TG_DENY_REMOVE, error);
}

const struct cli_command cli_deny_add = {
    .name = "deny add",
    .usage = "NUMBER...",
    .min_arguments = 1,
    .max_arguments = CLI_ARGUMENTS_MAX,
    .lacks = { "--card" },
    .summary = "Put cards on the deny list",
    .details = SPELLING "Each argument is one card, so quote a number that has spaces.\n",
    .examples = "tapgate deny add 1000000000000002\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_add,
};

const struct cli_command cli_deny_remove = {
    .name = "deny remove",
    .usage = "NUMBER...",
    .min_arguments = 1,
    .max_arguments = CLI_ARGUMENTS_MAX,
    .lacks = { "--card" },
    .summary = "Take cards off the deny list",
    .details = SPELLING "Each argument is one card, so quote a number that has spaces.\n",
    .examples = "tapgate deny remove 1000000000000002\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_remove,
};

static enum tg_status print_card(void *context, const char *card, struct tg_error *error)
{
    const struct cli_call *call = context;

    if (call->json)
        return cli_json_print(json_pack("{so}", "card", cli_json_text(card)), error);
    cli_say("%s", card);
    return cli_output_check(error);
}

static enum tg_status run_list(struct cli_call *call, struct tg_error *error)
{
    struct tg_deny *list = tg_site_deny(call->site);
    struct tg_deny_summary summary;

    if (tg_deny_summarise(list, &summary, error) != TG_OK)
        return error->status;
    if (!call->json)
        cli_say("card");
    return tg_deny_walk(list, print_card, call, error);
}

const struct cli_command cli_deny_list = {
    .name = "deny list",
    .usage = "",
    .lacks = { "--card" },
    .summary = "Print the deny list, as a CSV file that deny import takes",
    .details = "Numbers are shown without leading zeros.\n",
    .examples = "tapgate deny list\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_list,
};
