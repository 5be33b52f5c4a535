#include "terminal/tap.h"

#include <stdio.h>
#include <string.h>

#include "core/scheme/gp_wire.h"
#include "terminal/driver.h"

_Static_assert(1 + TG_UNFINISHED_MAX <= TG_COMMIT_ENTRIES_MAX, "settlements share one commit");

static void begin(struct tg_tap *tap)
{
    const struct tg_terminal_settings *terminal = &tap->rules->terminal;
    struct tg_entry *entry = &tap->result->entry;

    *tap->result = (struct tg_result){ 0 };
    entry->at = tap->start.now;
    entry->clock = tap->start.clock;
    entry->kind = tap->start.request.kind;
    entry->terminal = terminal->id;
    entry->opening = TG_NO_BALANCE;
    snprintf(entry->stop, sizeof entry->stop, "%s", terminal->stop);
    snprintf(entry->route, sizeof entry->route, "%s", terminal->route);
    snprintf(entry->currency, sizeof entry->currency, "%s", terminal->currency);
    if (entry->kind == TG_KIND_TAP)
        snprintf(entry->mode, sizeof entry->mode, "%s", tg_mode_name((enum tg_mode)terminal->mode));
}

/* Only now is it known how large the card's product file is. */
static enum tg_status check_update(struct tg_tap *tap)
{
    const struct tg_request *request = &tap->start.request;
    size_t room = tap->scheme->driver->product_size;

    if (request->kind != TG_KIND_UPDATE ||
        (request->offset <= room && request->size <= room - request->offset))
        return TG_OK;
    return tg_fail(&tap->result->detail, TG_ERR_INPUT,
                   "%zu bytes at offset %zu do not fit in the card's product file of %zu bytes",
                   request->size, request->offset, room);
}

/* Nor is it known any sooner whether its amounts are money or points. */
static enum tg_reason take_unit(struct tg_tap *tap)
{
    struct tg_request *request = &tap->start.request;
    struct tg_result *result = tap->result;
    char typed[TG_MONEY_TEXT_SIZE];

    if (!tap->scheme->driver->scheme->counts_points)
        return TG_REASON_NONE;
    snprintf(result->entry.currency, sizeof result->entry.currency, TG_POINTS);
    tg_money_format(request->amount, tap->rules->digits, typed);
    if (!request->is_typed || tg_money_parse(typed, 0, &request->amount, &result->detail) == TG_OK)
        return TG_REASON_NONE;
    tg_fail(&result->detail, TG_ERR_INPUT, "this card counts whole points, so it cannot take %s",
            typed);
    tap->fault = tg_error_advise(&result->detail, "write a whole number, such as 150");
    return TG_REASON_UNSUPPORTED;
}

static enum tg_reason read_card(struct tg_tap *tap)
{
    struct tg_entry *entry = &tap->result->entry;

    tap->fault = check_update(tap);
    if (tap->fault != TG_OK)
        return TG_REASON_UNSUPPORTED;
    enum tg_reason reason = tap->scheme->driver->read(tap);

    snprintf(entry->scheme, sizeof entry->scheme, "%s", tap->scheme->driver->scheme->name);
    snprintf(entry->card, sizeof entry->card, "%s", tap->card.id);
    if (reason == TG_REASON_NONE) {
        entry->opening = tap->card.balance;
        tap->result->expiry = tap->card.expiry;
    }
    return reason;
}

/* A driver that took the card for its own may still disown it while reading. */
static enum tg_reason try_scheme(struct tg_tap *tap, size_t index)
{
    tap->scheme = &tap->rules->schemes[index];
    tap->sam = NULL;
    memset(tap->work, 0, TG_WORK_SIZE);
    tap->ports->enter(tap->ports, tap->scheme->driver->scheme);
    enum tg_reason reason = tap->scheme->driver->detect(tap);

    if (reason == TG_REASON_NONE)
        reason = take_unit(tap);
    return reason == TG_REASON_NONE ? read_card(tap) : reason;
}

/* If a Java Card's default purse is locked its domain answers, and tells only if asked by name. */
static bool has_locked_purse(struct tg_tap *tap)
{
    struct tg_command select = tg_command_of(NULL, TG_ISO_SELECT, TG_SELECT_BY_NAME, 0,
                                             gp_aid_bytes(&gp_builtin_prefix), TG_LE_ALL);
    struct tg_answer answer;
    struct tg_error ignored;

    return tg_link_exchange(tap->ports->card, &select, &answer, &ignored) == TG_OK &&
           answer.sw == TG_SW_UNSUPPORTED;
}

static enum tg_reason find_purse(struct tg_tap *tap)
{
    struct tg_result *result = tap->result;
    enum tg_reason reason = TG_REASON_UNKNOWN_CARD;

    for (size_t i = 0; i < tap->rules->scheme_count && reason == TG_REASON_UNKNOWN_CARD; i++)
        reason = try_scheme(tap, i);
    if (reason != TG_REASON_UNKNOWN_CARD || tap->rules->scheme_count == 0)
        return reason;
    if (result->entry.card[0] == '\0')
        result->entry.scheme[0] = '\0';
    if (has_locked_purse(tap))
        return tg_tap_fail(tap, TG_REASON_BLOCKED, "the purse on %s is locked",
                           tap->ports->card->name);
    /* What the last scheme missed says nothing of the others. */
    if (tap->rules->scheme_count > 1)
        tg_fail(&result->detail, TG_ERR_REFUSED, "%s has no purse of this site's schemes",
                tap->ports->card->name);
    return reason;
}

static enum tg_reason read_product(struct tg_tap *tap)
{
    const struct tg_driver *driver = tap->scheme->driver;
    struct tg_entry *entry = &tap->result->entry;
    uint8_t bytes[TG_PRODUCT_SIZE] = { 0 };
    struct tg_reader in = tg_reader_of(TG_SPAN(bytes));

    if (entry->kind != TG_KIND_TAP || !driver->read_product || !tg_rules_need_product(tap->rules))
        return TG_REASON_NONE;
    enum tg_reason reason = driver->read_product(tap, bytes);

    tap->card.product = tg_get_product(&in);
    snprintf(entry->rider, sizeof entry->rider, "%s", tap->card.product.rider);
    return reason;
}

static enum tg_reason appraise(struct tg_tap *tap)
{
    const struct tg_driver *driver = tap->scheme->driver;
    struct tg_entry *entry = &tap->result->entry;

    if (tap->start.request.rule == 0)
        return TG_REASON_NONE;
    snprintf(entry->basis, sizeof entry->basis, "rule %d", tap->start.request.rule);
    if (driver->appraise)
        return driver->appraise(tap, &tap->start.request.amount);
    return tg_tap_fail(tap, TG_REASON_UNSUPPORTED, "a %s card has no loyalty rules",
                       driver->scheme->name);
}

/* Whether the tap is to make good that debt, with money or with a ride. */
static bool would_repay(const struct tg_tap *tap, const struct tg_entry *debt)
{
    return debt->seq == tap->start.request.refund ||
           (tg_kind_charges(tap->start.request.kind) &&
            debt->seq == tg_decide(&tap->start, &tap->card, &tap->past, tap->rules).repays);
}

static enum tg_reason settle_doubts(struct tg_tap *tap)
{
    struct tg_result *result = tap->result;
    struct tg_past *past = &tap->past;

    tap->fault = tap->ports->recall(tap->ports, &result->entry,
                                    tg_request_subject(&tap->start.request), past, &result->detail);
    if (tap->fault != TG_OK)
        return TG_REASON_UNSETTLED;
    tg_past_open(past);
    result->entry.strikes = past->strikes;
    for (size_t i = past->count; i-- > 0;) {
        struct tg_entry *earlier = &past->entries[i];
        bool doubt = earlier->outcome == TG_IN_DOUBT;
        /* Only the card knows if another terminal has repaid it by a cancel. */
        bool to_repay = earlier->owed > 0 && would_repay(tap, earlier);
        enum tg_verdict verdict = TG_VERDICT_UNKNOWN;

        if (!doubt && !to_repay)
            continue;
        enum tg_reason reason = tap->scheme->driver->examine(tap, earlier, &verdict);

        if (reason != TG_REASON_NONE)
            return reason;
        /* An exit has settled that entry's deposit, so nothing is left of it to be owed. */
        if (verdict == TG_VERDICT_DONE && earlier->amount < 0 &&
            tg_trail_has_left(&tap->card.trail, tg_time_wall(earlier->at.time)))
            verdict = TG_VERDICT_CANCELLED;
        if (doubt ? verdict != TG_VERDICT_UNKNOWN : verdict == TG_VERDICT_CANCELLED) {
            tg_past_settle(past, i, verdict);
            result->settled[result->settled_count++] = past->entries[i];
        }
    }
    return TG_REASON_NONE;
}

static enum tg_reason decide(struct tg_tap *tap)
{
    const struct tg_driver *driver = tap->scheme->driver;
    struct tg_entry *entry = &tap->result->entry;

    tap->card.counts_points = driver->scheme->counts_points;
    tap->plan = tg_decide(&tap->start, &tap->card, &tap->past, tap->rules);
    if (tap->plan.looks_back && driver->read_trail) {
        enum tg_reason reason = driver->read_trail(tap);

        if (reason != TG_REASON_NONE)
            return reason;
        tap->plan = tg_decide(&tap->start, &tap->card, &tap->past, tap->rules);
    }
    tap->result->detail = (struct tg_error){ 0 };
    entry->asked = tap->plan.amount + tap->plan.owed;
    entry->amount = tap->plan.amount;
    entry->autoload = tap->plan.autoload;
    entry->related = tap->plan.related;
    entry->repays = tap->plan.repays;
    if (tap->plan.stamps)
        snprintf(entry->basis, sizeof entry->basis, "%s", tg_basis_name(tap->plan.basis));
    if (tap->past.strikes >= TG_STRIKES_MAX)
        tg_fail(&tap->result->detail, TG_ERR_ANSWER,
                "the SAM has rejected this card %d times in a row, and is not asked again",
                TG_STRIKES_MAX);
    return tap->plan.refusal;
}

/* A refusal shows the balance too. Failing to learn it does not change why the card is refused. */
static enum tg_reason learn_balance(struct tg_tap *tap, enum tg_reason reason)
{
    struct tg_error detail = tap->result->detail;
    enum tg_reason failure = tap->scheme->driver->read_balance(tap);

    if (reason == TG_REASON_NONE)
        return failure;
    tap->result->detail = detail;
    return reason;
}

static enum tg_reason identify(struct tg_tap *tap)
{
    const struct tg_driver *driver = tap->scheme->driver;

    if (driver->identify) {
        enum tg_reason reason = driver->identify(tap);

        tap->result->identity = tap->card.identity;
        return reason;
    }
    /* A staff door must not open for every genuine card. */
    if (tap->rules->terminal.admit != TG_ADMIT_IDENTITY)
        return TG_REASON_NONE;
    return tg_tap_fail(tap, TG_REASON_UNSUPPORTED, "a %s card does not name its holder",
                       driver->scheme->name);
}

static enum tg_reason decide_and_prepare(struct tg_tap *tap)
{
    bool knew_balance = tap->card.balance != TG_NO_BALANCE;
    enum tg_reason reason = decide(tap);

    if (reason == TG_REASON_NONE && tap->start.request.kind == TG_KIND_VERIFY)
        reason = identify(tap);
    if (reason == TG_REASON_NONE && tap->plan.action != TG_ACTION_NONE)
        reason = tap->scheme->driver->prepare(tap);
    if (!knew_balance && tap->card.balance == TG_NO_BALANCE && reason != TG_REASON_CARD_LOST)
        reason = learn_balance(tap, reason);
    if (reason == TG_REASON_NONE)
        reason = tg_decide(&tap->start, &tap->card, &tap->past, tap->rules).refusal;
    tap->result->entry.opening = tap->card.balance;
    return reason;
}

/* The tap's first record. The doubts that it settled go with it, and so cost no sync. */
static enum tg_status journal_first(struct tg_tap *tap, enum tg_step step, struct tg_error *error)
{
    struct tg_entry entries[1 + TG_UNFINISHED_MAX];
    struct tg_result *result = tap->result;

    entries[0] = result->entry;
    entries[0].seq = tap->start.seq;
    entries[0].step = step;
    for (size_t i = 0; i < result->settled_count; i++)
        entries[1 + i] = result->settled[i];
    enum tg_status status =
        tap->ports->journal(tap->ports, entries, 1 + result->settled_count, error);

    if (status == TG_OK)
        result->entry = entries[0];
    else
        result->settled_count = 0;
    return status;
}

/* A refusal is not authenticated, so only the card's own evidence shows that no money moved. */
static bool proved_not_done(struct tg_tap *tap, const struct tg_entry *intent)
{
    const struct tg_driver *driver = tap->scheme->driver;
    struct tg_entry doubt = *intent;
    struct tg_error refusal = tap->result->detail;
    enum tg_verdict verdict = TG_VERDICT_UNKNOWN;

    if (driver->read(tap) == TG_REASON_NONE && strcmp(tap->card.id, intent->card) == 0)
        driver->examine(tap, &doubt, &verdict);
    tap->result->detail = refusal;
    return verdict == TG_VERDICT_NOT_DONE;
}

/* From the intent on. If the terminal dies here, the intent stands as a doubt. */
static enum tg_status carry_out(struct tg_tap *tap, struct tg_error *error)
{
    const struct tg_driver *driver = tap->scheme->driver;
    struct tg_entry *entry = &tap->result->entry;

    entry->outcome = TG_IN_DOUBT;
    entry->reason = TG_REASON_INTERRUPTED;
    entry->balance = TG_NO_BALANCE;
    enum tg_status status = journal_first(tap, TG_STEP_INTENT, error);

    if (status != TG_OK)
        return status;
    struct tg_entry intent = *entry;

    entry->step = TG_STEP_OUTCOME;
    entry->reason = driver->commit(tap);
    if (entry->reason == TG_REASON_NONE) {
        entry->reason = driver->confirm(tap);
        if (entry->reason == TG_REASON_NONE)
            tg_entry_approve(entry);
    } else if (entry->reason != TG_REASON_CARD_LOST && proved_not_done(tap, &intent)) {
        tg_entry_decline(entry, entry->reason);
    }

    status = tap->ports->journal(tap->ports, entry, 1, error);
    if (status != TG_OK)
        *entry = intent;
    for (size_t i = 0; i < tap->result->settled_count; i++)
        if (entry->outcome == TG_APPROVED && entry->repays == tap->result->settled[i].seq)
            tap->result->settled[i].owed = 0;
    return status;
}

static enum tg_status run(struct tg_tap *tap, struct tg_error *error)
{
    static enum tg_reason (*const steps[])(struct tg_tap *) = {
        find_purse, read_product, appraise, settle_doubts, decide_and_prepare,
    };
    enum tg_reason reason = TG_REASON_NONE;

    begin(tap);
    for (size_t i = 0; i < TG_COUNT(steps) && reason == TG_REASON_NONE; i++)
        reason = steps[i](tap);
    if (tap->fault != TG_OK) {
        tap->result->settled_count = 0;
        *error = tap->result->detail;
        return tap->fault;
    }

    if (reason != TG_REASON_NONE)
        tg_entry_decline(&tap->result->entry, reason);
    else if (tap->plan.action == TG_ACTION_NONE)
        tg_entry_approve(&tap->result->entry);
    else
        return carry_out(tap, error);
    return journal_first(tap, TG_STEP_OUTCOME, error);
}

enum tg_status tg_tap_run(struct tg_tap *tap, struct tg_error *error)
{
    enum tg_status status = run(tap, error);

    /* A driver may have kept a session key there. */
    tg_wipe(tap->work, TG_WORK_SIZE);
    return status;
}
