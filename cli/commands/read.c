/* read: what a card says of itself, or what it seems to be if it has no purse that we know. */
#include <stdio.h>

#include "cli/await.h"
#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "core/dump.h"
#include "core/hex.h"
#include "terminal/statement.h"
#include "terminal/stranger.h"

/* A date that the card garbled is null, and its bytes follow under `raw_key`. */
static void set_time(json_t **object, const char *key, const char *raw_key,
                     const struct tg_card_time *time, const char *text)
{
    cli_json_set(object, key, time->raw_size > 0 ? json_null() : json_string(text));
    if (time->raw_size > 0)
        cli_json_set(object, raw_key, cli_json_hex(tg_span_of(time->raw, time->raw_size)));
}

static const char *time_or_raw(const struct tg_card_time *time, char text[TG_TIME_TEXT_SIZE])
{
    char raw[TG_HEX_SIZE(sizeof time->raw)];

    if (time->raw_size > 0)
        snprintf(text, TG_TIME_TEXT_SIZE, "raw %s",
                 tg_hex_format(tg_span_of(time->raw, time->raw_size), raw, sizeof raw));
    return text;
}

static json_t *statement_json(const struct tg_statement *statement)
{
    const struct tg_product *product = &statement->product;
    char time[TG_TIME_TEXT_SIZE];
    json_t *object = json_object();
    json_t *history = json_array();

    for (size_t i = 0; i < statement->history_count; i++) {
        const struct tg_history_line *line = &statement->history[i];
        json_t *item = json_object();

        set_time(&item, "time", "raw_time", &line->time, tg_wall_format(line->time.wall, time));
        cli_json_set(&item, "amount", json_integer(line->amount));
        cli_json_append(&history, item);
    }
    cli_json_set(&object, "scheme", json_string(statement->scheme->name));
    cli_json_set(&object, "card", cli_json_text(statement->card));
    cli_json_set(&object, "balance", json_integer(statement->balance));
    set_time(&object, "expires", "raw_expires", &statement->expiry,
             tg_day_format(statement->expiry.wall / TG_DAY, time));
    cli_json_set(&object, "history", history);
    if (statement->scheme->counts_points)
        cli_json_set(&object, "currency", json_string(TG_POINTS));
    if (statement->blocked)
        cli_json_set(&object, "blocked", json_true());
    if (statement->autoload != 0)
        cli_json_set(&object, "autoload", json_integer(statement->autoload));
    if (product->rider[0])
        cli_json_set(&object, "rider", cli_json_text(product->rider));
    if (product->pass.held) {
        cli_json_set(&object, "pass_from",
                     json_string(tg_day_format(product->pass.first_day, time)));
        cli_json_set(&object, "pass_until",
                     json_string(tg_day_format(product->pass.last_day, time)));
    }
    return object;
}

static void print_product(const struct tg_product *product)
{
    char first[TG_TIME_TEXT_SIZE], last[TG_TIME_TEXT_SIZE];

    if (product->rider[0])
        cli_say("Rider     %s", product->rider);
    if (product->pass.held)
        cli_say("Pass      %s to %s", tg_day_format(product->pass.first_day, first),
                tg_day_format(product->pass.last_day, last));
}

/* A card does not say what its currency is, so amounts have the site's decimals and no code. */
static void print_text(const struct tg_statement *statement, struct tg_site *site)
{
    const struct tg_clock *clock = tg_site_clock(site);
    bool points = statement->scheme->counts_points;
    int digits = points ? 0 : tg_site_config(site)->rules.digits;
    int64_t last_day = statement->expiry.wall / TG_DAY;
    bool expired =
        statement->expiry.raw_size == 0 && last_day < tg_time_day(clock->now(clock).time);
    char time[TG_TIME_TEXT_SIZE];
    char amount[TG_MONEY_TEXT_SIZE];

    cli_say("Card      %s (%s)%s", statement->card,
            statement->kind ? statement->kind : statement->scheme->name,
            statement->blocked ? ", blocked" : "");
    cli_say("Balance   %s%s", tg_money_format(statement->balance, digits, amount),
            points ? " " TG_POINTS : "");
    tg_day_format(last_day, time);
    cli_say("%-9s %s", expired ? "Expired" : "Expires", time_or_raw(&statement->expiry, time));
    if (statement->autoload != 0)
        cli_say("Autoload  %s", tg_money_format(statement->autoload, digits, amount));
    print_product(&statement->product);
    cli_say("History   %s", statement->history_count > 0 ? "newest first" : "none");
    for (size_t i = 0; i < statement->history_count; i++) {
        const struct tg_history_line *line = &statement->history[i];

        tg_wall_format(line->time.wall, time);
        cli_say("  %-19s %10s  %s", time_or_raw(&line->time, time),
                tg_money_format(line->amount, digits, amount), line->what ? line->what : "");
    }
}

/* Tries the site's schemes, in its order and with its settings; then the rest, as by default. */
static enum tg_status read_statement(struct tg_site *site, struct tg_link *card,
                                     struct tg_statement *statement, struct tg_error *error)
{
    const struct tg_rules *own = &tg_site_config(site)->rules;
    struct tg_rules others = { .digits = own->digits };
    struct tg_statement_keys keys = { tg_site_sams(site), tg_site_refusals(site) };
    struct tg_site_scheme schemes[TG_SCHEMES_MAX];
    size_t count = 0;
    enum tg_status status = TG_OK;

    for (size_t i = 0; tg_catalogue_at(i) && status == TG_OK; i++) {
        const struct tg_driver *driver = tg_catalogue_at(i)->driver;

        if (!tg_rules_scheme(own, driver->scheme->name) && !driver->read_keyed_statement)
            status = tg_rules_add_scheme(&others, driver, error);
    }
    for (size_t i = 0; i < own->scheme_count; i++)
        schemes[count++] = own->schemes[i];
    for (size_t i = 0; i < others.scheme_count; i++)
        schemes[count++] = others.schemes[i];
    if (status == TG_OK)
        status = tg_statement_read_with(&keys, schemes, count, card, statement, error);
    tg_rules_free(&others);
    return status;
}

struct finding {
    struct tg_statement statement;
    struct tg_stranger stranger; /* its kind is NULL if the statement was read */
};

static enum tg_status examine(struct tg_site *site, struct tg_link *card, struct finding *finding,
                              struct tg_error *error)
{
    enum tg_status status = read_statement(site, card, &finding->statement, error);
    struct tg_error probing;

    if (status != TG_ERR_REFUSED && status != TG_ERR_ANSWER)
        return status;
    enum tg_status probed = tg_stranger_identify(card, &finding->stranger, &probing);

    if (probed != TG_OK) {
        *error = probing;
        return probed;
    }
    /* A purse that answers badly is a fault, not a stranger. */
    return status == TG_ERR_ANSWER && !finding->stranger.is_noise ? status : TG_OK;
}

static enum tg_status print_stranger(const struct tg_stranger *stranger, bool json,
                                     struct tg_error *error)
{
    char atr[TG_HEX_SIZE(TG_ATR_MAX)];

    tg_hex_format(tg_span_of(stranger->atr, stranger->atr_size), atr, sizeof atr);
    if (json)
        return cli_json_print(json_pack("{snsnssssss?}", "scheme", "card", "kind", stranger->kind,
                                        "description", stranger->description, "atr",
                                        atr[0] ? atr : NULL),
                              error);
    cli_say("Card      unknown: it has no purse that tapgate can read");
    cli_say("Seems     %s", stranger->description);
    if (atr[0])
        cli_say("ATR       %s", atr);
    if (stranger->advice)
        cli_say("Next      %s", stranger->advice);
    return TG_OK;
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    const char *save = cli_option(call, "--save");
    struct finding finding = { 0 };
    struct tg_link *card = NULL;
    struct tg_link *recorder = NULL;
    enum tg_status status = tg_site_card(call->site, call->card, &card, error);

    if (status == TG_OK)
        status = cli_await_card(call, card, error);
    if (status == TG_OK && save)
        status = tg_dump_record(card, &recorder, error);
    if (status == TG_OK)
        status = examine(call->site, save ? recorder : card, &finding, error);
    /* A card that is blocked or answers badly is worth keeping too. */
    if (recorder && (status == TG_OK || status == TG_ERR_CHECK || status == TG_ERR_ANSWER)) {
        enum tg_status saved = tg_dump_save(recorder, save, error);

        status = saved == TG_OK ? status : saved;
    }
    tg_link_close(recorder);
    if (status != TG_OK)
        return status;
    if (finding.stranger.kind) {
        call->verdict = CLI_EXIT_DECLINED;
        return print_stranger(&finding.stranger, call->json, error);
    }
    if (call->json)
        return cli_json_print(statement_json(&finding.statement), error);
    print_text(&finding.statement, call->site);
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
    .details = "This needs no site, SAM or key, and so proves nothing: see tapgate verify.\n"
               "Only an nrg card shows nothing without a key, and is read with the site's SAM.\n"
               "A card with no purse that tapgate knows is described, and the status is 1.\n",
    .examples = "tapgate read --card card.emu --save card.dump\n"
                "tapgate read --card dump:card.dump --json\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run,
};
