/* log list and log verify. */
#include <inttypes.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/commands/log_filter.h"
#include "cli/options.h"
#include "cli/transaction.h"
#include "core/hex.h"
#include "txnlog/verify.h"

enum {
    CURRENCIES_MAX = 32
};

struct listing {
    bool json;
    bool adds_up;
    struct debt {
        char currency[TG_CURRENCY_SIZE];
        int64_t total;
        int64_t count;
    } debts[CURRENCIES_MAX];
    size_t debt_count;
};

static enum tg_status add_debt(struct listing *listing, const struct tg_entry *entry,
                               struct tg_error *error)
{
    size_t i = 0;

    while (i < listing->debt_count && strcmp(listing->debts[i].currency, entry->currency) != 0)
        i++;
    if (i == CURRENCIES_MAX || entry->owed > INT64_MAX - listing->debts[i].total) {
        tg_fail(error, TG_ERR_CHECK, "what is owed cannot be added up from seq %" PRId64 " on",
                entry->seq);
        return tg_error_advise(error, "check the journal with: tapgate log verify");
    }
    listing->debt_count += i == listing->debt_count;
    memcpy(listing->debts[i].currency, entry->currency, TG_CURRENCY_SIZE);
    listing->debts[i].total += entry->owed;
    listing->debts[i].count++;
    return TG_OK;
}

static void print_debts(const struct listing *listing)
{
    char total[TG_MONEY_TEXT_SIZE];

    if (listing->debt_count == 0)
        cli_say("Nothing is owed.");
    for (size_t i = 0; i < listing->debt_count; i++) {
        const struct debt *debt = &listing->debts[i];

        cli_say("Owed: %s %s for %" PRId64
                " transaction%s. Repay with: tapgate credit --refund SEQ",
                tg_money_text(debt->total, debt->currency, total), debt->currency, debt->count,
                cli_plural(debt->count));
    }
}

static enum tg_status print_entry(void *context, const struct tg_entry *entry,
                                  struct tg_error *error)
{
    struct listing *listing = context;
    enum tg_status status = cli_transaction_print(entry, listing->json, error);

    return status == TG_OK && listing->adds_up ? add_debt(listing, entry, error) : status;
}

static enum tg_status run_list(struct cli_call *call, struct tg_error *error)
{
    struct tg_filter filter;
    struct tg_journal *journal = NULL;
    enum tg_status status = cli_filter_read(call, &filter, error);
    struct listing listing = { .json = call->json, .adds_up = filter.owed && !call->json };

    if (status == TG_OK)
        status = tg_site_journal(call->site, &journal, error);
    if (status == TG_OK)
        status = tg_journal_list(journal, &filter, print_entry, &listing, error);
    if (status == TG_OK && listing.adds_up)
        print_debts(&listing);
    return status;
}

static const struct cli_option list_options[] = { CLI_FILTER_OPTIONS, { 0 } };

const struct cli_command cli_log_list = {
    .name = "log list",
    .usage = CLI_FILTER_USAGE,
    .options = list_options,
    .max_arguments = 1,
    .summary = "List each transaction once, with its present outcome",
    .examples = "tapgate log list\n"
                "tapgate log list --owed\n"
                "tapgate log list --card 1000000000000001 --json\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_list,
};

static enum tg_status run_verify(struct cli_call *call, struct tg_error *error)
{
    struct tg_verification result = { 0 };
    struct tg_journal *journal = NULL;
    char head[TG_HEX_SIZE(TG_SHA256_SIZE)];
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
        return cli_json_print(json_pack("{sbsIsIsIss}", "intact", true, "transactions",
                                        (json_int_t)result.transactions, "records",
                                        (json_int_t)result.records, "pruned",
                                        (json_int_t)result.pruned, "head", head),
                              error);
    cli_say("The journal is intact: %" PRId64 " transaction%s in %" PRId64 " record%s.",
            result.transactions, cli_plural(result.transactions), result.records,
            cli_plural(result.records));
    if (result.pruned > 0)
        cli_say("Pruned: %" PRId64 " more transaction%s.", result.pruned,
                cli_plural(result.pruned));
    cli_say("Last hash: %s", head);
    return TG_OK;
}

const struct cli_command cli_log_verify = {
    .name = "log verify",
    .usage = "",
    .lacks = { "--card" },
    .summary = "Check the journal's hash chain",
    .details = "This names the first record that is altered or missing. A journal that was cut\n"
               "short or wholly rewritten shows only against a last hash that you kept.\n",
    .examples = "tapgate log verify\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_verify,
};
