/* The commands that walk the whole journal: log list, log verify and replay. */
#include <inttypes.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/transaction.h"
#include "core/hex.h"
#include "terminal/replay.h"
#include "txnlog/verify.h"

static enum tg_status read_range(const char *text, struct tg_filter *filter, struct tg_error *error)
{
    size_t length = text[0] ? 1 + strcspn(text + 1, "-") : 0;
    char first[32];

    snprintf(first, sizeof first, "%.*s", (int)length, text);
    if (cli_number_parse("SEQ", first, 1, INT64_MAX, &filter->first_seq, error) != TG_OK)
        return error->status;
    return cli_number_parse("the end of the range", text[length] ? text + length + 1 : first,
                            filter->first_seq, INT64_MAX, &filter->last_seq, error);
}

static enum tg_status read_filter(const struct cli_call *call, struct tg_filter *filter,
                                  struct tg_error *error)
{
    *filter = (struct tg_filter){ .card = call->card };
    if (call->card && call->card[strspn(call->card, "0123456789ABCDEF")]) {
        tg_fail(error, TG_ERR_INPUT, "here --card takes a card's number, not \"%s\"", call->card);
        return tg_error_advise(error, "tapgate read shows a card's number");
    }
    return call->argument_count > 0 ? read_range(call->arguments[0], filter, error) : TG_OK;
}

static enum tg_status print_entry(void *context, const struct tg_entry *entry,
                                  struct tg_error *error)
{
    const struct cli_call *call = context;

    return cli_transaction_print(entry, call->json, error);
}

static enum tg_status run_list(struct cli_call *call, struct tg_error *error)
{
    struct tg_filter filter;
    struct tg_journal *journal = NULL;
    enum tg_status status = read_filter(call, &filter, error);

    if (status == TG_OK)
        status = tg_site_journal(call->site, &journal, error);
    return status == TG_OK ? tg_journal_list(journal, &filter, print_entry, call, error) : status;
}

const struct cli_command cli_log_list = {
    .name = "log list",
    .usage = "[SEQ | FIRST-LAST] [--card NUMBER]",
    .max_arguments = 1,
    .summary = "List each transaction once, with its present outcome",
    .details = "Here --card takes a card's number, not a link.\n",
    .examples = "tapgate log list\n"
                "tapgate log list --card 1000000000000001 --json\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_list,
};

static enum tg_status run_verify(struct cli_call *call, struct tg_error *error)
{
    struct tg_verification result = { 0 };
    struct tg_journal *journal = NULL;
    char head[TG_HEX_SIZE(TG_SHA256_SIZE)];

    if (call->card)
        return cli_misuse(call, error, "the chain runs through every card, so --card has no use");
    enum tg_status status = tg_site_journal(call->site, &journal, error);

    if (status == TG_OK)
        status = tg_journal_verify(journal, &result, error);
    if (status == TG_ERR_CHECK && call->json) {
        call->verdict = cli_exit_of_status(status);
        cli_complain(error);
        return cli_json_print(json_pack("{sbsoso}", "intact", false, "seq",
                                        result.bad_seq ? json_integer(result.bad_seq) : json_null(),
                                        "difference", cli_json_text(error->message)),
                              error);
    }
    if (status != TG_OK)
        return status;
    tg_hex_format(TG_SPAN(result.head), head, sizeof head);
    if (call->json)
        return cli_json_print(json_pack("{sbsIsIss}", "intact", true, "transactions",
                                        (json_int_t)result.transactions, "records",
                                        (json_int_t)result.records, "head", head),
                              error);
    cli_say("The journal is intact: %" PRId64 " transaction%s in %" PRId64 " record%s.",
            result.transactions, cli_plural(result.transactions), result.records,
            cli_plural(result.records));
    cli_say("Last hash: %s", head);
    return TG_OK;
}

const struct cli_command cli_log_verify = {
    .name = "log verify",
    .usage = "",
    .summary = "Check the journal's hash chain",
    .details = "This names the first record that is altered or missing. A journal that was cut\n"
               "short or wholly rewritten shows only against a last hash that you kept.\n",
    .examples = "tapgate log verify\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_verify,
};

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
    struct tg_filter filter;
    struct tg_journal *journal = NULL;
    enum tg_status status = read_filter(call, &filter, error);

    replay.driver_count = tg_catalogue_drivers(drivers);
    if (status == TG_OK)
        status = tg_site_journal(call->site, &journal, error);
    if (status == TG_OK)
        status = tg_replay_run(&replay, journal, &filter, error);
    if (status != TG_OK)
        return status;
    if (replay.taps == 0 && (filter.card || filter.first_seq)) {
        tg_fail(error, TG_ERR_INPUT, "the journal has no such transaction to replay");
        return tg_error_advise(error, "see what it has with: tapgate log list");
    }
    call->verdict = replay.different > 0 ? CLI_EXIT_DECLINED : CLI_EXIT_DONE;
    if (call->json)
        return cli_json_print(json_pack("{sIsI}", "replayed", (json_int_t)replay.taps, "different",
                                        (json_int_t)replay.different),
                              error);
    cli_say("Replayed %" PRId64 " transaction%s: %" PRId64 " the same, %" PRId64 " different.",
            replay.taps, cli_plural(replay.taps), replay.taps - replay.different, replay.different);
    return TG_OK;
}

const struct cli_command cli_replay = {
    .name = "replay",
    .usage = "[SEQ | FIRST-LAST] [--card NUMBER]",
    .max_arguments = 1,
    .summary = "Run journalled transactions again, and report any difference",
    .details = "The engine is fed the recorded answers, time and rules, and must send the same\n"
               "commands and decide the same. No card, SAM or key is used; nothing is written.\n"
               "Here --card takes a card's number, not a link.\n",
    .examples = "tapgate replay\n"
                "tapgate replay 2-5\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_replay,
};
