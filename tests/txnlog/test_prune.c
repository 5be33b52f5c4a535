#include <stdio.h>
#include <string.h>

#include "core/calendar.h"
#include "core/hex.h"
#include "simulation/disk.h"
#include "tests/support/journal_story.h"
#include "tests/support/pruning.h"
#include "txnlog/tariffs.h"

#define PATH "journal.db"
#define DAY(n) (INT64_C(1767580200000) + INT64_C(1000) * TG_DAY * (n))
#define TAPS "SELECT group_concat(DISTINCT tap) FROM records"

static struct tg_error error;

static struct tg_entry on_day(struct tg_journal *journal, int64_t day)
{
    struct tg_entry entry = story_entry(tg_journal_next_seq(journal), TG_APPROVED);

    entry.at.time.ms = entry.clock.passed_ms = DAY(day);
    return entry;
}

static void add_days(struct tg_journal *journal, int64_t first, int64_t last)
{
    for (int64_t day = first; day <= last; day++)
        story_add(journal, on_day(journal, day));
}

static void assert_left(const char *taps)
{
    struct tg_verification result;

    assert_string_equal(story_sql(PATH, TAPS), taps);
    assert_ok(story_verify(PATH, &result, &error), &error);
}

/* The story, and then taps 6 to 8 on days 1 to 3, all acknowledged. */
static struct tg_journal *open_story(void)
{
    story_write(PATH);
    struct tg_journal *journal = story_open(PATH, TG_JOURNAL_WRITE);

    add_days(journal, 1, 3);
    acknowledge(PATH, 0);
    return journal;
}

TEST(only_what_is_both_acknowledged_and_old_is_dropped)
{
    struct tg_journal *journal = story_open(PATH, TG_JOURNAL_WRITE);
    struct tg_entry entry;

    add_days(journal, 1, 6);
    assert_int_equal(prune_days(journal, 0).records, 0);
    acknowledge(PATH, 3);
    assert_int_equal(prune_days(journal, 0).records, 2);
    assert_left("3,4,5,6");
    acknowledge(PATH, 0);
    prune_days(journal, 2);
    assert_left("5,6");
    prune_days(journal, 0);
    tg_journal_close(journal);
    journal = story_open(PATH, TG_JOURNAL_WRITE);
    add_days(journal, 7, 7);
    assert_left("6,7");
    assert_int_equal(tg_journal_find(journal, 5, &entry, &error), TG_ERR_INPUT);
    assert_contains(error.message, "seq 5 was pruned");
    assert_int_equal(tg_journal_find(journal, 8, &entry, &error), TG_ERR_INPUT);
    assert_contains(error.message, "has no seq 8");
    tg_journal_close(journal);
}

TEST(a_side_file_that_does_not_fit_the_journal_drops_nothing)
{
    static const struct {
        size_t at;
        const char *says;
    } harms[] = { { 0, "damaged" },
                  { 4, "newer" },
                  { 6, "another journal" },
                  { 45, "not in the journal" },
                  { 77, "not in the journal" } };
    struct tg_journal *journal = open_story();
    struct tg_span good = read_file(PATH ".ack");
    struct tg_prune_counts counts;
    uint8_t bytes[78];

    assert_int_equal(good.size, sizeof bytes);
    for (size_t i = 0; i < TG_COUNT(harms); i++) {
        memcpy(bytes, good.data, sizeof bytes);
        bytes[harms[i].at] ^= 4;
        write_file(PATH ".ack", TG_SPAN(bytes));
        assert_int_not_equal(tg_journal_prune(journal, DAY(9), 0, &counts, &error), TG_OK);
        assert_contains(error.message, harms[i].says);
    }
    assert_left("1,2,3,4,5,6,7,8");
    tg_journal_close(journal);
}

TEST(a_wrong_clock_does_not_shorten_the_retention)
{
    struct tg_journal *journal = story_open(PATH, TG_JOURNAL_WRITE);

    add_days(journal, 1, 2);
    struct tg_entry entry = on_day(journal, 2);

    entry.at.time.ms = 1000;
    story_add(journal, entry);
    entry.seq++;
    entry.at.time.ms = entry.clock.leap_ms = DAY(9000);
    story_add(journal, entry);
    acknowledge(PATH, 0);
    assert_int_equal(prune_days(journal, 5).records, 0);
    /* Those two rows are as old as the next that was believed. */
    add_days(journal, 10, 11);
    acknowledge(PATH, 0);
    prune_days(journal, 5);
    assert_left("3,4,5,6");
    prune_days(journal, 1);
    assert_left("6");
    tg_journal_close(journal);
}

TEST(a_doubt_stays_and_a_repaid_debt_goes)
{
    struct tg_journal *journal = open_story();
    struct tg_entry entry;

    assert_int_equal(prune_days(journal, 0).held, 1);
    assert_left("4,8");
    assert_ok(tg_journal_find(journal, 4, &entry, &error), &error);
    assert_int_equal(entry.outcome, TG_IN_DOUBT);
    tg_journal_close(journal);
}

TEST(a_repayment_stays_while_a_kept_tap_shows_the_debt)
{
    struct tg_journal *journal = story_open(PATH, TG_JOURNAL_WRITE);
    struct tg_entry settling[] = { story_entry(2, TG_IN_DOUBT), story_entry(1, TG_APPROVED) };

    story_add(journal, story_entry(1, TG_IN_DOUBT));
    settling[1].step = TG_STEP_SETTLEMENT;
    settling[1].owed = 150;
    assert_ok(story_append(journal, settling, 2, &error), &error);
    add_days(journal, 1, 2);
    acknowledge(PATH, 0);
    prune_days(journal, 0);
    assert_left("1,2,4");
    struct tg_entry refund = on_day(journal, 3);

    refund.repays = 1;
    story_add(journal, refund);
    acknowledge(PATH, 0);
    prune_days(journal, 0);
    assert_left("1,2,5");
    add_days(journal, 4, 4);
    acknowledge(PATH, 0);
    prune_days(journal, 0);
    assert_left("2,5,6");
    tg_journal_close(journal);
}

TEST(recent_strikes_are_not_forgotten)
{
    struct tg_journal *journal = story_open(PATH, TG_JOURNAL_WRITE);

    add_days(journal, 1, 1);
    struct tg_entry entry = on_day(journal, 2);

    entry.strikes = 2;
    story_add(journal, entry);
    add_days(journal, 3, 4);
    acknowledge(PATH, 0);
    prune_days(journal, 0);
    assert_left("2,3,4");
    tg_journal_close(journal);
}

TEST(harm_to_a_kept_record_or_an_anchor_is_noticed)
{
    static const char widen_gap[] = "DELETE FROM records WHERE tap = 4; DELETE FROM unfinished;"
                                    "DELETE FROM gaps WHERE to_tap = 3;"
                                    "UPDATE gaps SET from_id = 0, from_tap = 0,"
                                    " from_hash = (SELECT hash FROM meta WHERE name = 'epoch')";
    static const char *const harms[] = {
        "UPDATE records SET amount = -1 WHERE tap = 4",
        "DELETE FROM records WHERE tap = 4; DELETE FROM unfinished",
        widen_gap,
        "DELETE FROM gaps WHERE to_tap = 3",
        "UPDATE gaps SET latest_ms = latest_ms + 1",
        "INSERT INTO gaps (from_tap, to_tap) VALUES (7, 8)",
    };
    struct tg_journal *journal = open_story();
    struct tg_verification result;

    prune_days(journal, 0);
    tg_journal_close(journal);
    for (size_t i = 0; i < TG_COUNT(harms); i++) {
        write_file("copy.db", read_file(PATH));
        story_sql("copy.db", "%s", harms[i]);
        assert_int_equal(story_verify("copy.db", &result, &error), TG_ERR_CHECK);
    }
}

TEST(an_altered_record_is_left_as_evidence)
{
    struct tg_journal *journal = open_story();
    struct tg_prune_counts counts;

    story_sql(PATH, "UPDATE records SET amount = -1 WHERE id = 2");
    assert_int_equal(tg_journal_prune(journal, DAY(9), 0, &counts, &error), TG_ERR_CHECK);
    assert_contains(error.message, "record 2 is altered");
    add_days(journal, 4, 4);
    assert_string_equal(story_sql(PATH, TAPS), "1,2,3,4,5,6,7,8,9");
    tg_journal_close(journal);
}

static void use_tariff(struct tg_journal *journal, const char *name, size_t taps)
{
    struct tg_span block = tg_span_of_text(name);
    char text[100], digits[TG_HEX_SIZE(TG_SHA256_SIZE)];
    struct tg_rule_set rules;

    tg_sha256(&block, 1, rules.hash);
    assert_ok(tg_journal_keep_tariff(journal, rules.hash, block, &error), &error);
    snprintf(text, sizeof text, TG_TARIFF_LINE "%s\n",
             tg_hex_format(TG_SPAN(rules.hash), digits, sizeof digits));
    rules.text = tg_span_of_text(text);
    tg_sha256(&rules.text, 1, rules.hash);
    for (size_t i = 0; i < taps; i++) {
        struct tg_entry entry = on_day(journal, 1);
        struct tg_commit commit = { &entry, 1, TG_NO_BYTES, &rules };

        assert_ok(tg_journal_append(journal, &commit, &error), &error);
    }
}

TEST(rules_and_tariffs_go_unless_a_record_or_the_terminal_needs_them)
{
    struct tg_journal *journal = story_open(PATH, TG_JOURNAL_WRITE);
    struct tg_prune *prune;

    use_tariff(journal, "old", 1);
    use_tariff(journal, "revived", 1);
    use_tariff(journal, "last", 1);
    acknowledge(PATH, 0);
    assert_ok(tg_prune_open(journal, DAY(9), 0, &prune, &error), &error);
    /* Up to the step that would drop rule sets. */
    for (int i = 0; i < 5; i++)
        assert_ok(tg_prune_step(prune, &error), &error);
    use_tariff(journal, "revived", 1);
    use_tariff(journal, "running", 0);
    while (!tg_prune_is_done(prune))
        assert_ok(tg_prune_step(prune, &error), &error);
    assert_int_equal(tg_prune_counts(prune).rule_sets, 1);
    assert_string_equal(story_sql(PATH, "SELECT group_concat(block) FROM tariffs"),
                        "revived,last,running");
    assert_left("3,4");
    tg_prune_close(prune);
    tg_journal_close(journal);
}

static struct tg_journal *open_on(struct tg_disk *disk)
{
    struct tg_journal *journal;

    assert_ok(tg_journal_open_on(tg_disk_vfs(disk), PATH, TG_JOURNAL_WRITE, &journal, &error),
              &error);
    return journal;
}

TEST(the_file_stops_growing)
{
    struct tg_disk *disk;
    size_t sizes[4];

    assert_ok(tg_disk_new(1, &disk, &error), &error);
    for (int64_t round = 0; round < 4; round++) {
        struct tg_journal *journal = open_on(disk);

        add_days(journal, 300 * round, 300 * round + 299);
        acknowledge(PATH, 0);
        prune_days(journal, 10);
        tg_journal_close(journal);
        sizes[round] = read_file(PATH).size;
    }
    assert_int_equal(sizes[3], sizes[1]);
    assert_string_equal(story_sql(PATH, "SELECT count(*) FROM gaps"), "1");
    tg_disk_free(disk);
}

/* False if the pass ended before that operation. */
static bool prune_with_fault(struct tg_span before, enum tg_disk_fault fault, uint64_t nth)
{
    struct tg_verification result;
    struct tg_prune_counts counts;
    struct tg_disk *disk;

    write_file(PATH, before);
    assert_ok(tg_disk_new(nth, &disk, &error), &error);
    struct tg_journal *journal = open_on(disk);

    tg_disk_plan(disk, fault, nth);
    tg_journal_prune(journal, DAY(99), 0, &counts, &error);
    tg_journal_close(journal);
    bool met = tg_disk_counts(disk).faults > 0 || tg_disk_is_off(disk);

    tg_disk_plan(disk, TG_DISK_SOUND, 0);
    assert_ok(tg_disk_power_on(disk, &error), &error);
    journal = open_on(disk);
    assert_ok(tg_journal_verify(journal, &result, &error), &error);
    assert_int_equal(result.transactions + result.pruned, 25);
    prune_days(journal, 0);
    tg_journal_close(journal);
    assert_string_equal(story_sql(PATH, TAPS), "4,25");
    tg_disk_free(disk);
    return met;
}

TEST(a_power_cut_or_error_at_any_write_loses_nothing)
{
    struct tg_journal *journal = open_story();
    uint64_t nth = 1;

    add_days(journal, 4, 20);
    acknowledge(PATH, 0);
    tg_journal_close(journal);
    struct tg_span before = read_file(PATH);

    while (prune_with_fault(before, TG_DISK_POWER_CUT, nth) &&
           prune_with_fault(before, TG_DISK_ERROR_ONCE, nth))
        nth += test_stride();
    assert_true(nth > 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(only_what_is_both_acknowledged_and_old_is_dropped),
        scratch_test(a_side_file_that_does_not_fit_the_journal_drops_nothing),
        scratch_test(a_wrong_clock_does_not_shorten_the_retention),
        scratch_test(a_doubt_stays_and_a_repaid_debt_goes),
        scratch_test(a_repayment_stays_while_a_kept_tap_shows_the_debt),
        scratch_test(recent_strikes_are_not_forgotten),
        scratch_test(harm_to_a_kept_record_or_an_anchor_is_noticed),
        scratch_test(an_altered_record_is_left_as_evidence),
        scratch_test(rules_and_tariffs_go_unless_a_record_or_the_terminal_needs_them),
        scratch_test(the_file_stops_growing),
        scratch_test(a_power_cut_or_error_at_any_write_loses_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
