#include "tests/support/gate.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "chipos/chip.h"
#include "terminal/driver.h"
#include "txnlog/verify.h"

struct gate *gate_open(const struct tg_driver *driver, const void *profile, struct tg_sams sams,
                       int64_t id)
{
    struct gate *gate = calloc(1, sizeof *gate);
    struct tg_error error;

    assert_non_null(gate);
    gate->driver = driver;
    gate->clock = tg_clock_stopped(GATE_START);
    assert_ok(tg_rules_init(&gate->rules, "INR", &error), &error);
    assert_ok(tg_rules_add_scheme(&gate->rules, driver, &error), &error);
    memcpy(gate->rules.schemes[0].profile, profile, driver->scheme->settings->size);
    gate->rules.terminal.id = id;
    snprintf(gate->journal_path, sizeof gate->journal_path, "gate%lld.db", (long long)id);
    assert_ok(tg_journal_open(gate->journal_path, TG_JOURNAL_WRITE, &gate->journal, &error),
              &error);
    gate->parts = (struct tg_terminal_parts){
        .rules = &gate->rules, .journal = gate->journal, .clock = &gate->clock, .sams = sams
    };
    assert_ok(tg_terminal_open(&gate->parts, &gate->terminal, &error), &error);
    return gate;
}

void gate_close(struct gate *gate)
{
    struct tg_verification verification;
    struct tg_error error;
    char difference[2048] = "";

    assert_ok(tg_journal_verify(gate->journal, &verification, &error), &error);
    gate_replay(gate, difference);
    assert_string_equal(difference, "");
    gate_abandon(gate);
}

void gate_abandon(struct gate *gate)
{
    tg_terminal_close(gate->terminal);
    tg_journal_close(gate->journal);
    tg_rules_free(&gate->rules);
    tg_link_close(gate->spare_sam);
    free(gate);
}

void gate_set(struct gate *gate, const char *section, const char *key, const char *value)
{
    struct tg_error error;

    tg_terminal_close(gate->terminal);
    assert_ok(tg_rules_set(&gate->rules, section, key, value, &error), &error);
    assert_ok(tg_terminal_open(&gate->parts, &gate->terminal, &error), &error);
}

void gate_wait(struct gate *gate, int64_t seconds)
{
    gate->clock.setting.time.ms += seconds * 1000;
    gate->clock.setting.uptime_ms += seconds * 1000;
}

static const struct tg_entry *run(struct gate *gate, const struct tg_request *request)
{
    struct tg_error error;

    assert_ok(tg_terminal_run(gate->terminal, &gate->field.link, request, &gate->result, &error),
              &error);
    return &gate->result.entry;
}

const struct tg_entry *gate_run(struct gate *gate, struct tg_link *card, struct tg_request request)
{
    tg_field_init(&gate->field, card);
    return run(gate, &request);
}

const struct tg_entry *gate_tear(struct gate *gate, struct tg_link *card, struct tg_request request,
                                 enum tg_loss loss)
{
    tg_field_init(&gate->field, card);
    tg_field_tear_at_commit(&gate->field, loss);
    return run(gate, &request);
}

static void keep_first(void *context, const struct tg_recorded_tap *tap, const char *difference)
{
    char *first = context;

    if (first && difference && !first[0])
        snprintf(first, 2048, "%lld: %s", (long long)tap->seq, difference);
}

int64_t gate_replay(struct gate *gate, char difference[2048])
{
    struct tg_replay replay = {
        .drivers = &gate->driver, .driver_count = 1, .report = keep_first, .context = difference
    };
    struct tg_error error;

    if (difference)
        difference[0] = '\0';
    assert_ok(tg_replay_run(&replay, gate->journal, &(struct tg_filter){ 0 }, &error), &error);
    assert_int_equal(replay.taps, tg_journal_next_seq(gate->journal) - 1);
    return replay.different;
}

struct tg_entry gate_row(struct gate *gate, int64_t seq)
{
    struct tg_entry entry;
    struct tg_error error;

    assert_ok(tg_journal_find(gate->journal, seq, &entry, &error), &error);
    return entry;
}

static enum tg_status open_spare_sam(void *context, const struct tg_scheme *scheme,
                                     enum tg_role role, struct tg_link **link,
                                     struct tg_error *error)
{
    struct gate *gate = context;
    const struct tg_sams *sams = &gate->parts.sams;

    if (!gate->spare_sam) {
        assert_ok(sams->open(sams->site, scheme, role, link, error), error);
        const struct tg_chip *sam = tg_chip_of(tg_link_innermost(*link));

        gate->spare_sam =
            tg_chip_link(tg_chip_new(tg_chip_kind_of(sam), TG_PROTOCOL_T1,
                                     tg_random_seeded(&gate->seed), tg_chip_memory(sam).data));
    }
    *link = gate->spare_sam;
    return TG_OK;
}

struct tg_statement gate_statement(struct gate *gate, struct tg_link *card)
{
    struct tg_statement_keys keys = { { open_spare_sam, gate }, NULL };
    struct tg_statement statement;
    struct tg_error error;

    assert_ok(tg_statement_read_with(&keys, gate->rules.schemes, 1, card, &statement, &error),
              &error);
    return statement;
}

int64_t gate_balance(struct gate *gate, struct tg_link *card)
{
    return gate_statement(gate, card).balance;
}

const char *told(const struct tg_entry *entry)
{
    static char text[128];
    const char *outcome = tg_outcome_name(entry->outcome);
    const char *reason = tg_reason_name(entry->reason);
    long long amount = entry->amount;
    int length;

    if (entry->outcome == TG_APPROVED)
        length = sprintf(text, "%s %lld %lld", outcome, amount, (long long)entry->balance);
    else if (amount != 0 || entry->outcome == TG_IN_DOUBT)
        length = sprintf(text, "%s %s %lld", outcome, reason, amount);
    else
        length = sprintf(text, "%s %s", outcome, reason);
    if (entry->owed != 0)
        sprintf(text + length, " owed %lld", (long long)entry->owed);
    return text;
}
