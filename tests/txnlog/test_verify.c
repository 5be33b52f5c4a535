#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/journal_story.h"

static struct tg_error error;
static struct tg_verification result;

static struct tg_span story(void)
{
    story_write("story.db");
    return read_file("story.db");
}

/* Verifies a copy of the story after an edit. */
static enum tg_status edited(struct tg_span original, const char *sql)
{
    unlink("j.db");
    write_file("j.db", original);
    story_sql("j.db", "%s", sql);
    return story_verify("j.db", &result, &error);
}

TEST(a_sound_journal_gives_its_counts_and_head)
{
    assert_ok(edited(story(), "VACUUM"), &error);
    assert_int_equal(result.records, 9);
    assert_int_equal(result.transactions, 5);
    assert_string_equal(hex_of(TG_SPAN(result.head)),
                        story_sql("j.db", "SELECT hex(hash) FROM records WHERE id = 9"));
}

TEST(each_journal_has_an_epoch_of_its_own)
{
    struct tg_verification other;

    tg_journal_close(story_open("a.db", TG_JOURNAL_WRITE));
    tg_journal_close(story_open("b.db", TG_JOURNAL_WRITE));
    assert_ok(story_verify("a.db", &result, &error), &error);
    assert_ok(story_verify("b.db", &other, &error), &error);
    assert_int_equal(result.records, 0);
    assert_memory_not_equal(result.head, other.head, sizeof other.head);
}

TEST(any_edit_of_any_column_is_found)
{
    /* Of the column `c`. Most would read as the old value if they were coerced. */
    static const char *const edits[] = {
        "NULL",
        "0",
        "''",
        "x''",
        "c + 1",
        "c + 0.5",
        "c || ' x'",
        "upper(c)",
        "c || char(0)",
        "CAST(c AS BLOB)",
        "CAST(c AS TEXT)",
        "CAST(c || x'00' AS BLOB)",
        "zeroblob(40000)",
        "-9223372036854775807 - 1",
    };
    struct tg_span original = story();
    int columns = 0;

    for (;; columns += (int)test_stride()) {
        char column[32], sql[512], part[32];
        int made = 0;

        /* Record 3 is an intent, so it has both values and NULLs. `id` is tested below. */
        snprintf(column, sizeof column, "%s",
                 story_sql("story.db",
                           "SELECT name FROM pragma_table_info('records')"
                           " WHERE cid = %d",
                           columns + 1));
        if (!column[0])
            break;
        for (size_t i = 0; i < TG_COUNT(edits); i++) {
            snprintf(sql, sizeof sql,
                     "CREATE TEMP TABLE old AS SELECT %s AS c FROM records WHERE id = 3;"
                     "UPDATE records SET %s = (SELECT %s FROM old) WHERE id = 3",
                     column, column, edits[i]);
            enum tg_status status = edited(original, sql);

            if (strcmp("1", story_sql("j.db", "ATTACH 'story.db' AS s; SELECT count(*) FROM"
                                              " (SELECT * FROM records EXCEPT"
                                              " SELECT * FROM s.records)")) != 0)
                continue;
            if (status != TG_ERR_CHECK)
                fail_msg("%s = %s was not found", column, edits[i]);
            snprintf(part, sizeof part, "record 3 (seq %d)", (int)result.bad_seq);
            assert_contains(error.message, part);
            if (strcmp(column, "tap") != 0)
                assert_int_equal(result.bad_seq, 2);
            made++;
        }
        assert_true(made >= 5);
    }
    assert_true(columns >= 29);
}

TEST(missing_added_and_moved_rows_are_named)
{
    static const struct {
        const char *sql, *message;
        int64_t seq;
    } cases[] = {
        { "DELETE FROM records WHERE id = 1", "record 1 (seq 1) is missing", 1 },
        { "DELETE FROM records WHERE tap = 1", "record 1 (seq 1) is missing", 1 },
        { "DELETE FROM records WHERE id = 4", "record 4 (seq 2) is missing", 2 },
        { "DELETE FROM records WHERE tap = 3", "record 5 (seq 3) is missing", 3 },
        { "DELETE FROM records WHERE id = 9", "record 9 (seq 5) is missing", 5 },
        { "DELETE FROM records WHERE tap >= 4", "record 7 (seq 4) is missing", 4 },
        { "DELETE FROM records", "record 1 (seq 1) is missing", 1 },
        { "UPDATE records SET id = 10 WHERE id = 9", "record 9 (seq 5) is missing", 5 },
        { "UPDATE records SET id = -1 WHERE id = 1", "not written by the terminal", 1 },
        { "INSERT INTO records (tap) VALUES (6)", "not written by the terminal", 6 },
        { "UPDATE rules SET text = replace(text, '1.50', '0.50')", "is altered", 1 },
        { "DELETE FROM rules", "is missing", 1 },
        { "UPDATE meta SET hash = zeroblob(32) WHERE name = 'epoch'", "is altered", 1 },
        { "UPDATE meta SET hash = zeroblob(32) WHERE name = 'head'", "not the last one", 5 },
        { "DELETE FROM meta WHERE name = 'head'", "head is missing", 0 },
        { "DELETE FROM unfinished", "unfinished", 4 },
        { "UPDATE unfinished SET card = 'A'", "unfinished", 4 },
        { "INSERT INTO unfinished VALUES ('cmc', 'A', 2, 6)", "unfinished", 2 },
        { "PRAGMA writable_schema = ON; UPDATE sqlite_schema"
          " SET sql = replace(sql, '(repays)', '(amount)')",
          "an index", 0 },
    };
    struct tg_span original = story();

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        if (edited(original, cases[i].sql) != TG_ERR_CHECK)
            fail_msg("%s was not found", cases[i].sql);
        assert_contains(error.message, cases[i].message);
        assert_int_equal(result.bad_seq, cases[i].seq);
    }
}

/* The docs give this form, so that others can check a journal. */
TEST(the_hash_is_of_the_documented_bytes)
{
    struct tg_journal *journal = story_open("j.db", TG_JOURNAL_WRITE);
    const struct tg_entry entry = { .seq = 1, .amount = -1 };
    uint8_t hash[TG_SHA256_SIZE];

    assert_ok(
        tg_journal_append(journal, &(struct tg_commit){ &entry, 1, hex("CAFE"), NULL }, &error),
        &error);
    tg_journal_close(journal);
    const struct tg_span parts[] = {
        hex("%s", story_sql("j.db", "SELECT hex(hash) FROM meta WHERE name = 'epoch'")),
        hex("0000000000000001 0000000000000001"),
        hex("01 0000000000000001 02 06 696E74656E74 0A 03 746170 0B 08 6465636C696E6564"),
        hex("11 FFFFFFFFFFFFFFFF 00"),
        hex("00 CAFE"),
    };

    tg_sha256(parts, TG_COUNT(parts), hash);
    assert_string_equal(hex_of(TG_SPAN(hash)), story_sql("j.db", "SELECT hex(hash) FROM records"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_sound_journal_gives_its_counts_and_head),
        scratch_test(each_journal_has_an_epoch_of_its_own),
        scratch_test(any_edit_of_any_column_is_found),
        scratch_test(missing_added_and_moved_rows_are_named),
        scratch_test(the_hash_is_of_the_documented_bytes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
