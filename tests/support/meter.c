#include "tests/support/meter.h"

#include <stdio.h>
#include <string.h>

#include "core/calendar.h"
#include "tests/support/bench.h"

enum {
    FARE = 150,
    STATUS_SIZE = 2,
};

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error)
{
    struct metered_link *metered = (struct metered_link *)link;
    struct meter *meter = metered->meter;
    double start_ms = bench_ms();
    enum tg_status status = tg_link_transmit(link->inner, command, answer, error);
    double end_ms = bench_ms();

    metered->traffic.exchanges++;
    metered->traffic.bytes += command->size + answer->size + STATUS_SIZE;
    metered->traffic.ms += end_ms - start_ms;
    if (metered == &meter->card) {
        meter->waited = meter->sam.traffic;
        meter->field_ms = end_ms - meter->start_ms;
    }
    return status;
}

static void wrap(struct meter *meter, struct metered_link *metered, struct tg_link *chip)
{
    static const struct tg_link_ops ops = { .transmit = transmit };

    tg_link_wrap(&metered->link, &ops, chip);
    metered->meter = meter;
}

static void issue_card(struct meter *meter)
{
    meter->chip = any_site_card(meter->site, ++meter->cards, 0);
    assert_int_equal(
        gate_run(meter->gate, meter->chip, CREDIT((int64_t)METER_TAPS_MAX * FARE))->outcome,
        TG_APPROVED);
    wrap(meter, &meter->card, meter->chip);
}

void meter_open(struct meter *meter, const struct tg_system *system)
{
    *meter = (struct meter){ .site = any_site_new(system, 1, 1) };
    struct tg_link **sam = &meter->site->terminals[0].links[TG_ROLE_DEBIT];

    meter->gate = any_site_gate(meter->site, 1);
    issue_card(meter);
    wrap(meter, &meter->sam, *sam);
    *sam = &meter->sam.link;
}

void meter_close(struct meter *meter)
{
    char path[sizeof meter->gate->journal_path];

    snprintf(path, sizeof path, "%s", meter->gate->journal_path);
    gate_close(meter->gate);
    any_site_free(meter->site);
    assert_int_equal(remove(path), 0);
}

void meter_rest(struct meter *meter)
{
    struct gate *gate = meter->gate;
    struct tg_error error;

    gate_wait(gate, TG_DAY);
    assert_ok(tg_journal_rest(gate->journal, &error), &error);
    assert_ok(tg_terminal_ready(gate->terminal, gate->rules.schemes, TG_KIND_TAP, &error), &error);
}

void meter_tap(struct meter *meter)
{
    struct gate *gate = meter->gate;
    struct tg_request request = gate->driver->room.stamps > 0 ? TAP : DEBIT(FARE);
    struct tg_error error;

    meter->card.traffic = meter->sam.traffic = (struct traffic){ 0 };
    meter->start_ms = bench_ms();
    assert_ok(tg_terminal_run(gate->terminal, &meter->card.link, &request, &gate->result, &error),
              &error);
    assert_int_equal(gate->result.entry.outcome, TG_APPROVED);
    assert_int_equal(gate->result.entry.amount, -FARE);
}

void meter_second_ride(struct meter *meter)
{
    issue_card(meter);
    for (int ride = 0; ride < 2; ride++) {
        meter_rest(meter);
        meter_tap(meter);
    }
}

struct traffic meter_fewest(const struct meter *meter)
{
    /* Each term is one SAM command with its answer, times how often it is needed. */
    static const struct {
        const char *scheme;
        struct traffic traffic;
    } fewest[] = {
        /* Verify Read Purse, which spends a challenge; another challenge; Compute Debit. */
        { "cmc", { .exchanges = 3, .bytes = 130 + 15 + 88 } },
        /* MAC1. */
        { "pboc", { .exchanges = 1, .bytes = 52 } },
        /* Authentication; MACs of four commands; checks of three answers; the intent's seal. */
        { "cipurse",
          { .exchanges = 2 + 4 + 3 + 1,
            .bytes = (92 + 25) + (21 + 26 + 242 + 20) + (238 + 21 + 17) + 137 } },
        /* Authentications, the first asked in clear; reads; writes; moves, less the last ACK. */
        { "nrg",
          { .exchanges = (7 * 3 - 1) + 7 * 2 + 3 * 4 + (2 * 5 - 1),
            .bytes = (7 * 80 - 20) + 7 * 72 + 3 * 96 + (2 * 88 - 12) } },
        /* The key; then the blocks of three MACs: the mark, its answer and the redemption. */
        { "gemclub", { .exchanges = 1 + 5 + 3 + 2, .bytes = 23 + 10 * 24 } },
    };
    const char *scheme = meter->gate->driver->scheme->name;

    for (size_t i = 0; i < TG_COUNT(fewest); i++)
        if (strcmp(fewest[i].scheme, scheme) == 0)
            return fewest[i].traffic;
    fail_msg("count the SAM commands that a %s card must wait for, and add them here", scheme);
    return (struct traffic){ 0 };
}
