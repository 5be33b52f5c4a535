/* loyalty: the rules by which a GemClub card turns money paid into points. */
#include <inttypes.h>

#include "cli/await.h"
#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "core/scheme/gemclub_profile.h"
#include "issuer/scheme/gemclub_rules.h"
#include "terminal/reward.h"

static enum tg_status parse_rule(const struct cli_call *call, uint8_t *sfi, struct tg_error *error)
{
    int64_t number = 0;
    enum tg_status status =
        cli_number_parse("RULE", call->arguments[0], 1, GEMCLUB_SFI_MAX, &number, error);

    *sfi = (uint8_t)number;
    return status;
}

/* Any other card is refused before it is sent a command that might mean something else to it. */
static enum tg_status open_card(struct cli_call *call, struct tg_link **card,
                                struct tg_error *error)
{
    const struct tg_rules *rules = &tg_site_config(call->site)->rules;
    const struct tg_system *system = NULL;
    struct tg_statement statement;

    if (tg_site_system(call->site, gemclub_scheme.name, &system, error) != TG_OK ||
        tg_site_card(call->site, call->card, card, error) != TG_OK ||
        cli_await_card(call, *card, error) != TG_OK)
        return error->status;
    enum tg_status status =
        tg_statement_read(tg_rules_scheme(rules, gemclub_scheme.name), 1, *card, &statement, error);

    if (status != TG_ERR_REFUSED)
        return status;
    tg_fail(error, TG_ERR_INPUT, "%s is not a loyalty card of this site", (*card)->name);
    return tg_error_advise(error, "issue one with: tapgate card issue --scheme gemclub");
}

static enum tg_status open_with_keys(struct cli_call *call, struct tg_issuing *issuing,
                                     struct tg_link **card, struct tg_error *error)
{
    if (open_card(call, card, error) != TG_OK)
        return error->status;
    return tg_site_issuing(call->site, tg_catalogue_find(gemclub_scheme.name), issuing, error);
}

static enum tg_status print_macro(struct cli_call *call, uint8_t sfi,
                                  const struct gemclub_macro *macro, struct tg_error *error)
{
    const struct tg_rules *rules = &tg_site_config(call->site)->rules;
    bool awards = macro->action == GEMCLUB_AWARD && macro->counter == GEMCLUB_SFI_POINTS;
    char unit[TG_MONEY_TEXT_SIZE];

    if (call->json)
        return cli_json_print(json_pack("{sisIsIsb}", "rule", sfi, "points",
                                        (json_int_t)macro->points, "per", (json_int_t)macro->unit,
                                        "awards", awards),
                              error);
    if (!awards)
        cli_say("Rule %-2d  awards no points, and is not run", sfi);
    else if (macro->unit == 0)
        cli_say("Rule %-2d  %" PRIu32 " point%s for each fare", sfi, macro->points,
                cli_plural(macro->points));
    else
        cli_say("Rule %-2d  %" PRIu32 " point%s for each whole %s %s paid", sfi, macro->points,
                cli_plural(macro->points), tg_money_format(macro->unit, rules->digits, unit),
                rules->terminal.currency);
    return cli_output_check(error);
}

static enum tg_status run_rule(struct cli_call *call, struct tg_error *error)
{
    const char *points_text = cli_option(call, "--points");
    const char *unit_text = cli_option(call, "--per");
    int64_t points = 0, unit = 0;
    uint8_t sfi = 0;
    struct tg_issuing issuing;
    struct tg_link *card = NULL;
    char most[TG_MONEY_TEXT_SIZE];

    if (!points_text)
        return cli_misuse(call, error, "loyalty rule needs --points N");
    if (parse_rule(call, &sfi, error) != TG_OK ||
        cli_number_parse("--points", points_text, 1, GEMCLUB_POINTS_MAX, &points, error) != TG_OK ||
        (unit_text && cli_amount_parse(call, unit_text, &unit, error) != TG_OK))
        return error->status;
    if (unit_text && (unit == 0 || unit > GEMCLUB_POINTS_MAX))
        return cli_misuse(
            call, error, "--per must be above zero, and at most %s",
            tg_money_format(GEMCLUB_POINTS_MAX, tg_site_config(call->site)->rules.digits, most));
    struct gemclub_macro macro = { GEMCLUB_AWARD, GEMCLUB_SFI_POINTS, (uint32_t)unit,
                                   (uint32_t)points };
    struct gemclub_card_rule rule = { sfi, .version = 1, .macros = { macro }, .macro_count = 1 };

    if (open_with_keys(call, &issuing, &card, error) != TG_OK ||
        gemclub_create_rule(&issuing, card, &rule, error) != TG_OK)
        return error->status;
    return print_macro(call, sfi, &macro, error);
}

static const struct cli_option rule_options[] = {
    { "--points", "N", "How many points it awards", false },
    { "--per", "AMOUNT", "For each whole AMOUNT paid; default once a fare", false },
    { 0 },
};

const struct cli_command cli_loyalty_rule = {
    .name = "loyalty rule",
    .usage = "RULE --points N [--per AMOUNT]",
    .min_arguments = 1,
    .max_arguments = 1,
    .options = rule_options,
    .summary = "Put a rule for earning points on a GemClub card",
    .details = "RULE is a number from 1 to 30 that the card does not use yet. This reads\n"
               "keys.ini. The MACs are tapgate's own, and a real card will reject them.\n",
    .examples = "tapgate loyalty rule 1 --points 10 --card club.emu\n"
                "tapgate loyalty rule 2 --points 3 --per 0.50 --card club.emu\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_rule,
};

static enum tg_status run_list(struct cli_call *call, struct tg_error *error)
{
    struct tg_link *card = NULL;
    struct gemclub_card_rules rules = { 0 };
    enum tg_status status = open_card(call, &card, error);

    if (status == TG_OK)
        status = gemclub_list_rules(card, &rules, error);
    for (size_t i = 0; i < rules.count; i++)
        for (size_t k = 0; status == TG_OK && k < rules.items[i].macro_count; k++)
            status = print_macro(call, rules.items[i].sfi, &rules.items[i].macros[k], error);
    if (status == TG_OK && rules.count == 0 && !call->json)
        cli_say("The card has no rules.");
    return status;
}

const struct cli_command cli_loyalty_list = {
    .name = "loyalty list",
    .usage = "",
    .summary = "Show a GemClub card's rules",
    .examples = "tapgate loyalty list --card club.emu\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_list,
};

static enum tg_status run_delete(struct cli_call *call, struct tg_error *error)
{
    uint8_t sfi = 0;
    struct tg_issuing issuing;
    struct tg_link *card = NULL;

    if (parse_rule(call, &sfi, error) != TG_OK ||
        open_with_keys(call, &issuing, &card, error) != TG_OK ||
        gemclub_delete_rule(&issuing, card, sfi, error) != TG_OK)
        return error->status;
    if (call->json)
        return cli_json_print(json_pack("{sssi}", "done", "deleted", "rule", sfi), error);
    cli_say("Deleted rule %d.", sfi);
    return TG_OK;
}

const struct cli_command cli_loyalty_delete = {
    .name = "loyalty delete",
    .usage = "RULE",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "Take a rule off a GemClub card",
    .details = "The points that it awarded stay. This reads keys.ini.\n",
    .examples = "tapgate loyalty delete 2 --card club.emu\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_delete,
};

static enum tg_status find_fare(struct cli_call *call, const char *seq, struct tg_request *request,
                                struct tg_error *error)
{
    struct tg_journal *journal = NULL;

    if (cli_number_parse("--for", seq, 1, INT64_MAX, &request->fare, error) != TG_OK ||
        tg_site_journal(call->site, &journal, error) != TG_OK)
        return error->status;
    return tg_reward_fare(journal, request->fare, &request->purchase, error);
}

static enum tg_status run_run(struct cli_call *call, struct tg_error *error)
{
    struct tg_request request = { .kind = TG_KIND_CREDIT };
    const char *seq = cli_option(call, "--for");

    if ((seq != NULL) == (call->argument_count > 1))
        return cli_misuse(call, error, "loyalty run takes either an AMOUNT or --for SEQ");
    if (parse_rule(call, &request.rule, error) != TG_OK)
        return error->status;
    enum tg_status status =
        seq ? find_fare(call, seq, &request, error)
            : cli_amount_parse(call, call->arguments[1], &request.purchase, error);

    return status == TG_OK ? cli_transact(call, &request, error) : status;
}

static const struct cli_option run_options[] = {
    { "--for", "SEQ", "What that tap or debit paid; it earns points once", false },
    { 0 },
};

const struct cli_command cli_loyalty_run = {
    .name = "loyalty run",
    .usage = "RULE AMOUNT | RULE --for SEQ",
    .min_arguments = 1,
    .max_arguments = 2,
    .options = run_options,
    .summary = "Have a card award itself a rule's points for money paid",
    .details = "AMOUNT is in major units of the site's currency. No money moves. It is\n"
               "journalled as a credit of points, and needs the credit SAM.\n",
    .examples = "tapgate loyalty run 1 --for 7 --card club.emu\n"
                "tapgate loyalty run 2 4.50 --card club.emu\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_run,
};
