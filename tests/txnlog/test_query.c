#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/journal_story.h"

static struct tg_error error;
static char seen[512];

#define SEE(...) snprintf(seen + strlen(seen), sizeof seen - strlen(seen), __VA_ARGS__)

static enum tg_status see_entry(void *context, const struct tg_entry *entry, struct tg_error *out)
{
    SEE("%" PRId64 " %s%s;", entry->seq, tg_outcome_name(entry->outcome),
        entry->owed ? " owed" : "");
    return context ? tg_fail(out, TG_ERR_DEVICE, "enough") : TG_OK;
}

static const char *listed(struct tg_journal *journal, struct tg_filter filter)
{
    seen[0] = '\0';
    assert_ok(tg_journal_list(journal, &filter, see_entry, NULL, &error), &error);
    return seen;
}

static const char *unfinished(struct tg_journal *journal, const char *card, size_t capacity)
{
    struct tg_entry entries[4];
    size_t count;

    seen[0] = '\0';
    assert_ok(tg_journal_unfinished(journal, "cmc", card, entries, capacity, &count, &error),
              &error);
    for (size_t i = 0; i < count; i++)
        see_entry(NULL, &entries[i], NULL);
    return seen;
}

static struct tg_journal *story(void)
{
    story_write("j.db");
    return story_open("j.db", TG_JOURNAL_READ);
}

TEST(list_shows_each_transaction_once_as_it_stands)
{
    struct tg_journal *journal = story();

    assert_string_equal(listed(journal, (struct tg_filter){ 0 }),
                        "1 approved;2 approved;3 declined;4 in_doubt;5 approved;");
    assert_string_equal(listed(journal, (struct tg_filter){ .first_seq = 2, .last_seq = 2 }),
                        "2 approved;");
    assert_string_equal(
        listed(journal, (struct tg_filter){ .first_seq = 3, .last_seq = 99, .card = "A" }),
        "3 declined;5 approved;");
    assert_string_equal(listed(journal, (struct tg_filter){ .card = "B" }), "4 in_doubt;");
    assert_string_equal(listed(journal, (struct tg_filter){ .first_seq = 6 }), "");
    assert_string_equal(listed(journal, (struct tg_filter){ .first_seq = 4, .last_seq = 2 }), "");
    assert_int_equal(tg_journal_list(journal, &(struct tg_filter){ 0 }, see_entry, seen, &error),
                     TG_ERR_DEVICE);
    assert_string_equal(seen, "1 approved;");
    tg_journal_close(journal);
}

TEST(find_reaches_every_seq_and_no_other)
{
    static const int64_t absent[] = { INT64_MIN, 0, 6, INT64_MAX };
    struct tg_journal *journal = story();
    struct tg_entry entry;

    for (int64_t seq = 1; seq <= 5; seq++) {
        assert_ok(tg_journal_find(journal, seq, &entry, &error), &error);
        assert_int_equal(entry.seq, seq);
        assert_int_equal(entry.outcome == TG_IN_DOUBT, seq == 4);
    }
    for (size_t i = 0; i < TG_COUNT(absent); i++)
        assert_int_equal(tg_journal_find(journal, absent[i], &entry, &error), TG_ERR_INPUT);
    tg_journal_close(journal);
}

static enum tg_status see_step(void *context, const struct tg_entry *entry, int64_t tap,
                               struct tg_error *out)
{
    (void)context;
    (void)out;
    SEE("%s by %" PRId64 "%s;", tg_step_name(entry->step), tap, entry->owed ? " owed" : "");
    return TG_OK;
}

TEST(steps_are_as_they_were_written)
{
    struct tg_journal *journal = story();

    seen[0] = '\0';
    assert_ok(tg_journal_steps(journal, 2, see_step, NULL, &error), &error);
    assert_ok(tg_journal_steps(journal, 3, see_step, NULL, &error), &error);
    assert_string_equal(seen, "intent by 2;outcome by 2;settlement by 3 owed;outcome by 3;");
    tg_journal_close(journal);
}

static enum tg_status see_tap(void *journal, const struct tg_recorded_tap *tap,
                              struct tg_error *out)
{
    char *rules;

    assert_ok(tg_journal_rules(journal, tap->rules, &rules, out), out);
    assert_string_equal(rules, STORY_RULES);
    free(rules);
    if (tap->damage)
        SEE("%s;", tap->damage);
    else
        SEE("%zu %.*s;", tap->count, (int)tap->trace.size, (const char *)tap->trace.data);
    return TG_OK;
}

TEST(taps_come_whole_and_a_damaged_one_hides_no_other)
{
    struct tg_journal *journal = story();

    story_sql("j.db", "UPDATE records SET amount = 'much' WHERE id = 4");
    seen[0] = '\0';
    assert_ok(tg_journal_taps(journal, &(struct tg_filter){ 0 }, see_tap, journal, &error), &error);
    assert_string_equal(seen, "2 intentoutcome;record 4 has an impossible value in `amount`;"
                              "2 outcome;1 intent;2 intentoutcome;");
    assert_string_equal(story_sql("j.db", "SELECT count(*) FROM rules"), "1");
    assert_int_equal(tg_journal_list(journal, &(struct tg_filter){ 0 }, see_entry, NULL, &error),
                     TG_ERR_STORAGE);
    tg_journal_close(journal);
}

TEST(a_transaction_is_unfinished_while_in_doubt_or_owed)
{
    struct tg_journal *journal = story_open("j.db", TG_JOURNAL_WRITE);
    struct tg_entry pair[] = { story_entry(2, TG_IN_DOUBT), story_entry(1, TG_APPROVED) };
    struct tg_entry refund = story_entry(3, TG_IN_DOUBT);
    struct tg_verification result;

    story_add(journal, story_entry(1, TG_IN_DOUBT));
    assert_string_equal(unfinished(journal, "A", 4), "1 in_doubt;");
    assert_string_equal(unfinished(journal, "B", 4), "");
    pair[1].owed = 150;
    assert_ok(story_append(journal, pair, 2, &error), &error);
    assert_string_equal(unfinished(journal, "A", 1), "2 in_doubt;");
    story_add(journal, story_entry(2, TG_APPROVED));
    refund.repays = 1;
    story_add(journal, refund);
    assert_string_equal(unfinished(journal, "A", 4), "3 in_doubt;1 approved owed;");
    assert_string_equal(listed(journal, (struct tg_filter){ .first_seq = 1, .last_seq = 1 }),
                        "1 approved owed;");
    assert_ok(tg_journal_verify(journal, &result, &error), &error);

    /* The refund was torn too, and the next tap proves it. */
    pair[0] = story_entry(4, TG_DECLINED);
    pair[1] = refund;
    pair[1].outcome = TG_APPROVED;
    assert_ok(story_append(journal, pair, 2, &error), &error);
    assert_string_equal(unfinished(journal, "A", 4), "");
    assert_string_equal(listed(journal, (struct tg_filter){ .first_seq = 1, .last_seq = 1 }),
                        "1 approved;");
    assert_ok(tg_journal_verify(journal, &result, &error), &error);
    tg_journal_close(journal);
}

TEST(text_stays_text)
{
    static const char *const texts[] = {
        "'); DROP TABLE records; --", "\xFF\xFE\xC3(", "007", "1e3", "{columns}", "%s%n", "NULL",
    };
    struct tg_journal *journal = story_open("j.db", TG_JOURNAL_WRITE);
    struct tg_verification result;

    for (size_t i = 0; i < TG_COUNT(texts); i++) {
        struct tg_entry entry = story_entry(tg_journal_next_seq(journal), TG_IN_DOUBT), found;
        char expected[32];

        snprintf(entry.card, sizeof entry.card, "%s", texts[i]);
        snprintf(entry.stop, sizeof entry.stop, "%s", texts[i]);
        story_add(journal, entry);
        assert_ok(tg_journal_find(journal, entry.seq, &found, &error), &error);
        assert_false(tg_entry_differs(&entry, &found, seen, sizeof seen));
        snprintf(expected, sizeof expected, "%zu in_doubt;", i + 1);
        assert_string_equal(listed(journal, (struct tg_filter){ .card = texts[i] }), expected);
        assert_string_equal(unfinished(journal, texts[i], 4), expected);
    }
    assert_ok(tg_journal_verify(journal, &result, &error), &error);
    tg_journal_close(journal);
}

TEST(columns_read_plainly_in_sql)
{
    story_write("j.db");
    assert_string_equal(story_sql("j.db", "SELECT printf('%%s %%s %%s %%d %%s %%s', step, kind,"
                                          " outcome, amount, quote(reason), quote(balance))"
                                          " FROM records WHERE id = 1"),
                        "intent tap in_doubt -150 NULL NULL");
    assert_string_equal(story_sql("j.db", "PRAGMA journal_mode"), "wal");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(list_shows_each_transaction_once_as_it_stands),
        scratch_test(find_reaches_every_seq_and_no_other),
        scratch_test(steps_are_as_they_were_written),
        scratch_test(taps_come_whole_and_a_damaged_one_hides_no_other),
        scratch_test(a_transaction_is_unfinished_while_in_doubt_or_owed),
        scratch_test(text_stays_text),
        scratch_test(columns_read_plainly_in_sql),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
