/* A reader that dawdles, as one piped into a pager does, beside the journal's writer. */
#include <sys/stat.h>

#include "tests/support/journal_story.h"

enum {
    ROWS_MEANWHILE = 1200,
    /* The writer checkpoints at 1,000 pages of 4 KiB. */
    WAL_MAX = 5 * 1024 * 1024,
};

static struct tg_error error;
static int visits;

static enum tg_status dawdle(struct tg_journal *writer)
{
    struct stat wal;

    for (int i = 0; visits == 0 && i < ROWS_MEANWHILE; i++) {
        story_add(writer, story_entry(tg_journal_next_seq(writer), TG_APPROVED));
        assert_ok(tg_journal_rest(writer, &error), &error);
    }
    visits++;
    assert_int_equal(stat("j.db-wal", &wal), 0);
    assert_in_range(wal.st_size, 1, WAL_MAX);
    return TG_OK;
}

static enum tg_status at_entry(void *writer, const struct tg_entry *entry, struct tg_error *out)
{
    (void)entry;
    (void)out;
    return dawdle(writer);
}

static enum tg_status at_tap(void *writer, const struct tg_recorded_tap *tap, struct tg_error *out)
{
    (void)tap;
    (void)out;
    return dawdle(writer);
}

TEST(a_stalled_reader_lets_checkpoints_pass_and_ends_where_it_began)
{
    const struct tg_filter all = { 0 };

    story_write("j.db");
    struct tg_journal *writer = story_open("j.db", TG_JOURNAL_WRITE);
    struct tg_journal *reader = story_open("j.db", TG_JOURNAL_READ);

    assert_ok(tg_journal_list(reader, &all, at_entry, writer, &error), &error);
    assert_int_equal(visits, 5);
    visits = 0;
    assert_ok(tg_journal_taps(reader, &all, at_tap, writer, &error), &error);
    assert_int_equal(visits, 5 + ROWS_MEANWHILE);
    tg_journal_close(reader);
    tg_journal_close(writer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_stalled_reader_lets_checkpoints_pass_and_ends_where_it_began),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
