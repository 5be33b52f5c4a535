#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/journal_story.h"

enum {
    NOBODY = 65534,
};

static struct tg_error error;
static struct tg_verification result;

static void assert_refused(const char *path, enum tg_journal_mode mode, const char *reason)
{
    struct tg_span before = read_file(path);
    struct tg_journal *journal;

    assert_int_equal(tg_journal_open(path, mode, &journal, &error), TG_ERR_STORAGE);
    assert_null(journal);
    assert_contains(error.message, path);
    assert_contains(error.message, reason);
    assert_true(tg_span_equal(before, read_file(path)));
}

static void assert_refused_by_both(const char *path, const char *reason)
{
    assert_refused(path, TG_JOURNAL_WRITE, reason);
    assert_refused(path, TG_JOURNAL_READ, reason);
}

TEST(foreign_files_are_refused_untouched)
{
    write_text("notes.txt", "not a database\n");
    assert_refused_by_both("notes.txt", "not a tapgate journal");
    story_sql("other.db", "PRAGMA journal_mode = WAL; CREATE TABLE records (id)");
    assert_refused_by_both("other.db", "not a tapgate journal");
    assert_int_equal(access("other.db.lock", F_OK), -1);
    assert_int_equal(access("other.db-wal", F_OK), -1);
}

TEST(a_newer_journal_is_refused_untouched)
{
    struct tg_journal *writer = story_open("j.db", TG_JOURNAL_WRITE);

    /* In this copy only the write-ahead log says that it is newer. */
    story_sql("j.db", "PRAGMA user_version = 2");
    struct tg_span wal = read_file("j.db-wal");

    write_file("crashed.db", read_file("j.db"));
    write_file("crashed.db-wal", wal);
    tg_journal_close(writer);
    assert_refused_by_both("j.db", "newer");
    assert_refused_by_both("crashed.db", "newer");
    assert_true(tg_span_equal(wal, read_file("crashed.db-wal")));
}

TEST(a_damaged_journal_is_refused_untouched)
{
    story_write("j.db");
    struct tg_span whole = read_file("j.db");

    write_file("short.db", tg_span_of(whole.data, whole.size / 2));
    assert_refused_by_both("short.db", "damaged");
    write_file("tableless.db", whole);
    story_sql("tableless.db", "DROP TABLE unfinished");
    assert_refused_by_both("tableless.db", "damaged");
    story_sql("j.db", "DELETE FROM records WHERE id = 9");
    assert_refused("j.db", TG_JOURNAL_WRITE, "record 9 is missing");
    write_text("empty.db", "");
    write_text("empty.db-wal", "all that is left");
    assert_refused_by_both("empty.db", "-wal");
    assert_string_equal(read_text("empty.db-wal"), "all that is left");
}

TEST(a_reader_makes_no_journal)
{
    struct tg_journal *journal;

    assert_int_equal(tg_journal_open("j.db", TG_JOURNAL_READ, &journal, &error), TG_ERR_INPUT);
    assert_int_equal(access("j.db", F_OK), -1);
    assert_int_equal(tg_journal_open("no/j.db", TG_JOURNAL_WRITE, &journal, &error),
                     TG_ERR_STORAGE);
    assert_int_equal(tg_journal_open(".", TG_JOURNAL_WRITE, &journal, &error), TG_ERR_STORAGE);
}

TEST(any_name_is_a_file_name_and_the_umask_holds)
{
    static const char *const names[] = { ":memory:", "file:j.db?mode=memory", "50% #1 \xC3\xA9" };
    mode_t mask = umask(027);
    struct stat file;

    for (size_t i = 0; i < TG_COUNT(names); i++) {
        story_write(names[i]);
        assert_int_equal(stat(names[i], &file), 0);
        assert_int_equal(file.st_mode & 0777, 0640);
        assert_ok(story_verify(names[i], &result, &error), &error);
    }
    umask(mask);
}

TEST(a_second_writer_is_told_who_holds_it_even_through_a_symlink)
{
    struct tg_journal *first = story_open("j.db", TG_JOURNAL_WRITE), *second;
    char pid[16];

    snprintf(pid, sizeof pid, "%d", (int)getpid());
    assert_int_equal(symlink("j.db", "alias.db"), 0);
    assert_int_equal(tg_journal_open("j.db", TG_JOURNAL_WRITE, &second, &error), TG_ERR_BUSY);
    assert_contains(error.message, pid);
    assert_int_equal(tg_journal_open("alias.db", TG_JOURNAL_WRITE, &second, &error), TG_ERR_BUSY);
    story_add(first, story_entry(1, TG_DECLINED));
    tg_journal_close(first);
    second = story_open("alias.db", TG_JOURNAL_WRITE);
    assert_int_equal(tg_journal_next_seq(second), 2);
    tg_journal_close(second);
}

static enum tg_status write_meanwhile(void *writer, const struct tg_entry *entry,
                                      struct tg_error *out)
{
    assert_true(entry->seq <= 5);
    story_add(writer, story_entry(tg_journal_next_seq(writer), TG_DECLINED));
    return tg_journal_rest(writer, out);
}

TEST(a_reader_sees_one_state_and_never_holds_the_writer_up)
{
    story_write("j.db");
    struct tg_journal *reader = story_open("j.db", TG_JOURNAL_READ);
    struct tg_journal *writer = story_open("j.db", TG_JOURNAL_WRITE);
    struct tg_entry entry = story_entry(6, TG_DECLINED);

    assert_int_equal(story_append(reader, &entry, 1, &error), TG_ERR_INPUT);
    assert_ok(tg_journal_list(reader, &(struct tg_filter){ 0 }, write_meanwhile, writer, &error),
              &error);
    assert_ok(tg_journal_verify(reader, &result, &error), &error);
    assert_int_equal(result.transactions, 10);

    /* The one file is whole, though the reader is still there. */
    tg_journal_close(writer);
    write_file("copy.db", read_file("j.db"));
    assert_ok(story_verify("copy.db", &result, &error), &error);
    assert_int_equal(result.transactions, 10);
    tg_journal_close(reader);
}

TEST(a_journal_is_read_in_a_read_only_folder)
{
    bool root = geteuid() == 0;
    struct tg_journal *reader;

    story_write("j.db");
    assert_int_equal(chmod("j.db", 0644) | chmod(".", 0555), 0);
    /* Permissions do not bind root. */
    if (root && seteuid(NOBODY) != 0)
        skip();
    enum tg_status status = tg_journal_open("j.db", TG_JOURNAL_READ, &reader, &error);

    assert_int_equal((root ? seteuid(0) : 0) | chmod(".", 0700), 0);
    assert_ok(status, &error);
    assert_ok(tg_journal_verify(reader, &result, &error), &error);
    assert_int_equal(result.transactions, 5);
    assert_int_equal(access("j.db-shm", F_OK), -1);

    /* It holds no lock, so it must notice a writer by itself. */
    story_sql("j.db", "CREATE TABLE grown (id)");
    assert_int_equal(tg_journal_verify(reader, &result, &error), TG_ERR_BUSY);
    tg_journal_close(reader);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(foreign_files_are_refused_untouched),
        scratch_test(a_newer_journal_is_refused_untouched),
        scratch_test(a_damaged_journal_is_refused_untouched),
        scratch_test(a_reader_makes_no_journal),
        scratch_test(any_name_is_a_file_name_and_the_umask_holds),
        scratch_test(a_second_writer_is_told_who_holds_it_even_through_a_symlink),
        scratch_test(a_reader_sees_one_state_and_never_holds_the_writer_up),
        scratch_test(a_journal_is_read_in_a_read_only_folder),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
