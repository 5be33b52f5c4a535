#include "tests/fleet/journals.h"

#include <inttypes.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>

void add_taps(const char *path, int64_t terminal, int count)
{
    static int64_t uptime_ms;
    struct tg_journal *journal = story_open(path, TG_JOURNAL_WRITE);

    for (int i = 0; i < count; i++) {
        int64_t seq = tg_journal_next_seq(journal);
        struct tg_entry steps[] = { story_entry(seq, TG_IN_DOUBT), story_entry(seq, TG_APPROVED) };

        uptime_ms++;
        for (size_t k = 0; k < TG_COUNT(steps); k++) {
            steps[k].terminal = terminal;
            steps[k].clock.passed_ms = steps[k].at.time.ms;
            steps[k].at.uptime_ms = uptime_ms;
            story_add(journal, steps[k]);
        }
    }
    tg_journal_close(journal);
}

void copy_journal(const char *from, const char *to)
{
    write_file(to, read_file(from));
}

/* As sql() shows a value. */
static void print_value(FILE *out, sqlite3_stmt *row, int column)
{
    int type = sqlite3_column_type(row, column);
    const unsigned char *bytes = sqlite3_column_text(row, column);

    if (type == SQLITE_BLOB) {
        fputs("\\x", out);
        for (int i = 0; i < sqlite3_column_bytes(row, column); i++)
            fprintf(out, "%02x", bytes[i]);
    } else if (type != SQLITE_NULL) {
        fputs((const char *)bytes, out);
    }
}

void assert_server_has(const char *path, int64_t terminal)
{
    char columns[1024] = "", *expected;
    size_t size;
    sqlite3 *db;
    sqlite3_stmt *rows;
    FILE *out = open_memstream(&expected, &size);

    assert_int_equal(sqlite3_open_v2(path, &db, SQLITE_OPEN_READONLY, NULL), SQLITE_OK);
    assert_int_equal(sqlite3_prepare_v2(db, "SELECT * FROM records ORDER BY id", -1, &rows, NULL),
                     SQLITE_OK);
    for (int i = 0; i < sqlite3_column_count(rows); i++)
        snprintf(strchr(columns, 0), TG_WORD_SIZE, "%s%s", i ? "," : "",
                 sqlite3_column_name(rows, i));
    for (int row = 0; sqlite3_step(rows) == SQLITE_ROW; row++) {
        for (int i = 0; i < sqlite3_column_count(rows); i++) {
            fputs(i ? "|" : row ? "\n" : "", out);
            print_value(out, rows, i);
        }
    }
    sqlite3_finalize(rows);
    sqlite3_close(db);
    fclose(out);
    assert_true(size > 0);
    assert_string_equal(sql("SELECT %s FROM tapgate.records WHERE terminal = %" PRId64
                            " ORDER BY epoch, id",
                            columns, terminal),
                        expected);
    free(expected);
}
