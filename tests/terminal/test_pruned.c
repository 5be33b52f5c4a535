/* Gates whose journals are pruned again and again, while cards are torn and the power is cut. */
#include <stdio.h>

#include "issuer/audit.h"
#include "simulation/gate.h"
#include "tests/support/any_site.h"
#include "tests/support/journal_story.h"
#include "tests/support/pruning.h"

enum {
    GATES = 2,
    CARDS = 5,
    TURNS = 160,
    PRUNE_EVERY = 20,
};

static const char *const paths[GATES] = { "first.db", "second.db" };
static struct tg_error error;

static void refuse_finding(void *context, const struct tg_finding *finding)
{
    (void)context;
    if (finding->kind != TG_FINDING_UNPROVED)
        fail_msg("%s #%lld: %s", finding->journal, (long long)finding->seq, finding->detail);
}

static void ignore_finding(void *context, const struct tg_finding *finding)
{
    (void)context;
    (void)finding;
}

static struct tg_audit audit(struct any_site *site, size_t journals)
{
    struct tg_audit audit = { .schemes = { { site->system->issuer, site->issuing } },
                              .scheme_count = 1,
                              .journals = paths,
                              .journal_count = journals,
                              .report = journals == GATES ? refuse_finding : ignore_finding };

    assert_ok(tg_audit_run(&audit, &error), &error);
    return audit;
}

struct business {
    int64_t digest;
    struct tg_entry debt; /* the last */
};

static enum tg_status note_row(void *context, const struct tg_entry *row, struct tg_error *failure)
{
    struct business *business = context;

    (void)failure;
    if (row->outcome == TG_IN_DOUBT || row->owed > 0)
        business->digest += row->seq * (1 + row->owed);
    if (row->owed > 0)
        business->debt = *row;
    return TG_OK;
}

static struct business unfinished(struct tg_sim_gate *gate)
{
    struct business business = { 0 };

    assert_ok(tg_journal_list(tg_sim_gate_journal(gate), &(struct tg_filter){ 0 }, note_row,
                              &business, &error),
              &error);
    return business;
}

static void prune_and_check(struct any_site *site, struct tg_sim_gate *gate, const char *path)
{
    struct tg_replay replay = { .drivers = &site->system->driver, .driver_count = 1 };
    struct tg_journal *journal = tg_sim_gate_journal(gate);
    int64_t before = unfinished(gate).digest;

    acknowledge(path, 0);
    prune_days(journal, 1);
    assert_int_equal(unfinished(gate).digest, before);
    assert_ok(tg_replay_run(&replay, journal, &(struct tg_filter){ 0 }, &error), &error);
    assert_int_equal(replay.different, 0);
}

static void take_turn(struct any_site *site, struct tg_sim_gate *gate, struct tg_link **cards,
                      struct tg_random random)
{
    struct tg_entry debt = unfinished(gate).debt;
    struct tg_request request = tg_random_below(random, 3) == 0 ? CREDIT(1000) : TAP;
    struct tg_link *card = cards[tg_random_below(random, CARDS)];
    struct tg_sim_faults faults = { 0 };
    struct tg_sim_sight sight;
    char id[TG_CARD_ID_SIZE];

    if (tg_random_below(random, 4) == 0)
        faults.card = (struct tg_sim_tear){ .planned = true,
                                            .at_commit = true,
                                            .loss = tg_random_below(random, 2) ? TG_LOSE_ANSWER
                                                                               : TG_LOSE_COMMAND };
    if (tg_random_below(random, 10) == 0) {
        faults.disk = TG_DISK_POWER_CUT;
        faults.disk_operation = 1 + tg_random_below(random, 20);
    }
    for (unsigned i = 0; i < CARDS && debt.seq != 0; i++) {
        any_site_card_id(site, i + 1, id);
        if (tg_span_equal(tg_span_of_text(id), tg_span_of_text(debt.card)) &&
            tg_random_below(random, 8) == 0) {
            card = cards[i];
            request = REFUND(debt.seq);
        }
    }
    assert_ok(tg_sim_gate_run(gate, card, &request, &faults, &sight, &error), &error);
}

static void run_scheme(const struct tg_system *system, uint64_t seed)
{
    struct any_site *site = any_site_new(system, GATES, seed);
    struct tg_random random = tg_random_seeded(&seed);
    struct tg_clock clock = tg_clock_stopped(GATE_START);
    struct gate *owners[GATES]; /* of the rules */
    struct tg_sim_site sites[GATES];
    struct tg_sim_gate *gates[GATES];
    struct tg_link *cards[CARDS];

    for (size_t i = 0; i < GATES; i++) {
        owners[i] = any_site_gate(site, (int64_t)i + 1);
        sites[i] = (struct tg_sim_site){ &owners[i]->rules, paths[i], owners[i]->parts.sams };
        assert_ok(tg_sim_gate_open(&sites[i], &clock, random, &gates[i], &error), &error);
    }
    for (unsigned i = 0; i < CARDS; i++)
        cards[i] = any_site_card(site, i + 1, 0);
    for (size_t turn = 1; turn <= TURNS; turn++) {
        clock.setting.time.ms += 3600000;
        take_turn(site, gates[turn % GATES], cards, random);
        if (turn % PRUNE_EVERY != 0)
            continue;
        size_t which = turn / PRUNE_EVERY % GATES;

        prune_and_check(site, gates[which], paths[which]);
        audit(site, GATES);
    }
    assert_true(audit(site, GATES).pruned > TURNS / 3);
    /* What a missing journal leaves unexplained since then is still found. */
    assert_true(audit(site, 1).findings[TG_FINDING_GAP] > 0);
    for (size_t i = 0; i < GATES; i++) {
        assert_ok(tg_sim_gate_close(gates[i], &error), &error);
        gate_abandon(owners[i]);
    }
    any_site_free(site);
}

static void pruned_journals_keep_their_debts_and_verify_replay_and_audit(void **state)
{
    static const char *const schemes[] = { "cmc", "pboc", "cipurse", "nrg" };

    for (size_t i = 0; i < TG_COUNT(schemes); i += test_stride()) {
        run_scheme(tg_catalogue_find(schemes[i]), i + 1);
        assert_int_equal(leave_scratch(state), 0);
        assert_int_equal(enter_scratch(state), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(pruned_journals_keep_their_debts_and_verify_replay_and_audit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
