#include <stdio.h>
#include <string.h>

#include "simulation/disk.h"
#include "tests/support/journal_story.h"
#include "txnlog/trace.h"

static struct tg_error error;
static struct tg_verification result;
static struct tg_disk *disk;

static int make_disk(void **state)
{
    (void)state;
    return (int)tg_disk_new(1, &disk, &error);
}

static int free_disk(void **state)
{
    (void)state;
    tg_disk_free(disk);
    return 0;
}

static struct tg_journal *open_writer(void)
{
    struct tg_journal *journal;

    assert_ok(tg_journal_open_on(tg_disk_vfs(disk), "j.db", TG_JOURNAL_WRITE, &journal, &error),
              &error);
    return journal;
}

static void add_with_one_sync(struct tg_journal *journal, struct tg_entry entry)
{
    uint64_t syncs = tg_disk_counts(disk).syncs;

    story_add(journal, entry);
    assert_int_equal(tg_disk_counts(disk).syncs, syncs + 1);
}

static void tap(struct tg_journal *journal)
{
    int64_t seq = tg_journal_next_seq(journal);

    add_with_one_sync(journal, story_entry(seq, TG_IN_DOUBT));
    add_with_one_sync(journal, story_entry(seq, TG_APPROVED));
}

TEST(each_append_syncs_once_when_new_reopened_and_after_checkpoints)
{
    for (int run = 0; run < 2; run++) {
        struct tg_journal *journal = open_writer();
        uint64_t checkpoints = 0, bytes = 0;

        for (int i = 0; i < 500; i++) {
            struct tg_disk_counts before = tg_disk_counts(disk);

            tap(journal);
            bytes += tg_disk_counts(disk).bytes - before.bytes;
            assert_ok(tg_journal_rest(journal, &error), &error);
            checkpoints += tg_disk_counts(disk).syncs > before.syncs + 2;
        }
        assert_in_range(checkpoints, 2, 4);
        assert_in_range(bytes / 4096, 1000, 3500);
        assert_in_range(read_file("j.db-wal").size, 1, 4500000);
        tg_journal_close(journal);
    }
    assert_ok(story_verify("j.db", &result, &error), &error);
    assert_int_equal(result.transactions, 1000);
}

TEST(an_append_never_checkpoints)
{
    struct tg_journal *journal = open_writer();

    for (int i = 0; i < 300; i++)
        tap(journal);
    assert_true(read_file("j.db-wal").size > 6000000);
    tg_journal_close(journal);
}

static enum tg_status tap_and_rest(void *writer, const struct tg_entry *entry, struct tg_error *out)
{
    (void)entry;
    for (int i = 0; i < 200; i++) {
        tap(writer);
        assert_ok(tg_journal_rest(writer, out), out);
    }
    return TG_OK;
}

TEST(a_slow_reader_costs_a_tap_no_sync)
{
    struct tg_journal *writer = open_writer();
    struct tg_journal *reader = story_open("j.db", TG_JOURNAL_READ);

    tap(writer);
    assert_ok(tg_journal_list(reader, &(struct tg_filter){ 0 }, tap_and_rest, writer, &error),
              &error);
    tap_and_rest(writer, NULL, &error);
    tg_journal_close(reader);
    tg_journal_close(writer);
}

/* The transactions that would be found if the process died now. */
static int64_t after_a_crash(void)
{
    remove("crash.db-shm");
    write_file("crash.db", read_file("j.db"));
    write_file("crash.db-wal", read_file("j.db-wal"));
    assert_ok(story_verify("crash.db", &result, &error), &error);
    return result.transactions;
}

/* False once the append needs fewer operations than `nth`. */
static bool survives_failure(unsigned nth, bool lasting)
{
    remove("j.db");
    struct tg_journal *journal = open_writer();
    struct tg_entry entry = story_entry(1, TG_IN_DOUBT);

    tg_disk_plan(disk, lasting ? TG_DISK_ERROR_LASTING : TG_DISK_ERROR_ONCE, nth);
    enum tg_status status = story_append(journal, &entry, 1, &error);

    if (status != TG_OK && lasting)
        assert_int_equal(story_append(journal, &entry, 1, &error), TG_ERR_STORAGE);
    tg_disk_plan(disk, TG_DISK_SOUND, 0);
    if (status != TG_OK) {
        assert_int_equal(status, TG_ERR_STORAGE);
        assert_int_equal(tg_journal_next_seq(journal), 1);
        assert_ok(tg_journal_rest(journal, &error), &error);
        assert_int_equal(after_a_crash(), 0);
    }
    tap(journal);
    assert_int_equal(after_a_crash(), status == TG_OK ? 2 : 1);
    tg_journal_close(journal);
    return status != TG_OK;
}

TEST(a_failure_at_any_write_or_sync_leaves_nothing_and_the_journal_usable)
{
    for (int lasting = 0; lasting < 2; lasting++) {
        unsigned nth = 1;

        while (survives_failure(nth, lasting))
            nth++;
        assert_int_equal(nth - 1, 2); /* its write and its sync */
    }
}

TEST(a_commit_that_would_not_verify_is_refused)
{
    struct tg_journal *journal = open_writer();
    struct tg_entry good = story_entry(1, TG_DECLINED);
    struct tg_entry bad[] = { good, good, good, good, good };
    static const uint8_t long_trace[TG_TRACE_MAX + 1];
    const struct tg_rule_set unhashed = { .text = tg_span_of_text("rules") };
    const struct tg_commit commits[] = {
        { &good, 0, TG_NO_BYTES, NULL },
        { &good, 1, TG_SPAN(long_trace), NULL },
        { &good, 1, TG_NO_BYTES, &unhashed },
    };

    bad[0].seq = 0;
    bad[1].seq = 2;
    bad[2].reason = (enum tg_reason)200;
    bad[3].receipt_size = TG_RECEIPT_MAX + 1;
    memset(bad[4].card, '1', sizeof bad[4].card);
    for (size_t i = 0; i < TG_COUNT(bad); i++)
        assert_int_equal(story_append(journal, &bad[i], 1, &error), TG_ERR_INPUT);
    for (size_t i = 0; i < TG_COUNT(commits); i++)
        assert_int_equal(tg_journal_append(journal, &commits[i], &error), TG_ERR_INPUT);
    assert_ok(tg_journal_verify(journal, &result, &error), &error);
    assert_int_equal(result.records, 0);
    tg_journal_close(journal);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(each_append_syncs_once_when_new_reopened_and_after_checkpoints),
        scratch_test(an_append_never_checkpoints),
        scratch_test(a_slow_reader_costs_a_tap_no_sync),
        scratch_test(a_failure_at_any_write_or_sync_leaves_nothing_and_the_journal_usable),
        scratch_test(a_commit_that_would_not_verify_is_refused),
    };

    return cmocka_run_group_tests(tests, make_disk, free_disk);
}
