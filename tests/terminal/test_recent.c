/* The rows that a terminal holds in memory must say what its journal says. */
#include <stdio.h>

#include "core/random.h"
#include "terminal/recent.h"
#include "tests/support/journal_story.h"
#include "tests/support/pruning.h"

enum {
    CARDS = 100
};

static struct tg_error error;
static struct tg_recent recent;

static struct tg_entry entry_of(int64_t seq, enum tg_outcome outcome, unsigned card)
{
    struct tg_entry entry = story_entry(seq, outcome);

    entry.kind = TG_KIND_TAP;
    entry.at.boot = 1;
    entry.at.uptime_ms = seq;
    snprintf(entry.card, sizeof entry.card, "%u", card);
    return entry;
}

static void append(struct tg_journal *journal, const struct tg_entry *entries, size_t count)
{
    struct tg_commit commit = { .entries = entries, .count = count };

    assert_ok(tg_recent_append(&recent, journal, &commit, &error), &error);
}

/* Returns the seq of the card's last tap. */
static int64_t recall_both_ways(struct tg_journal *journal, unsigned card)
{
    static const struct tg_recent nothing;
    struct tg_entry now = entry_of(0, TG_DECLINED, card);
    struct tg_past held = { 0 }, read = { 0 };

    assert_ok(tg_recent_recall(&recent, journal, &now, &held, &error), &error);
    assert_ok(tg_recent_recall(&nothing, journal, &now, &read, &error), &error);
    assert_int_equal(held.strikes, read.strikes);
    assert_int_equal(held.last_tap.uptime_ms, read.last_tap.uptime_ms);
    return held.last_tap.uptime_ms;
}

TEST(memory_agrees_with_the_journal_through_settlements_and_other_writers)
{
    struct tg_journal *journal = story_open("journal.db", TG_JOURNAL_WRITE);
    static struct tg_entry doubts[CARDS];
    uint64_t seed = 256;
    struct tg_random random = tg_random_seeded(&seed);

    recent = (struct tg_recent){ 0 };
    for (int64_t seq = 1; seq <= 700; seq++) {
        unsigned card = tg_random_below(random, CARDS);
        struct tg_entry entries[2] = {
            entry_of(seq, (enum tg_outcome)tg_random_below(random, 3), card), doubts[card]
        };

        recall_both_ways(journal, card);
        entries[0].strikes = tg_random_below(random, 3);
        entries[1].step = TG_STEP_SETTLEMENT;
        entries[1].outcome = seq % 2 ? TG_APPROVED : TG_DECLINED;
        doubts[card] = entries[0].outcome == TG_IN_DOUBT ? entries[0] : (struct tg_entry){ 0 };
        if (seq % 400 == 50)
            story_add(journal, entries[0]);
        else
            append(journal, entries, entries[1].seq ? 2 : 1);
    }
    tg_journal_close(journal);
}

TEST(pruned_tap_is_forgotten)
{
    struct tg_journal *journal = story_open("journal.db", TG_JOURNAL_WRITE);
    struct tg_prune_counts counts;

    recent = (struct tg_recent){ 0 };
    for (unsigned seq = 1; seq <= 3; seq++) {
        struct tg_entry entry = entry_of(seq, TG_APPROVED, seq);

        entry.clock.passed_ms = entry.at.time.ms;
        append(journal, &entry, 1);
    }
    assert_int_equal(recall_both_ways(journal, 1), 1);
    acknowledge("journal.db", 0);
    assert_ok(tg_journal_prune(journal, INT64_MAX / 2, 0, &counts, &error), &error);
    assert_int_equal(recall_both_ways(journal, 1), 0);
    tg_journal_close(journal);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(memory_agrees_with_the_journal_through_settlements_and_other_writers),
        scratch_test(pruned_tap_is_forgotten),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
