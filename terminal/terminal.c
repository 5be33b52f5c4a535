#include "terminal/terminal.h"

#include <stdlib.h>
#include <string.h>

#include "terminal/driver.h"
#include "terminal/inputs.h"
#include "terminal/recent.h"
#include "terminal/reward.h"
#include "terminal/timekeeping.h"
#include "txnlog/query.h"
#include "txnlog/recorded.h"
#include "txnlog/tariffs.h"

/* One for each chip and scheme, since roles may share a SAM, and with it its session. */
struct sam_slot {
    const struct tg_scheme *scheme;
    struct tg_recorder recorder;
    struct tg_sam sam;
};

/* Its ports do the real thing, and write into the trace whatever they give the engine. */
struct tg_terminal {
    struct tg_ports ports;
    struct tg_terminal_parts parts;
    char *rules_text;
    struct tg_rule_set rule_set;
    struct sam_slot slots[TG_SCHEMES_MAX * TG_ROLES];
    size_t slot_count;
    struct tg_timekeeper timekeeper;
    struct tg_recent recent;
    struct tg_recorder card;
    struct tg_trace trace;
    uint8_t input[TG_INPUT_MAX];
    void *work;
};

static void record(struct tg_terminal *terminal, enum tg_event_type type, struct tg_span payload)
{
    tg_trace_add(&terminal->trace, type, tg_trace_elapsed(&terminal->trace), payload);
}

static void enter(struct tg_ports *ports, const struct tg_scheme *scheme)
{
    record((struct tg_terminal *)ports, TG_EVENT_SCHEME, tg_span_of_text(scheme->name));
}

static struct sam_slot *slot_of(struct tg_terminal *terminal, const struct tg_scheme *scheme,
                                struct tg_link *chip)
{
    for (size_t i = 0; i < terminal->slot_count; i++)
        if (terminal->slots[i].recorder.chip == chip && terminal->slots[i].scheme == scheme)
            return &terminal->slots[i];
    if (terminal->slot_count == TG_COUNT(terminal->slots))
        terminal->slot_count = 0; /* only links that have since been reopened can fill them all */
    terminal->slots[terminal->slot_count] = (struct sam_slot){ .scheme = scheme };
    return &terminal->slots[terminal->slot_count++];
}

static enum tg_status get_sam(struct tg_ports *ports, const struct tg_site_scheme *scheme,
                              enum tg_role role, struct tg_sam **sam, struct tg_error *error)
{
    struct tg_terminal *terminal = (struct tg_terminal *)ports;
    const struct tg_terminal_parts *parts = &terminal->parts;
    const struct tg_driver *driver = scheme->driver;
    struct tg_writer input = TG_WRITER(terminal->input);
    struct tg_link *chip;
    enum tg_status status = parts->sams.open(parts->sams.site, driver->scheme, role, &chip, error);

    if (status != TG_OK)
        return status;
    struct sam_slot *slot = slot_of(terminal, driver->scheme, chip);

    tg_recorder_init(&slot->recorder, chip, (uint8_t)role, &terminal->trace);
    if (!slot->sam.state.ready || slot->sam.role != role) {
        struct tg_sam_setup setup = { &slot->recorder.link, role, scheme->profile,
                                      parts->refusals };

        slot->sam = (struct tg_sam){ .link = setup.link, .role = role };
        slot->recorder.type = TG_EVENT_ASIDE;
        status = driver->ready_sam(&setup, &slot->sam.state, error);
        slot->recorder.type = TG_EVENT_EXCHANGE;
        if (status != TG_OK)
            return status;
        slot->sam.state.ready = true;
    }
    tg_put_sam(&input, &slot->sam);
    record(terminal, TG_EVENT_SAM, tg_written(&input));
    *sam = &slot->sam;
    return TG_OK;
}

struct debt_search {
    const struct tg_entry *debt;
    struct tg_past *past;
    size_t kept; /* the entries of the past that have not given way */
};

static enum tg_status note_debt(void *context, const struct tg_entry *row, struct tg_error *error)
{
    struct debt_search *search = context;
    const struct tg_entry *debt = search->debt;
    struct tg_entry *entries = search->past->entries;
    bool may_repay = row->outcome == TG_IN_DOUBT && row->repays == debt->seq && row->amount > 0;

    (void)error;
    if ((row->seq == debt->seq || may_repay) && search->kept > 0 &&
        row->seq <= entries[search->kept - 1].seq)
        entries[--search->kept] = *row;
    return TG_OK;
}

/*
 * A debt may be older than all that a tap looks at. It then takes the place of the oldest, and so
 * does each doubt that may have repaid it.
 */
static enum tg_status recall_debt(struct tg_journal *journal, const struct tg_entry *entry,
                                  int64_t seq, struct tg_past *past, struct tg_error *error)
{
    struct tg_entry debt;
    struct debt_search search = { &debt, past, past->count };
    struct tg_filter since = { .first_seq = seq, .card = entry->card };
    enum tg_status status = tg_journal_find(journal, seq, &debt, error);

    if (status != TG_OK || debt.owed <= 0 || strcmp(debt.scheme, entry->scheme) != 0 ||
        strcmp(debt.card, entry->card) != 0)
        return status;
    return tg_journal_list(journal, &since, note_debt, &search, error);
}

static enum tg_status recall(struct tg_ports *ports, const struct tg_entry *entry, int64_t wanted,
                             struct tg_past *past, struct tg_error *error)
{
    struct tg_terminal *terminal = (struct tg_terminal *)ports;
    struct tg_journal *journal = terminal->parts.journal;
    struct tg_writer input = TG_WRITER(terminal->input);
    enum tg_status status = tg_journal_unfinished(
        journal, entry->scheme, entry->card, past->entries, TG_UNFINISHED_MAX, &past->count, error);

    if (status == TG_OK && wanted != 0 && !tg_past_find(past, wanted))
        status = recall_debt(journal, entry, wanted, past, error);
    if (status == TG_OK && wanted != 0 && tg_unit_is_points(entry->currency))
        status = tg_reward_recall(journal, wanted, past, error);
    if (status == TG_OK)
        status = tg_recent_recall(&terminal->recent, journal, entry, past, error);
    if (status == TG_OK && terminal->parts.deny)
        status = tg_deny_holds(terminal->parts.deny, entry->card, &past->denied, error);
    if (status != TG_OK)
        return status;
    tg_put_past(&input, past);
    record(terminal, TG_EVENT_PAST, tg_written(&input));
    return TG_OK;
}

static enum tg_status write_journal(struct tg_ports *ports, const struct tg_entry *entries,
                                    size_t count, struct tg_error *error)
{
    struct tg_terminal *terminal = (struct tg_terminal *)ports;
    struct tg_trace *trace = &terminal->trace;
    struct tg_commit commit = { entries, count, tg_trace_take(trace), &terminal->rule_set };
    uint32_t start = tg_trace_elapsed(trace);
    enum tg_status status =
        tg_recent_append(&terminal->recent, terminal->parts.journal, &commit, error);

    tg_trace_add(trace, TG_EVENT_SYNC, start, TG_NO_BYTES);
    if (status == TG_OK)
        tg_timekeeper_note(&terminal->timekeeper, &entries[0]);
    return status;
}

static void record_as(struct tg_terminal *terminal, enum tg_event_type type)
{
    terminal->card.type = type;
    for (size_t i = 0; i < terminal->slot_count; i++)
        terminal->slots[i].recorder.type = type;
}

static enum tg_reason secretly(struct tg_ports *ports, tg_secret_step *step, struct tg_tap *tap,
                               struct tg_writer *known)
{
    struct tg_terminal *terminal = (struct tg_terminal *)ports;
    struct tg_writer input = TG_WRITER(terminal->input);

    record_as(terminal, TG_EVENT_ASIDE);
    enum tg_reason reason = step(tap, terminal->parts.refusals, known);

    record_as(terminal, TG_EVENT_EXCHANGE);
    tg_put_derived(&input, reason, tg_written(known));
    record(terminal, TG_EVENT_DERIVED, tg_written(&input));
    return reason;
}

static enum tg_status start_timekeeper(struct tg_terminal *terminal, struct tg_error *error)
{
    struct tg_journal *journal = terminal->parts.journal;
    int64_t last = tg_journal_next_seq(journal) - 1;
    struct tg_entry row = { 0 };
    enum tg_status status = last > 0 ? tg_journal_find(journal, last, &row, error) : TG_OK;

    terminal->timekeeper = (struct tg_timekeeper){
        .trusts_clock = terminal->parts.rules->terminal.clock == TG_CLOCK_TRUSTED,
        .created_ms = tg_journal_created_ms(journal),
    };
    tg_timekeeper_note(&terminal->timekeeper, &row);
    return status;
}

static enum tg_status keep_tariff(struct tg_terminal *terminal, struct tg_error *error)
{
    const struct tg_terminal_parts *parts = &terminal->parts;
    uint8_t hash[TG_SHA256_SIZE];

    if (!tg_rule_set_tariff(terminal->rules_text, hash))
        return TG_OK;
    return tg_journal_keep_tariff(parts->journal, hash, parts->rules->tariff->bytes, error);
}

enum tg_status tg_terminal_open(const struct tg_terminal_parts *parts,
                                struct tg_terminal **terminal, struct tg_error *error)
{
    struct tg_terminal *made = calloc(1, sizeof *made);

    if (!made)
        return tg_fail_memory(error);
    made->ports =
        (struct tg_ports){ &made->card.link, enter, get_sam, recall, write_journal, secretly };
    made->parts = *parts;
    made->work = malloc(TG_WORK_SIZE);
    enum tg_status status = made->work ? start_timekeeper(made, error) : tg_fail_memory(error);

    if (status == TG_OK)
        status = tg_rules_check(parts->rules, error);
    if (status == TG_OK)
        status = tg_rules_write(parts->rules, &made->rules_text, error);
    if (status == TG_OK)
        status = keep_tariff(made, error);
    if (status != TG_OK) {
        tg_terminal_close(made);
        return status;
    }
    made->rule_set.text = tg_span_of_text(made->rules_text);
    tg_sha256(&made->rule_set.text, 1, made->rule_set.hash);
    *terminal = made;
    return TG_OK;
}

void tg_terminal_close(struct tg_terminal *terminal)
{
    if (!terminal)
        return;
    free(terminal->rules_text);
    free(terminal->work);
    free(terminal);
}

enum tg_status tg_terminal_ready(struct tg_terminal *terminal, const struct tg_site_scheme *scheme,
                                 enum tg_kind kind, struct tg_error *error)
{
    struct tg_sam *sam = NULL;

    tg_trace_start(&terminal->trace, NULL);
    enum tg_status status = get_sam(&terminal->ports, scheme, tg_role_for(kind), &sam, error);

    if (status != TG_OK || !sam || !scheme->driver->prime_sam)
        return status;
    status = scheme->driver->prime_sam(sam->link, &sam->state, error);
    if (status != TG_OK)
        sam->state.ready = false;
    return status;
}

/* Else a caller that forgot the feed would charge the flat fare. */
static enum tg_status check_tariff(const struct tg_rules *rules, enum tg_kind kind,
                                   struct tg_error *error)
{
    if (kind == TG_KIND_TAP && rules->fares.gtfs[0] && !rules->tariff)
        return tg_fail(error, TG_ERR_INPUT, "the feed %s has not been loaded", rules->fares.gtfs);
    return TG_OK;
}

enum tg_status tg_terminal_run(struct tg_terminal *terminal, struct tg_link *card,
                               const struct tg_request *request, struct tg_result *result,
                               struct tg_error *error)
{
    const struct tg_terminal_parts *parts = &terminal->parts;
    struct tg_writer input = TG_WRITER(terminal->input);
    struct tg_moment now = parts->clock->now(parts->clock);
    struct tg_tap tap = {
        .ports = &terminal->ports,
        .rules = parts->rules,
        .start = { .seq = tg_journal_next_seq(parts->journal),
                   .now = now,
                   .clock = tg_timekeeper_judge(&terminal->timekeeper, &now),
                   .request = *request },
        .work = terminal->work,
        .result = result,
    };

    if (parts->clock->zone)
        tap.start.change = tg_zone_recent_change(parts->clock->zone, now.time);
    if (tg_request_check(request, error) != TG_OK ||
        check_tariff(parts->rules, request->kind, error) != TG_OK ||
        tg_journal_check_room(parts->journal, error) != TG_OK) {
        *result = (struct tg_result){ 0 };
        return error->status;
    }
    tg_trace_start(&terminal->trace, parts->clock->stopwatch);
    tg_recorder_init(&terminal->card, card, TG_PARTY_CARD, &terminal->trace);
    tg_put_start(&input, &tap.start);
    record(terminal, TG_EVENT_REQUEST, tg_written(&input));
    return tg_tap_run(&tap, error);
}
