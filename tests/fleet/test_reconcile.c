#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/fleet/cluster.h"

static const char *const schemes[] = { "cmc", "pboc", "cipurse", "nrg" };

/* The number of the last line, which sums up. */
static int64_t summed(struct run run, const char *key)
{
    return number_in(json_line(run, count_lines(run.out) - 1), key);
}

static int64_t number_of(const char *text)
{
    return strtoll(text, NULL, 10);
}

/* Simulated traffic. What the cards proved at their own terminals is hidden, and is the truth. */

static int64_t count_verdicts(const char *outcome)
{
    assert_string_equal(sql("SELECT terminal, seq FROM tapgate.verdicts v"
                            " JOIN truth t USING (terminal, seq)"
                            " WHERE t.outcome NOT IN (v.outcome, 'in_doubt')"),
                        "");
    return number_of(
        sql("SELECT count(*) FROM tapgate.verdicts JOIN truth USING (terminal, seq, outcome)"
            " WHERE outcome = '%s'",
            outcome));
}

/* No debt is listed that its terminal knows to be repaid, or never to have arisen. */
static void check_refunds(struct run run)
{
    int64_t refunds = summed(run, "refunds");

    assert_true(refunds > 0);
    for (size_t i = 0; refunds > 0; i++) {
        json_t *line = json_line(run, i);

        if (strcmp(text_in(line, "finding"), "refund") != 0)
            continue;
        refunds--;
        assert_int_equal(
            number_of(sql("SELECT CASE outcome WHEN 'in_doubt' THEN -amount ELSE owed END"
                          " FROM truth WHERE terminal = %d AND seq = %d",
                          (int)number_in(line, "terminal"), (int)number_in(line, "seq"))),
            number_in(line, "owed"));
    }
}

TEST(verdicts_agree_with_what_the_cards_later_proved)
{
    assert_done(tapgate("simulate city --taps 1500 --gates 3 --faults 0.3"));
    assert_done(fleet("push city/journal.db"));
    assert_done(fleet("push city/gate-2/journal.db"));
    assert_done(fleet("push city/gate-3/journal.db"));
    sql("CREATE TABLE truth AS SELECT * FROM tapgate.transactions");
    check_refunds(assert_done(fleet("reconcile --json")));
    assert_string_equal(
        sql("SELECT count(*) FROM (TABLE truth EXCEPT TABLE tapgate.transactions) x"), "0");

    sql("DELETE FROM tapgate.records WHERE step = 'settlement'");
    assert_done(fleet("reconcile"));
    assert_in_range(count_verdicts("approved"), 20, 3000);
    assert_in_range(count_verdicts("declined"), 20, 3000);
    assert_string_equal(sql("SELECT count(DISTINCT (scheme, v.outcome)) FROM tapgate.verdicts v"
                            " JOIN truth USING (terminal, seq)"
                            " WHERE scheme IN ('cmc', 'pboc', 'cipurse', 'nrg')"),
                        "8");

    sql("DELETE FROM tapgate.records WHERE terminal = 2 AND id > 300");
    assert_contains(assert_done(fleet("reconcile")).out, "waits for the records of terminal 2");
    assert_in_range(count_verdicts("declined"), 10, 3000);
}

/* Made-up cases: a card of each scheme, all treated alike, at terminals 1 to 3. */

enum {
    CARDS = TG_COUNT(schemes)
};

static void at(int terminal, int hour, const char *words)
{
    for (size_t i = 0; i < CARDS; i++)
        assert_done(tapgate("%s --card %s.img --at 2026-01-05T%02d:00:00Z --config %d/terminal.ini",
                            words, schemes[i], hour, terminal));
}

/* By the ends of their names. */
static void copy_cards(const char *from, const char *to)
{
    char source[32], target[32];

    for (size_t i = 0; i < CARDS; i++) {
        snprintf(source, sizeof source, "%s.%s", schemes[i], from);
        snprintf(target, sizeof target, "%s.%s", schemes[i], to);
        write_file(target, read_file(source));
    }
}

static void start_cards(int terminals)
{
    assert_done(tapgate("init 1"));
    for (int id = 2; id <= terminals; id++)
        assert_done(tapgate("init %d --keys 1/keys.ini --set terminal.id=%d", id, id));
    for (size_t i = 0; i < CARDS; i++)
        assert_done(tapgate("card issue --scheme %s --id 100000000000000%zu --card %s.img"
                            " --at 2026-01-05T00:00:00Z --config 1/terminal.ini",
                            schemes[i], i, schemes[i]));
    at(1, 1, "credit 10");
    copy_cards("img", "saved");
}

static void push(int terminal)
{
    assert_done(fleet("push %d/journal.db", terminal));
}

/* As if terminal 1 had lost power before the outcome of each card's second transaction. */
static void lose_outcomes(void)
{
    sql("DELETE FROM tapgate.records WHERE terminal = 1 AND step = 'outcome'"
        " AND seq BETWEEN %d AND %d",
        CARDS + 1, 2 * CARDS);
}

static struct run reconcile(int status)
{
    return assert_exit(fleet("reconcile --json --complete 1 --complete 2"), status);
}

TEST(a_card_that_is_rolled_back_or_copied_is_listed)
{
    start_cards(2);
    at(1, 2, "tap");
    copy_cards("img", "original");
    copy_cards("saved", "img");
    at(2, 3, "tap");
    push(1);
    push(2);
    struct run run = reconcile(1);

    assert_int_equal(summed(run, "clones"), CARDS);
    for (size_t i = 0; i < CARDS; i++) {
        json_t *finding = json_line(run, i);

        assert_string_equal(text_in(finding, "finding"), "clone");
        assert_int_equal(number_in(finding, "terminal"), 2);
        assert_int_equal(number_in(json_object_get(finding, "clashes_with"), "terminal"), 1);
    }

    /* The original is still about, but with two copies it is no witness. */
    copy_cards("original", "img");
    at(1, 4, "tap");
    at(1, 5, "tap");
    push(1);
    sql("DELETE FROM tapgate.records WHERE step = 'outcome' AND seq BETWEEN %d AND %d",
        2 * CARDS + 1, 3 * CARDS);
    assert_int_equal(summed(reconcile(1), "in_doubt"), CARDS);
}

TEST(a_row_that_a_silent_terminal_holds_is_not_mistaken_for_the_doubt)
{
    start_cards(3);
    assert_done(fleet("enrol 3"));
    at(1, 2, "tap");
    copy_cards("saved", "img");
    at(3, 3, "tap");
    at(2, 4, "tap");
    push(1);
    push(2);
    lose_outcomes();
    struct run run = reconcile(0);

    assert_int_equal(summed(run, "settled"), 0);
    assert_int_equal(number_in(json_line(run, 0), "waits_for"), 3);

    push(3);
    assert_int_equal(summed(reconcile(0), "refunds"), 0);
    assert_string_equal(sql("SELECT outcome, witness_terminal, count(*) FROM tapgate.verdicts"
                            " GROUP BY 1, 2"),
                        "declined|3|4");
}

TEST(a_paid_doubt_is_owed_until_any_terminal_cancels_it)
{
    start_cards(2);
    at(1, 2, "debit 1.50");
    at(2, 3, "debit 0");
    push(1);
    push(2);
    lose_outcomes();
    struct run run = reconcile(0);

    assert_int_equal(summed(run, "refunds"), CARDS);
    assert_string_equal(text_in(json_line(run, 0), "outcome"), "approved");
    assert_int_equal(number_in(json_line(run, 1), "owed"), 150);
    assert_string_equal(reconcile(0).out, run.out);

    /* A PBOC charge can be cancelled only where it was made. */
    for (size_t i = 0; i < CARDS; i++)
        tapgate("cancel --card %s.img --at 2026-01-05T04:00:00Z --config 2/terminal.ini",
                schemes[i]);
    push(2);
    assert_int_equal(summed(reconcile(0), "refunds"), 1);
    assert_string_equal(sql("SELECT terminal, approved, in_doubt, charged, credited"
                            " FROM tapgate.totals ORDER BY terminal"),
                        "1|8|0|-600|4000\n2|7|0|0|450");
}

TEST(totals_keep_days_and_units_apart)
{
    start_cards(1);
    at(1, 20, "debit 2");
    push(1);
    sql("UPDATE tapgate.records SET utc_offset = 19800,"
        " currency = CASE scheme WHEN 'nrg' THEN 'PTS' ELSE 'INR' END");
    const char *text = assert_done(fleet("reconcile")).out;

    assert_contains(text, "2026-01-05, terminal 1, INR: 3 approved (charged 0.00, credited 30.00");
    assert_contains(text, "2026-01-06, terminal 1, INR: 3 approved (charged -6.00, credited 0.00");
    assert_contains(text, "2026-01-06, terminal 1, PTS: 1 approved (charged -200, credited 0,");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        fleet_test(verdicts_agree_with_what_the_cards_later_proved),
        fleet_test(a_card_that_is_rolled_back_or_copied_is_listed),
        fleet_test(a_row_that_a_silent_terminal_holds_is_not_mistaken_for_the_doubt),
        fleet_test(a_paid_doubt_is_owed_until_any_terminal_cancels_it),
        fleet_test(totals_keep_days_and_units_apart),
    };

    return cmocka_run_group_tests(tests, cluster_create, cluster_destroy);
}
