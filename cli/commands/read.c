#include "cli/await.h"
#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "core/dump.h"
#include "terminal/statement.h"

static json_t *statement_json(const struct tg_statement *statement)
{
    char time[TG_TIME_TEXT_SIZE];
    json_t *object = json_object();
    json_t *history = json_array();

    for (size_t i = 0; i < statement->history_count; i++) {
        const struct tg_history_line *line = &statement->history[i];

        cli_json_append(&history, json_pack("{sssI}", "time", tg_wall_format(line->wall, time),
                                            "amount", (json_int_t)line->amount));
    }
    cli_json_set(&object, "scheme", json_string(statement->scheme->name));
    cli_json_set(&object, "card", cli_json_text(statement->card));
    cli_json_set(&object, "balance", json_integer(statement->balance));
    cli_json_set(&object, "expires", json_string(tg_day_format(statement->expiry, time)));
    cli_json_set(&object, "history", history);
    if (statement->blocked)
        cli_json_set(&object, "blocked", json_true());
    if (statement->autoload != 0)
        cli_json_set(&object, "autoload", json_integer(statement->autoload));
    return object;
}

/* A card does not say what its currency is, so amounts have the site's decimals and no code. */
static void print_text(const struct tg_statement *statement, struct tg_site *site)
{
    const struct tg_clock *clock = tg_site_clock(site);
    int digits = tg_site_config(site)->rules.digits;
    bool expired = statement->expiry < tg_time_day(clock->now(clock).time);
    char time[TG_TIME_TEXT_SIZE];
    char amount[TG_MONEY_TEXT_SIZE];

    cli_say("Card      %s (%s)%s", statement->card, statement->scheme->name,
            statement->blocked ? ", blocked" : "");
    cli_say("Balance   %s", tg_money_format(statement->balance, digits, amount));
    cli_say("%-9s %s", expired ? "Expired" : "Expires", tg_day_format(statement->expiry, time));
    if (statement->autoload != 0)
        cli_say("Autoload  %s", tg_money_format(statement->autoload, digits, amount));
    cli_say("History   %s", statement->history_count > 0 ? "newest first" : "none");
    for (size_t i = 0; i < statement->history_count; i++) {
        const struct tg_history_line *line = &statement->history[i];

        cli_say("  %s %10s  %s", tg_wall_format(line->wall, time),
                tg_money_format(line->amount, digits, amount), line->what ? line->what : "");
    }
}

static enum tg_status read_card(struct tg_link *card, struct tg_statement *statement,
                                struct tg_error *error)
{
    const struct tg_driver *drivers[TG_SCHEMES_MAX];
    size_t count = tg_catalogue_drivers(drivers);
    enum tg_status status = tg_statement_read(drivers, count, card, statement, error);

    /* An unknown card is a finding, not a fault. */
    if (status == TG_ERR_REFUSED)
        status = error->status = TG_ERR_CHECK;
    return status;
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    const char *save = cli_option(call, "--save");
    struct tg_statement statement;
    struct tg_link *card = NULL;
    struct tg_link *recorder = NULL;
    enum tg_status status = tg_site_card(call->site, call->card, &card, error);

    if (status == TG_OK)
        status = cli_await_card(call, card, error);
    if (status == TG_OK && save)
        status = tg_dump_record(card, &recorder, error);
    if (status == TG_OK)
        status = read_card(save ? recorder : card, &statement, error);
    if (status == TG_OK && save)
        status = tg_dump_save(recorder, save, error);
    tg_link_close(recorder);
    if (status != TG_OK)
        return status;
    if (call->json)
        return cli_json_print(statement_json(&statement), error);
    print_text(&statement, call->site);
    return TG_OK;
}

static const struct cli_option options[] = {
    { "--save", "FILE", "Also save it to a new file, for --card dump:FILE", false },
    { 0 },
};

const struct cli_command cli_read = {
    .name = "read",
    .usage = "[--save FILE]",
    .options = options,
    .summary = "Show a card's number, balance and history",
    .details = "This needs no site, SAM or key, and so proves nothing: see tapgate verify.\n",
    .examples = "tapgate read --card card.emu --save card.dump\n"
                "tapgate read --card dump:card.dump --json\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run,
};
