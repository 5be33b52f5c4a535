/* card issue: a blank card gets its number and keys. */
#include <stdio.h>

#include "chipos/image.h"
#include "cli/await.h"
#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/prompt.h"
#include "core/file.h"

enum {
    VALID_YEARS = 5,
    IMAGE_SIZE_MAX = 1024 * 1024,
};

static int64_t default_last_day(struct tg_time now)
{
    struct tg_civil date = tg_civil_of(tg_time_wall(now));
    int64_t wall = 0;

    date.year += VALID_YEARS;
    /* 29 February has no anniversary. */
    while (!tg_civil_wall(&date, &wall) && date.day > 1)
        date.day--;
    return wall / TG_DAY;
}

static enum tg_status read_order(struct cli_call *call, struct tg_card_order *order,
                                 struct tg_error *error)
{
    const struct tg_clock *clock = tg_site_clock(call->site);
    const struct tg_time now = clock->now(clock).time;
    const char *expires = cli_option(call, "--expires");
    const char *autoload = cli_option(call, "--autoload");

    *order = (struct tg_card_order){
        .id = cli_option(call, "--id"),
        .first_day = tg_time_day(now),
        .last_day = default_last_day(now),
        .rider = cli_option(call, "--rider"),
        .holder = cli_option(call, "--holder"),
        .enterprise = cli_option(call, "--enterprise"),
    };
    if (!order->id)
        return cli_misuse(call, error, "card issue needs the card's number: --id DIGITS");
    if (expires && tg_day_parse(expires, &order->last_day, error) != TG_OK)
        return tg_error_locate(error, "--expires");
    if (autoload && cli_amount_parse(call, autoload, &order->autoload, error) != TG_OK)
        return tg_error_locate(error, "--autoload");
    return TG_OK;
}

/* A card that was cut short stays, since it can be issued again and shows what happened. */
static void remove_if_still_blank(const char *path, const struct tg_content *blank)
{
    struct tg_content now = { 0 };
    struct tg_error ignored;

    if (tg_file_read(path, IMAGE_SIZE_MAX, &now, &ignored) != TG_OK)
        return;
    if (tg_span_equal(tg_span_of(now.data, now.size), tg_span_of(blank->data, blank->size)))
        remove(path);
    tg_content_free(&now);
}

static enum tg_status issue(struct cli_call *call, const struct tg_system *system,
                            const struct tg_card_order *order, struct tg_facts *remarks,
                            struct tg_error *error)
{
    struct tg_issuing issuing;
    struct tg_address address;
    struct tg_content blank = { 0 };
    struct tg_link *card = NULL;
    enum tg_status status = tg_site_issuing(call->site, system, &issuing, error);

    issuing.remarks = remarks;
    if (status == TG_OK)
        status = tg_site_card_address(call->site, call->card, &address, error);
    if (status == TG_OK && tg_address_is_image(&address) && !tg_path_exists(address.target)) {
        status = tg_image_create(address.target, system->card_kind, TG_PROTOCOL_T1,
                                 tg_random_system(), error);
        if (status == TG_OK)
            status = tg_file_read(address.target, IMAGE_SIZE_MAX, &blank, error);
    }
    if (status == TG_OK)
        status = tg_site_link(call->site, &address, "card", &card, error);
    if (status == TG_OK && system->issuer->erases_cards && !tg_address_is_image(&address) &&
        !cli_option(call, "--yes"))
        status = cli_prompt_consent("erasing the card", card->name, error);
    if (status == TG_OK)
        status = cli_await_card(call, card, error);
    if (status == TG_OK)
        status = system->issuer->issue_card(&issuing, card, order, error);
    if (status != TG_OK && blank.data)
        remove_if_still_blank(address.target, &blank);
    tg_content_free(&blank);
    return status;
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    const struct tg_system *system = NULL;
    struct tg_card_order order;
    struct tg_facts remarks = { 0 };
    char id[TG_CARD_ID_SIZE];
    char expires[TG_TIME_TEXT_SIZE];
    enum tg_status status = read_order(call, &order, error);

    if (status == TG_OK)
        status = tg_site_system(call->site, cli_option(call, "--scheme"), &system, error);
    if (status == TG_OK)
        status = system->issuer->check_order(&order, id, error);
    if (status == TG_OK)
        status = issue(call, system, &order, &remarks, error);
    if (status != TG_OK)
        return status;
    const char *scheme = system->driver->scheme->name;

    tg_day_format(order.last_day, expires);
    if (remarks.warning[0])
        cli_aside("tapgate: warning: %s", remarks.warning);
    if (!call->json) {
        cli_say("Issued %s card %s, empty and valid until %s.", scheme, id, expires);
        return TG_OK;
    }
    json_t *object =
        json_pack("{sssssiss}", "scheme", scheme, "card", id, "balance", 0, "expires", expires);

    if (order.rider)
        cli_json_set(&object, "rider", cli_json_text(order.rider));
    if (order.autoload != 0)
        cli_json_set(&object, "autoload", json_integer(order.autoload));
    return cli_json_print(object, error);
}

static const struct cli_option options[] = {
    { "--scheme", "S", "May be left out at a site with one scheme", false },
    { "--id", "DIGITS", "The card's number", false },
    { "--autoload", "AMOUNT", "What the card tops itself up by when it runs short", false },
    { "--expires", "DATE", "Its last day; default five years from today", false },
    { "--rider", "ID", "A rider category; default the feed's", false },
    { "--holder", "TEXT", "Whom the identity check names (pboc)", false },
    { "--enterprise", "DIGITS", "The holder's enterprise; default the site's (pboc)", false },
    { "--yes", NULL, "Do not ask before erasing a card on a reader (pboc)", false },
    { 0 },
};

const struct cli_command cli_card_issue = {
    .name = "card issue",
    .usage = "[--scheme S] --id DIGITS [OPTION]...",
    .options = options,
    .summary = "Personalise a blank card, with a balance of zero",
    .details = "If --card names a file that is not there, a blank virtual card is made first.\n"
               "A card that is issued already is refused. This needs keys.ini.\n",
    .examples = "tapgate card issue --scheme cmc --id 1000000000000001 --card card.emu\n"
                "tapgate card issue --scheme cmc --id 2 --autoload 20 --card auto.emu\n",
    .needs = CLI_NEEDS_SITE,
    .run = run,
};
