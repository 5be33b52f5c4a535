/* Files, their locks, and text in them. */
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/text.h"
#include "tests/support/full_disk.h"
#include "tests/support/scratch.h"

#define OLD tg_span_of_text("old")
#define NEW tg_span_of_text("new")

static size_t count_files(void)
{
    glob_t found = { 0 };

    glob("*", 0, NULL, &found);
    size_t count = found.gl_pathc;

    globfree(&found);
    return count;
}

TEST(file_is_read_up_to_its_limit_and_no_further)
{
    struct tg_content content;
    struct tg_error error;

    write_text("f", "abcd");
    assert_ok(tg_file_read("f", 4, &content, &error), &error);
    assert_string_equal((char *)content.data, "abcd");
    tg_content_free(&content);
    assert_int_equal(tg_file_read("f", 3, &content, &error), TG_ERR_INPUT);
    assert_contains(error.message, "the limit is 3 bytes");
}

TEST(only_a_regular_file_is_read)
{
    const char *cases[][2] = { { "absent", "No such file" },
                               { ".", "folder" },
                               { "pipe", "pipe" } };
    struct tg_content content;
    struct tg_error error;

    assert_int_equal(mkfifo("pipe", 0600), 0);
    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        assert_int_equal(tg_file_read(cases[i][0], 100, &content, &error), TG_ERR_INPUT);
        assert_contains(error.message, cases[i][1]);
    }
}

TEST(create_never_overwrites)
{
    struct tg_error error;
    struct stat file;

    assert_ok(tg_file_create("f", OLD, TG_FILE_PRIVATE, &error), &error);
    assert_int_equal(tg_file_create("f", NEW, TG_FILE_PRIVATE, &error), TG_ERR_INPUT);
    assert_string_equal(read_text("f"), "old");
    assert_int_equal(stat("f", &file), 0);
    assert_int_equal(file.st_mode & 0777, 0600);
    assert_int_equal(symlink("absent", "link"), 0);
    assert_int_equal(tg_file_create("link", NEW, TG_FILE_PRIVATE, &error), TG_ERR_INPUT);
    assert_int_equal(count_files(), 2);
}

TEST(replace_follows_a_link_and_spares_a_pipe)
{
    struct tg_error error;

    assert_ok(tg_file_replace("f", OLD, TG_FILE_PRIVATE, &error), &error);
    assert_int_equal(symlink("f", "link"), 0);
    assert_ok(tg_file_replace("link", NEW, TG_FILE_PRIVATE, &error), &error);
    assert_string_equal(read_text("f"), "new");
    assert_int_equal(mkfifo("pipe", 0600), 0);
    assert_int_equal(tg_file_replace("pipe", NEW, TG_FILE_PRIVATE, &error), TG_ERR_INPUT);
}

TEST(failed_write_leaves_the_old_file_and_no_litter)
{
    struct tg_error error;

    write_text("f", "old");
    fill_disk(2);
    enum tg_status replaced = tg_file_replace("f", NEW, TG_FILE_PRIVATE, &error);
    enum tg_status created = tg_file_create("g", NEW, TG_FILE_PRIVATE, &error);

    free_disk();
    assert_int_equal(replaced, TG_ERR_STORAGE);
    assert_int_equal(created, TG_ERR_STORAGE);
    assert_string_equal(read_text("f"), "old");
    assert_int_equal(count_files(), 1);
}

TEST(second_lock_in_one_process_fails_and_names_the_holder)
{
    int first = open("f", O_RDWR | O_CREAT, 0600);
    int second = open("f", O_RDWR);
    struct tg_error error;
    char expected[80];

    assert_ok(tg_file_lock(first, "the journal", &error), &error);
    assert_int_equal(tg_file_lock(second, "the journal", &error), TG_ERR_BUSY);
    snprintf(expected, sizeof expected, "the journal is in use by process %d (", getpid());
    assert_contains(error.message, expected);
    close(first);
    assert_ok(tg_file_lock(second, "the journal", &error), &error);
    close(second);
}

TEST(lock_leaves_posix_locks_alone)
{
    struct flock whole = { .l_type = F_WRLCK };
    int database = open("f", O_RDWR | O_CREAT, 0600);
    int locker = open("f", O_RDWR);
    struct tg_error error;

    assert_int_equal(fcntl(database, F_SETLK, &whole), 0);
    assert_ok(tg_file_lock(locker, "f", &error), &error);
    assert_int_equal(fcntl(locker, F_OFD_GETLK, &whole), 0);
    assert_int_equal(whole.l_type, F_WRLCK);
    close(locker);
    close(database);
}

TEST(held_file_clears_the_draft_that_a_crash_left)
{
    struct tg_held_file file;
    struct tg_error error;

    write_text("f", "old");
    write_text("f.00000000.tmp", "ne");
    assert_ok(tg_file_hold("f", &file, &error), &error);
    assert_ok(tg_held_file_replace(&file, OLD, NEW, TG_FILE_PRIVATE, &error), &error);
    tg_held_file_release(&file);
    assert_string_equal(read_text("f"), "new");
    assert_int_equal(count_files(), 1);
}

TEST(held_file_does_not_overwrite_one_put_in_its_place)
{
    struct tg_held_file file;
    struct tg_error error;

    write_text("f", "old");
    write_text("g", "other");
    assert_ok(tg_file_hold("f", &file, &error), &error);
    assert_int_equal(rename("g", "f"), 0);
    assert_int_equal(tg_held_file_replace(&file, OLD, NEW, TG_FILE_PRIVATE, &error),
                     TG_ERR_STORAGE);
    tg_held_file_release(&file);
    assert_string_equal(read_text("f"), "other");
}

TEST(text_is_the_same_in_every_encoding_and_line_ending)
{
    const char *forms[] = {
        "61 0A E282B9 F09F9A8C 0A",
        "EFBBBF 61 0D0A E282B9 F09F9A8C 0D",
        "FFFE 6100 0D000A00 B920 3DD88CDE 0A00",
        "FEFF 0061 000A 20B9 D83DDE8C 000A",
        "6100 0A00 B920 3DD88CDE 0A00",
        "0061 000D 20B9 D83DDE8C 000D",
    };
    struct tg_content text;
    struct tg_error error;

    for (size_t i = 0; i < TG_COUNT(forms); i++) {
        write_file("f", hex("%s", forms[i]));
        assert_ok(tg_text_read("f", 100, &text, &error), &error);
        assert_string_equal((char *)text.data, "a\n\u20B9\U0001F68C\n");
        tg_content_free(&text);
    }
}

TEST(what_is_not_text_is_refused_by_line)
{
    const char *bad[] = { "610D0A E9 61",  "610A 00", "610A C0AF",    "610A EDA080",
                          "610A F4908080", "610A FF", "FFFE 0A00 61", "FFFE 0A00 3DD8 6100" };
    struct tg_content text;
    struct tg_error error;

    for (size_t i = 0; i < TG_COUNT(bad); i++) {
        write_file("f", hex("%s", bad[i]));
        assert_int_equal(tg_text_read("f", 100, &text, &error), TG_ERR_INPUT);
        assert_contains(error.message, "f:2: not UTF-8");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(file_is_read_up_to_its_limit_and_no_further),
        scratch_test(only_a_regular_file_is_read),
        scratch_test(create_never_overwrites),
        scratch_test(replace_follows_a_link_and_spares_a_pipe),
        scratch_test(failed_write_leaves_the_old_file_and_no_litter),
        scratch_test(second_lock_in_one_process_fails_and_names_the_holder),
        scratch_test(lock_leaves_posix_locks_alone),
        scratch_test(held_file_clears_the_draft_that_a_crash_left),
        scratch_test(held_file_does_not_overwrite_one_put_in_its_place),
        scratch_test(text_is_the_same_in_every_encoding_and_line_ending),
        scratch_test(what_is_not_text_is_refused_by_line),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
