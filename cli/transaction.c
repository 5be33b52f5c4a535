#include "cli/transaction.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/site/list.h"
#include "terminal/fares/charge.h"

static const struct wording {
    enum tg_reason reason;
    const char *cause;
    const char *advice;
} wordings[] = {
    { TG_REASON_FUNDS, "not enough funds", "top the card up" },
    { TG_REASON_DENIED, "the card is on the deny list", "take it to the ticket office" },
    { TG_REASON_EXPIRED, "the card has expired", "take it to the ticket office" },
    { TG_REASON_BLOCKED, "the card is blocked", "take it to the ticket office" },
    { TG_REASON_PASSBACK, "passback, the card was just admitted", "wait, or use another card" },
    { TG_REASON_NO_FARE, "there is no fare for this journey",
      "see the staff, or set fares.no_fare" },
    { TG_REASON_UNKNOWN_CARD, "unknown card", "use one issued for this site" },
    { TG_REASON_CARD_LOST, "the card left too soon", "tap again" },
    { TG_REASON_AUTHENTICATION, "the card failed authentication", "use one issued for this site" },
    { TG_REASON_CARD_REFUSED, "the card refused", "see why with: tapgate log show" },
    { TG_REASON_CARD_ANSWER, "the card's answer was malformed", "tap again" },
    { TG_REASON_SAM_FAULT, "the SAM failed", "check it with: tapgate sam info" },
    { TG_REASON_LIMIT, "over the limit of the SAM or the purse", "try a smaller amount" },
    { TG_REASON_NOTHING_TO_CANCEL, "there is no charge to cancel", NULL },
    { TG_REASON_NOTHING_OWED, "nothing is owed to this card for that", NULL },
    { TG_REASON_UNSETTLED, "it may repeat a transaction that is in doubt",
      "see: tapgate log list" },
    { TG_REASON_UNSUPPORTED, "the card cannot do this", NULL },
    { TG_REASON_INTERRUPTED, "the terminal stopped half-way", NULL },
};

static struct wording wording_of(enum tg_reason reason)
{
    for (size_t i = 0; i < TG_COUNT(wordings); i++)
        if (wordings[i].reason == reason)
            return wordings[i];
    return (struct wording){ reason, tg_reason_name(reason), NULL };
}

const char *cli_reason_cause(enum tg_reason reason)
{
    return wording_of(reason).cause;
}

static void add_amount(struct tg_list *parts, const struct tg_entry *entry)
{
    char text[TG_MONEY_TEXT_SIZE];

    if (entry->outcome == TG_DECLINED && entry->asked != 0 && entry->reason != TG_REASON_PASSBACK)
        tg_list_add(parts, "asked %s %s", tg_money_text(entry->asked, entry->currency, text),
                    entry->currency);
    else if (entry->outcome != TG_DECLINED && entry->kind == TG_KIND_VERIFY)
        tg_list_add(parts, "the card is %sgenuine",
                    entry->outcome == TG_APPROVED ? "" : "not proved ");
    else if (entry->outcome != TG_DECLINED && entry->kind != TG_KIND_UPDATE)
        tg_list_add(parts, "%s%s %s%s", entry->amount > 0 ? "+" : "",
                    tg_money_text(entry->amount, entry->currency, text), entry->currency,
                    entry->outcome == TG_IN_DOUBT ? " may have moved" : "");
}

/* Whether a tap cost something other than its plain fare. */
static bool is_remarkable(const struct tg_entry *entry)
{
    return entry->basis[0] && strcmp(entry->basis, tg_basis_name(TG_BASIS_FARE)) != 0;
}

char *cli_transaction_verdict(const struct tg_entry *entry, char text[CLI_VERDICT_SIZE])
{
    static const char *const relations[] = {
        [TG_KIND_TAP] = "paid by",   [TG_KIND_DEBIT] = "paid by",  [TG_KIND_CREDIT] = "for",
        [TG_KIND_CANCEL] = "undoes", [TG_KIND_UPDATE] = "follows", [TG_KIND_VERIFY] = "follows",
    };
    struct tg_list parts = { 0 };
    char amount[TG_MONEY_TEXT_SIZE];

    if (entry->reason != TG_REASON_NONE)
        tg_list_add(&parts, "%s", wording_of(entry->reason).cause);
    add_amount(&parts, entry);
    if (entry->outcome != TG_DECLINED && is_remarkable(entry))
        tg_list_add(&parts, "%s", entry->basis);
    if (entry->autoload != 0)
        tg_list_add(&parts, "auto top-up +%s",
                    tg_money_text(entry->autoload, entry->currency, amount));
    if (entry->related != 0)
        tg_list_add(&parts, "%s #%" PRId64,
                    entry->outcome == TG_APPROVED ? relations[entry->kind] : "see", entry->related);
    if (entry->balance != TG_NO_BALANCE)
        tg_list_add(&parts, "balance %s", tg_money_text(entry->balance, entry->currency, amount));
    if (entry->owed != 0)
        tg_list_add(&parts, "%s owed to the holder",
                    tg_money_text(entry->owed, entry->currency, amount));
    snprintf(text, CLI_VERDICT_SIZE, "%s%s%s",
             entry->outcome == TG_IN_DOUBT ? "in doubt" : tg_outcome_name(entry->outcome),
             parts.text[0] ? ": " : "", parts.text);
    return text;
}

json_t *cli_transaction_json(const struct tg_entry *entry)
{
    const struct {
        const char *key;
        int64_t value;
    } extras[] = {
        { "autoload", entry->autoload },
        { "asked", entry->asked == entry->amount ? 0 : entry->asked },
        { "owed", entry->owed },
        { "related", entry->related },
        { "counter", entry->counter },
        { "clock_behind_ms", entry->clock.behind_ms },
    };
    char time[TG_TIME_TEXT_SIZE];
    json_t *object = json_object();

    cli_json_set(&object, "seq", json_integer(entry->seq));
    cli_json_set(&object, "time", json_string(tg_time_format(entry->at.time, time)));
    cli_json_set(&object, "kind", json_string(tg_kind_name(entry->kind)));
    cli_json_set(&object, "outcome", json_string(tg_outcome_name(entry->outcome)));
    cli_json_set(&object, "reason", cli_json_text(tg_reason_name(entry->reason)));
    cli_json_set(&object, "scheme", cli_json_text(entry->scheme));
    cli_json_set(&object, "card", cli_json_text(entry->card));
    cli_json_set(&object, "amount", json_integer(entry->amount));
    cli_json_set(&object, "balance",
                 entry->balance == TG_NO_BALANCE ? json_null() : json_integer(entry->balance));
    cli_json_set(&object, "currency", cli_json_text(entry->currency));
    for (size_t i = 0; i < TG_COUNT(extras); i++)
        if (extras[i].value != 0)
            cli_json_set(&object, extras[i].key, json_integer(extras[i].value));
    if (is_remarkable(entry))
        cli_json_set(&object, "basis", cli_json_text(entry->basis));
    if (entry->rider[0])
        cli_json_set(&object, "rider", cli_json_text(entry->rider));
    return object;
}

json_t *cli_transaction_json_in_full(const struct tg_entry *entry)
{
    struct tg_span receipt = tg_span_of(entry->receipt, entry->receipt_size);
    json_t *object = cli_transaction_json(entry);

    cli_json_set(&object, "terminal", json_integer(entry->terminal));
    cli_json_set(&object, "stop", cli_json_text(entry->stop));
    cli_json_set(&object, "route", cli_json_text(entry->route));
    cli_json_set(&object, "receipt", receipt.size > 0 ? cli_json_hex(receipt) : json_null());
    return object;
}

static enum tg_status print(const struct tg_entry *entry, bool json, const char *advice,
                            struct tg_error *error)
{
    char time[TG_TIME_TEXT_SIZE];
    char verdict[CLI_VERDICT_SIZE];

    if (json)
        return cli_json_print(cli_transaction_json(entry), error);
    cli_say("#%-3" PRId64 " %s  %-16s  %-6s %s%s%s", entry->seq,
            tg_time_format(entry->at.time, time), entry->card[0] ? entry->card : "-",
            tg_kind_name(entry->kind), cli_transaction_verdict(entry, verdict), advice ? "; " : "",
            advice ? advice : "");
    return cli_output_check(error);
}

enum tg_status cli_transaction_print(const struct tg_entry *entry, bool json,
                                     struct tg_error *error)
{
    return print(entry, json, NULL, error);
}

static void tell_settled(const struct tg_entry *entry)
{
    char verdict[CLI_VERDICT_SIZE];

    cli_aside("tapgate: the card settled #%" PRId64 ", now %s", entry->seq,
              cli_transaction_verdict(entry, verdict));
    if (entry->owed != 0)
        cli_aside("  repay it with: tapgate credit --refund %" PRId64, entry->seq);
}

static enum tg_status print_identified(const struct tg_result *result, bool json,
                                       const char *advice, struct tg_error *error)
{
    const struct tg_identity *identity = &result->identity;
    char expiry[TG_TIME_TEXT_SIZE];

    tg_day_format(identity->expiry, expiry);
    if (!json) {
        if (print(&result->entry, false, advice, error) != TG_OK)
            return error->status;
        cli_say("     enterprise %s, holder %s, expires %s, %s", identity->enterprise,
                identity->holder[0] ? identity->holder : "-", expiry,
                identity->locked ? "locked" : "not locked");
        return cli_output_check(error);
    }
    json_t *object = cli_transaction_json(&result->entry);

    cli_json_set(&object, "enterprise", cli_json_text(identity->enterprise));
    cli_json_set(&object, "holder", cli_json_text(identity->holder));
    cli_json_set(&object, "expires", json_string(expiry));
    cli_json_set(&object, "locked", json_boolean(identity->locked));
    return cli_json_print(object, error);
}

enum tg_status cli_result_print(const struct tg_result *result, bool json, struct tg_error *error)
{
    const struct tg_entry *entry = &result->entry;
    const char *advice = entry->outcome == TG_IN_DOUBT ? "present the card here again to settle it"
                                                       : wording_of(entry->reason).advice;

    for (size_t i = 0; i < result->settled_count; i++)
        tell_settled(&result->settled[i]);
    enum tg_status status = result->identity.proved ? print_identified(result, json, advice, error)
                                                    : print(entry, json, advice, error);

    if (status == TG_OK)
        status = cli_output_flush(error);
    cli_complain(&result->detail);
    if (result->entry.clock.behind_ms != 0)
        cli_aside("tapgate: warning: the clock is %" PRId64 " s behind the journal's last row",
                  (result->entry.clock.behind_ms + 999) / 1000);
    if (result->sam_low) {
        cli_aside("tapgate: warning: the SAM has %" PRId64 " transaction%s left",
                  result->sam_uses_left, cli_plural(result->sam_uses_left));
        cli_aside("  have its successor ready; see: tapgate sam --help");
    }
    return status;
}
