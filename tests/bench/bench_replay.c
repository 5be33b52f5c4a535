/* `replay` of each scheme's simulated taps, against a SELECT that hashes the same rows. */
#include <sqlite3.h>
#include <stdio.h>

#include "cli/site/catalogue.h"
#include "tests/support/bench.h"
#include "tests/support/program.h"

enum {
    TAPS = 10000,
    ROUNDS = 3,
    COLUMNS_MAX = 64,
};

static void hash_row(sqlite3_stmt *row)
{
    struct tg_span parts[COLUMNS_MAX];
    int64_t numbers[COLUMNS_MAX];
    uint8_t hash[TG_SHA256_SIZE];
    int count = sqlite3_column_count(row);

    assert_in_range(count, 1, COLUMNS_MAX);
    for (int i = 0; i < count; i++) {
        if (sqlite3_column_type(row, i) == SQLITE_INTEGER) {
            numbers[i] = sqlite3_column_int64(row, i);
            parts[i] = tg_span_of(&numbers[i], sizeof numbers[i]);
        } else {
            const void *bytes = sqlite3_column_blob(row, i);

            parts[i] = tg_span_of(bytes, (size_t)sqlite3_column_bytes(row, i));
        }
    }
    tg_sha256(parts, (size_t)count, hash);
}

static double time_select(const char *path, size_t taps)
{
    double start_ms = bench_ms();
    sqlite3_stmt *rows;
    size_t count = 0;
    sqlite3 *db;

    assert_int_equal(sqlite3_open_v2(path, &db, SQLITE_OPEN_READONLY | SQLITE_OPEN_NOMUTEX, NULL),
                     SQLITE_OK);
    assert_int_equal(sqlite3_prepare_v2(db, "SELECT * FROM records", -1, &rows, NULL), SQLITE_OK);
    for (; sqlite3_step(rows) == SQLITE_ROW; count++)
        hash_row(rows);
    assert_int_equal(sqlite3_finalize(rows), SQLITE_OK);
    sqlite3_close(db);
    assert_true(count >= taps);
    return (bench_ms() - start_ms) / 1000;
}

static void measure(const char *scheme, size_t taps)
{
    double ours[ROUNDS], bare[ROUNDS], megabytes[ROUNDS];
    char journal[64], what[80];

    assert_done(tapgate("simulate %s --scheme %s --taps %zu --faults 0.05", scheme, scheme, taps));
    snprintf(journal, sizeof journal, "%s/journal.db", scheme);
    for (size_t i = 0; i < ROUNDS; i++) {
        struct bench_cost cost =
            bench_run("%s/tapgate replay --config %s/terminal.ini", TEST_BUILD, scheme);

        ours[i] = cost.seconds;
        megabytes[i] = cost.megabytes;
        bare[i] = time_select(journal, taps);
    }
    snprintf(what, sizeof what, "replay: %zu %s taps, against SELECT", taps, scheme);
    bench_ratio(what, bench_quantile(ours, ROUNDS, 0.5), bench_quantile(bare, ROUNDS, 0.5), "s",
                10);
    snprintf(what, sizeof what, "replay: %s, peak resident memory", scheme);
    bench_limit(what, bench_quantile(megabytes, ROUNDS, 1), "MB", 32);
}

int main(void)
{
    const struct tg_system *system;

    if (enter_scratch(NULL) != 0)
        return 1;
    for (size_t i = 0; (system = tg_catalogue_at(i)); i++)
        measure(system->driver->scheme->name, bench_size(TAPS));
    return leave_scratch(NULL);
}
