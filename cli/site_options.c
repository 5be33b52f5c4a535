/* The common options of tapgate itself, and the values that only a site gives meaning to. */
#include "cli/options.h"
#include "cli/tracer.h"

#define DEFAULT_WAIT "10"

const struct cli_option cli_common_options[] = {
    { "--card", "LINK", "The chip: FILE, dump:FILE, nfc[:NAME] or pcsc[:NAME]", false },
    { "--wait", "SECONDS", "How long a reader waits for a card; default " DEFAULT_WAIT, false },
    { "--config", "FILE", "The site; default ./terminal.ini, then /etc/tapgate/", false },
    { "--set", "SECTION.KEY=VALUE", "Override one setting; may be repeated", true },
    { "--at", "TIME", "Use this ISO 8601 time in place of the clock", false },
    { "--json", NULL, "Print one JSON object a line", false },
    { "--trace", NULL, "Show every APDU on standard error, secrets hidden", false },
    { "--help", NULL, "Show help", false },
    { "--version", NULL, "Show the version", false },
    { 0 },
};

enum tg_status cli_take_site_options(struct cli_call *call, struct tg_error *error)
{
    const char *wait = cli_option(call, "--wait");

    call->card = cli_option(call, "--card");
    call->source = (struct tg_site_source){
        .config = cli_option(call, "--config"),
        .overrides = { call->overrides, cli_option_values(call, "--set", call->overrides) },
        .at = cli_option(call, "--at"),
        .wrap = cli_option(call, "--trace") ? cli_tracer_wrap : NULL,
    };
    return cli_number_parse("--wait", wait ? wait : DEFAULT_WAIT, 0, TG_DAY, &call->wait_seconds,
                            error);
}

enum tg_status cli_amount_parse(const struct cli_call *call, const char *text, int64_t *amount,
                                struct tg_error *error)
{
    enum tg_status status =
        tg_money_parse(text, tg_site_config(call->site)->rules.digits, amount, error);

    if (status != TG_OK || *amount >= 0)
        return status;
    tg_fail(error, TG_ERR_INPUT, "the amount %s is negative", text);
    return tg_error_advise(error, "give it without a sign: credit adds, and debit takes away");
}
