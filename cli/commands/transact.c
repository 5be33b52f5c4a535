/* The commands that run one transaction on a card. */
#include "cli/await.h"
#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/transaction.h"
#include "core/hex.h"
#include "core/product.h"

enum tg_status cli_transact(struct cli_call *call, const struct tg_request *request,
                            struct tg_error *error)
{
    struct tg_link *card = NULL;
    struct tg_terminal *terminal = NULL;
    struct tg_result result = { 0 };
    /* The card first: opening the journal may make one, and a wrong link must change nothing. */
    enum tg_status status = tg_site_card(call->site, call->card, &card, error);

    if (status == TG_OK)
        status = tg_site_terminal(call->site, &terminal, error);
    if (status == TG_OK)
        status = cli_await_card(call, card, error);
    if (status == TG_OK)
        status = tg_terminal_run(terminal, card, request, &result, error);
    if (status != TG_OK && result.entry.seq == 0)
        return status;
    if (status != TG_OK)
        result.detail = *error;
    call->verdict = cli_exit_of_entry(&result.entry);
    return cli_result_print(&result, call->json, error);
}

static enum tg_status run_tap(struct cli_call *call, struct tg_error *error)
{
    if (tg_site_load_tariff(call->site, error) != TG_OK)
        return error->status;
    return cli_transact(call, &(struct tg_request){ .kind = TG_KIND_TAP }, error);
}

const struct cli_command cli_tap = {
    .name = "tap",
    .usage = "",
    .summary = "Take one passenger's tap under the site's fare rules",
    .details = "A card that was pulled away too soon is settled when it comes back. If it had\n"
               "paid, and returns within fares.recovery seconds, it is not charged again.\n",
    .examples = "tapgate tap --card card.emu\n"
                "tapgate tap --card card.emu --set fares.flat=2.00 --json\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_tap,
};

static enum tg_status run_credit(struct cli_call *call, struct tg_error *error)
{
    struct tg_request request = { .kind = TG_KIND_CREDIT, .is_typed = true };
    const char *refund = cli_option(call, "--refund");

    if ((refund != NULL) == (call->argument_count > 0))
        return cli_misuse(call, error, "credit takes either an AMOUNT or --refund SEQ");
    enum tg_status status =
        refund ? cli_number_parse("--refund", refund, 1, INT64_MAX, &request.refund, error)
               : cli_amount_parse(call, call->arguments[0], &request.amount, error);

    return status == TG_OK ? cli_transact(call, &request, error) : status;
}

static const struct cli_option credit_options[] = {
    { "--refund", "SEQ", "Repay, once, what that transaction owes the card", false },
    { 0 },
};

const struct cli_command cli_credit = {
    .name = "credit",
    .usage = "AMOUNT | --refund SEQ",
    .max_arguments = 1,
    .options = credit_options,
    .summary = "Top a card up",
    .details = "AMOUNT is in major units of the site's currency, or whole points for a loyalty\n"
               "card. This needs the credit SAM.\n",
    .examples = "tapgate credit 10.00 --card card.emu\n"
                "tapgate credit --refund 7 --card card.emu\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_credit,
};

static enum tg_status run_debit(struct cli_call *call, struct tg_error *error)
{
    struct tg_request request = { .kind = TG_KIND_DEBIT, .is_typed = true };
    enum tg_status status = cli_amount_parse(call, call->arguments[0], &request.amount, error);

    return status == TG_OK ? cli_transact(call, &request, error) : status;
}

const struct cli_command cli_debit = {
    .name = "debit",
    .usage = "AMOUNT",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "Charge a card an amount",
    .details = "AMOUNT is in major units of the site's currency, or whole points for a loyalty\n"
               "card. Passback does not apply.\n",
    .examples = "tapgate debit 2.50 --card card.emu\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_debit,
};

static enum tg_status run_cancel(struct cli_call *call, struct tg_error *error)
{
    return cli_transact(call, &(struct tg_request){ .kind = TG_KIND_CANCEL }, error);
}

const struct cli_command cli_cancel = {
    .name = "cancel",
    .usage = "",
    .summary = "Undo a card's last charge",
    .examples = "tapgate cancel --card card.emu\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_cancel,
};

static enum tg_status run_update(struct cli_call *call, struct tg_error *error)
{
    struct tg_request request = { .kind = TG_KIND_UPDATE };
    struct tg_writer data = TG_WRITER(request.data);
    const char *offset_text = cli_option(call, "--offset");
    const char *data_text = cli_option(call, "--data");
    int64_t offset = 0;

    if (!offset_text || !data_text)
        return cli_misuse(call, error, "update needs --offset N and --data HEX");
    if (cli_number_parse("--offset", offset_text, 0, UINT16_MAX, &offset, error) != TG_OK)
        return error->status;
    if (!tg_hex_parse(data_text, &data) || data.size == 0)
        return cli_misuse(call, error, "--data must be 1 to %d bytes in hex", TG_UPDATE_MAX);
    request.offset = (size_t)offset;
    request.size = data.size;
    return cli_transact(call, &request, error);
}

static const struct cli_option update_options[] = {
    { "--offset", "N", "Where in the file to write, in bytes from 0", false },
    { "--data", "HEX", "What to write", false },
    { 0 },
};

const struct cli_command cli_update = {
    .name = "update",
    .usage = "--offset N --data HEX",
    .options = update_options,
    .summary = "Write to a card's product file, authenticated and atomically",
    .details = "This needs the product SAM.\n",
    .examples = "tapgate update --offset 0 --data 0102A0B0 --card card.emu\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_update,
};

static enum tg_status run_pass(struct cli_call *call, struct tg_error *error)
{
    const struct tg_clock *clock = tg_site_clock(call->site);
    struct tg_pass pass = { .held = true, .first_day = tg_time_day(clock->now(clock).time) };
    struct tg_request request = { .kind = TG_KIND_UPDATE,
                                  .offset = TG_PRODUCT_OFFSET,
                                  .size = TG_PASS_SIZE };
    struct tg_writer data = TG_WRITER(request.data);
    const char *from = cli_option(call, "--from");
    const char *until = cli_option(call, "--until");
    bool removes = cli_option(call, "--remove") != NULL;

    if (removes ? from || until : !until)
        return cli_misuse(call, error, "pass takes either --until DATE or --remove");
    if (removes)
        return cli_transact(call, &request, error);
    if (from && tg_day_parse(from, &pass.first_day, error) != TG_OK)
        return tg_error_locate(error, "--from");
    if (tg_day_parse(until, &pass.last_day, error) != TG_OK)
        return tg_error_locate(error, "--until");
    tg_put_pass(&data, &pass);
    if (data.spoiled)
        return cli_misuse(call, error, "the pass would end before it begins");
    if (!tg_site_config(call->site)->rules.fares.passes)
        cli_aside("tapgate: warning: only terminals with passes = yes in [fares] honour a pass");
    return cli_transact(call, &request, error);
}

static const struct cli_option pass_options[] = {
    { "--until", "DATE", "Its last day", false },
    { "--from", "DATE", "Its first day; default today", false },
    { "--remove", NULL, "Take the pass off the card", false },
    { 0 },
};

const struct cli_command cli_pass = {
    .name = "pass",
    .usage = "--until DATE [--from DATE] | --remove",
    .options = pass_options,
    .summary = "Put a period pass on a card, in place of any that it has",
    .details = "No money moves: take the price at the till, or from the purse with debit.\n"
               "This is an update of the product file, and needs the product SAM.\n",
    .examples = "tapgate pass --until 2030-12-31 --card card.emu\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_pass,
};

static enum tg_status run_verify(struct cli_call *call, struct tg_error *error)
{
    return cli_transact(call, &(struct tg_request){ .kind = TG_KIND_VERIFY }, error);
}

const struct cli_command cli_verify = {
    .name = "verify",
    .usage = "",
    .summary = "Prove with the SAM that a card is genuine, and who holds it",
    .details = "A card that names its holder shows enterprise, holder, expiry and lock once the\n"
               "SAM has checked them, and is declined if that identity is locked or expired.\n"
               "No money moves. The check is journalled like any other transaction.\n",
    .examples = "tapgate verify --card card.emu\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_verify,
};
