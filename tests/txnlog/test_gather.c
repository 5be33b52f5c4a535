/* What reaches the disk when the writes of a commit are joined. */
#include "simulation/disk.h"
#include "tests/support/journal_story.h"
#include "txnlog/trace.h"

#define JOURNAL "journal.db"

static struct tg_error error;
static struct tg_disk *disk;
static struct tg_journal *journal;

static int set_up(void **state)
{
    enter_scratch(state);
    assert_ok(tg_disk_new(1, &disk, &error), &error);
    assert_ok(tg_journal_open_on(tg_disk_vfs(disk), JOURNAL, TG_JOURNAL_WRITE, &journal, &error),
              &error);
    story_add(journal, story_entry(1, TG_APPROVED));
    return 0;
}

static int tear_down(void **state)
{
    tg_journal_close(journal);
    tg_disk_free(disk);
    return leave_scratch(state);
}

static enum tg_status append_with_trace_of(size_t size)
{
    static const uint8_t trace[TG_TRACE_MAX] = { 1, [TG_TRACE_MAX - 1] = 2 };
    struct tg_entry entry = story_entry(tg_journal_next_seq(journal), TG_APPROVED);
    struct tg_rule_set rules = { .text = tg_span_of_text(STORY_RULES) };

    tg_sha256(&rules.text, 1, rules.hash);
    return tg_journal_append(
        journal, &(struct tg_commit){ &entry, 1, tg_span_of(trace, size), &rules }, &error);
}

static int64_t records_that_a_reader_finds(void)
{
    struct tg_verification found;

    assert_ok(story_verify(JOURNAL, &found, &error), &error);
    return found.records;
}

TEST(a_commit_is_one_write_and_one_sync)
{
    struct tg_disk_counts before = tg_disk_counts(disk);

    assert_ok(append_with_trace_of(2000), &error);
    assert_int_equal(tg_disk_counts(disk).operations, before.operations + 2);
    assert_int_equal(tg_disk_counts(disk).syncs, before.syncs + 1);
    assert_int_equal(records_that_a_reader_finds(), 2);
}

TEST(a_commit_too_long_for_one_write_arrives_whole)
{
    struct tg_disk_counts before = tg_disk_counts(disk);

    assert_ok(append_with_trace_of(TG_TRACE_MAX), &error);
    assert_int_equal(tg_disk_counts(disk).operations, before.operations + 3);
    assert_int_equal(records_that_a_reader_finds(), 2);
}

TEST(a_commit_fails_if_any_write_that_was_held_back_does)
{
    for (uint64_t nth = 1; nth <= 2; nth++) {
        tg_disk_plan(disk, TG_DISK_ERROR_ONCE, nth);
        assert_int_equal(append_with_trace_of(TG_TRACE_MAX), TG_ERR_STORAGE);
        assert_int_equal(records_that_a_reader_finds(), 1);
    }
    assert_ok(append_with_trace_of(TG_TRACE_MAX), &error);
    assert_int_equal(records_that_a_reader_finds(), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_commit_is_one_write_and_one_sync, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_commit_too_long_for_one_write_arrives_whole, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_commit_fails_if_any_write_that_was_held_back_does, set_up,
                                        tear_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
