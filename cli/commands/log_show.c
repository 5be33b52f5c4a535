/* log show: one transaction with its steps, its receipt and its exchanges. */
#include <inttypes.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/commands/log_filter.h"
#include "cli/options.h"
#include "cli/transaction.h"
#include "cli/waterfall.h"
#include "cli/wire.h"
#include "txnlog/query.h"

/* Text is printed as it is met; JSON gathers in the arrays. */
struct showing {
    bool json;
    json_t *steps;
    json_t *exchanges;
    const char *scheme;
};

static enum tg_status show_step(void *context, const struct tg_entry *entry, int64_t tap,
                                struct tg_error *error)
{
    struct showing *showing = context;
    char verdict[CLI_VERDICT_SIZE];

    if (!showing->json) {
        cli_say("  %-10s  written by #%" PRId64 "  %s", tg_step_name(entry->step), tap,
                entry->step == TG_STEP_INTENT ? "in doubt until a later step says otherwise"
                                              : cli_transaction_verdict(entry, verdict));
        return cli_output_check(error);
    }
    json_t *step = cli_transaction_json(entry);

    cli_json_set(&step, "step", json_string(tg_step_name(entry->step)));
    cli_json_set(&step, "written_by", json_integer(tap));
    cli_json_append(&showing->steps, step);
    return TG_OK;
}

static void show_exchange(struct showing *showing, const struct cli_happening *happening)
{
    const struct tg_traced_exchange *exchange = &happening->exchange;
    const char *party = happening->party;
    bool answered = exchange->status == TG_OK;
    char sent[CLI_WIRE_TEXT_SIZE];
    char data[CLI_WIRE_TEXT_SIZE] = "";
    char sw[TG_SW_TEXT_SIZE] = "no answer";

    cli_wire_command(&happening->command, sent);
    if (answered) {
        cli_wire_answer(&exchange->answer, exchange->secrecy, data);
        tg_sw_describe(exchange->answer.sw, sw);
    }
    if (!showing->json) {
        cli_say("  %8.3f  %-7s > %s  %s", happening->start_us / 1000.0, party, happening->name,
                sent);
        cli_say("  %8s  %-7s < %s%s%s", "", party, sw, data[0] ? "  " : "", data);
        return;
    }
    json_t *object = json_pack("{sIsIssssss}", "start_us", (json_int_t)happening->start_us,
                               "duration_us", (json_int_t)happening->duration_us, "party", party,
                               "name", happening->name, "command", sent);

    cli_json_set(&object, "data", answered ? json_string(data) : json_null());
    cli_json_set(&object, "sw", answered ? json_sprintf("%04X", exchange->answer.sw) : json_null());
    cli_json_append(&showing->exchanges, object);
}

static enum tg_status show_trace(void *context, const struct tg_recorded_tap *tap,
                                 struct tg_error *error)
{
    struct showing *showing = context;
    struct cli_timeline timeline = cli_timeline_of(showing->scheme, tap->trace);
    struct cli_happening happening;

    while (cli_timeline_next(&timeline, &happening)) {
        if (happening.lane != CLI_LANE_JOURNAL)
            show_exchange(showing, &happening);
        else if (!showing->json)
            cli_say("  %8.3f  journal   the intent reached the disk in %.3f ms",
                    happening.start_us / 1000.0, happening.duration_us / 1000.0);
    }
    if (timeline.in.spoiled || tap->damage)
        return cli_fail_damaged(tap->seq, tap->damage, error);
    if (!showing->json)
        cli_waterfall_print(showing->scheme, tap->trace);
    return TG_OK;
}

static enum tg_status show_text(struct tg_journal *journal, const struct tg_entry *entry,
                                struct tg_error *error)
{
    struct showing showing = { .scheme = entry->scheme };
    struct tg_filter filter = { .first_seq = entry->seq, .last_seq = entry->seq };
    char receipt[TG_HEX_SIZE(TG_RECEIPT_MAX)];

    if (cli_transaction_print(entry, false, error) != TG_OK)
        return error->status;
    tg_hex_format(tg_span_of(entry->receipt, entry->receipt_size), receipt, sizeof receipt);
    cli_say("Terminal %" PRId64 "%s%s%s%s", entry->terminal, entry->stop[0] ? ", stop " : "",
            entry->stop, entry->route[0] ? ", route " : "", entry->route);
    cli_say("Receipt  %s", receipt[0] ? receipt : "none");
    cli_say("Steps");
    if (tg_journal_steps(journal, entry->seq, show_step, &showing, error) != TG_OK)
        return error->status;
    cli_say("Trace, in ms from the start; ** is a redacted byte");
    return tg_journal_taps(journal, &filter, show_trace, &showing, error);
}

static enum tg_status show_json(struct tg_journal *journal, const struct tg_entry *entry,
                                struct tg_error *error)
{
    struct showing showing = { true, json_array(), json_array(), entry->scheme };
    struct tg_filter filter = { .first_seq = entry->seq, .last_seq = entry->seq };
    json_t *object = cli_transaction_json_in_full(entry);
    enum tg_status status = tg_journal_steps(journal, entry->seq, show_step, &showing, error);

    if (status == TG_OK)
        status = tg_journal_taps(journal, &filter, show_trace, &showing, error);
    cli_json_set(&object, "steps", showing.steps);
    cli_json_set(&object, "trace", showing.exchanges);
    if (status == TG_OK)
        return cli_json_print(object, error);
    json_decref(object);
    return status;
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    struct tg_journal *journal = NULL;
    struct tg_entry entry;
    int64_t seq = 0;
    enum tg_status status = cli_number_parse("SEQ", call->arguments[0], 1, INT64_MAX, &seq, error);

    if (status == TG_OK)
        status = tg_site_journal(call->site, &journal, error);
    if (status == TG_OK)
        status = tg_journal_find(journal, seq, &entry, error);
    if (status != TG_OK)
        return status;
    if (call->card && strcmp(call->card, entry.card) != 0)
        return tg_fail(error, TG_ERR_INPUT, "transaction %" PRId64 " is not of card number %s", seq,
                       call->card);
    return (call->json ? show_json : show_text)(journal, &entry, error);
}

static const struct cli_option options[] = { CLI_FILTER_CARD_OPTION, { 0 } };

const struct cli_command cli_log_show = {
    .name = "log show",
    .usage = "SEQ",
    .min_arguments = 1,
    .max_arguments = 1,
    .options = options,
    .summary = "Show one transaction: its steps, receipt, APDUs and waterfall",
    .examples = "tapgate log show 2\n",
    .needs = CLI_NEEDS_SITE,
    .run = run,
};
