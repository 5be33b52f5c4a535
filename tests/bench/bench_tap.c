/*
 * A durable tap of each scheme against its syncs alone, and a long journal against an empty one.
 * The chips are in RAM, so that saving their images pads no figure.
 */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "tests/support/any_site.h"
#include "tests/support/bench.h"
#include "tests/support/journal_story.h"
#include "txnlog/prune.h"
#include "txnlog/store.h"

enum {
    ROWS = 10000000,
    TAPS = 5000,
    WARM_UP = TG_RECENT_TAPS, /* until those are in memory, and the logs at their length */
    STARTS = 41,
    SYNCS = 2,
    FRAME_SIZE = 24 + 4096, /* a page in the write-ahead log */
    LOW_BALANCE = 500,
    TOP_UP = 5000,
};

/* The gates, by their number less one, and then the syncs alone. */
enum {
    EMPTY,
    LONG,
    BARE,
    KINDS
};

static struct tg_error error;

/* Only the last rows are whole. A tap that read one of the others would fail. */
static void write_long_journal(const char *path, size_t rows)
{
    struct tg_journal *journal = story_open(path, TG_JOURNAL_WRITE);
    char sql[512];

    snprintf(sql, sizeof sql,
             "PRAGMA journal_mode = OFF;"
             "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT %zu)"
             " INSERT INTO records (id, tap, seq) SELECT i, i, i FROM n;"
             "PRAGMA journal_mode = WAL",
             rows);
    assert_ok(tg_store_exec(journal, sql, &error), &error);
    journal->head.id = journal->head.tap = (int64_t)rows;
    for (int i = 0; i < TG_RECENT_TAPS; i++)
        story_add(journal, story_entry(tg_journal_next_seq(journal), TG_APPROVED));
    tg_journal_close(journal);
}

static struct gate *start_gate(struct any_site *site, int kind)
{
    struct gate *gate = any_site_gate(site, kind + 1);

    assert_ok(tg_terminal_ready(gate->terminal, gate->rules.schemes, TG_KIND_TAP, &error), &error);
    return gate;
}

static void measure_start(struct any_site *site, const char *scheme)
{
    double samples[BARE][STARTS];
    char what[80];

    for (int i = 0; i < BARE * STARTS; i++) {
        double start_ms = bench_ms();
        struct gate *gate = start_gate(site, i % BARE);

        samples[i % BARE][i / BARE] = bench_ms() - start_ms;
        gate_abandon(gate);
    }
    snprintf(what, sizeof what, "tap: %s, start-up, long journal against empty", scheme);
    bench_ratio(what, bench_quantile(samples[LONG], STARTS, 0.5),
                bench_quantile(samples[EMPTY], STARTS, 0.5), "ms", 1.25);
}

/* What a tap wrote to the write-ahead log. */
struct frames {
    int first, count;
};

static double time_tap(struct gate *gate, struct tg_link *card, struct frames *frames)
{
    /* Points pay no fare. */
    struct tg_request request = gate->driver->scheme->counts_points ? DEBIT(100) : TAP;

    if (gate->result.entry.balance < LOW_BALANCE)
        assert_int_equal(gate_run(gate, card, CREDIT(TOP_UP))->outcome, TG_APPROVED);
    gate_wait(gate, 100);
    assert_ok(tg_journal_rest(gate->journal, &error), &error);
    assert_ok(tg_terminal_ready(gate->terminal, gate->rules.schemes, TG_KIND_TAP, &error), &error);
    int64_t records = gate->journal->head.id;

    frames->first = gate->journal->wal_pages;
    double start_ms = bench_ms();
    const struct tg_entry *entry = gate_run(gate, card, request);
    double ms = bench_ms() - start_ms;

    frames->count = gate->journal->wal_pages - frames->first;
    assert_int_equal(entry->outcome, TG_APPROVED);
    assert_true(entry->amount < 0);
    assert_int_equal(gate->journal->head.id, records + SYNCS);
    return ms;
}

/* As many bytes, at the same place in a file of its own. */
static double time_syncs(int file, struct frames frames)
{
    static const uint8_t bytes[16 * FRAME_SIZE] = { 1 };
    size_t size = (size_t)frames.count * FRAME_SIZE / SYNCS;
    double start_ms = bench_ms();

    assert_in_range(size, 1, sizeof bytes);
    for (off_t i = 0; i < SYNCS; i++) {
        assert_int_equal(
            pwrite(file, bytes, size, (off_t)frames.first * FRAME_SIZE + i * (off_t)size), size);
        assert_int_equal(fdatasync(file), 0);
    }
    return bench_ms() - start_ms;
}

static void measure_taps(struct any_site *site, const char *scheme, size_t taps)
{
    static double samples[KINDS][TAPS];
    struct gate *gates[] = { start_gate(site, EMPTY), start_gate(site, LONG) };
    struct tg_link *cards[] = { any_site_card(site, 1, 0), any_site_card(site, 2, 0) };
    int file = open("bare", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    struct frames frames[BARE];
    char what[80];

    /* The gates take turns at going first. The first samples are written over. */
    for (size_t i = 0; i < WARM_UP + taps; i++) {
        for (size_t turn = 0; turn < BARE; turn++) {
            size_t kind = (i + turn) % BARE;

            samples[kind][i % taps] = time_tap(gates[kind], cards[kind], &frames[kind]);
        }
        samples[BARE][i % taps] = time_syncs(file, frames[EMPTY]);
    }
    snprintf(what, sizeof what, "tap: %s, median, against its syncs alone", scheme);
    bench_ratio(what, bench_quantile(samples[EMPTY], taps, 0.5),
                bench_quantile(samples[BARE], taps, 0.5), "ms", 1.5);
    snprintf(what, sizeof what, "tap: %s, 99.9%%, long journal against empty", scheme);
    bench_ratio(what, bench_quantile(samples[LONG], taps, 0.999),
                bench_quantile(samples[EMPTY], taps, 0.999), "ms", 1.25);
    close(file);
    gate_abandon(gates[EMPTY]);
    gate_abandon(gates[LONG]);
}

int main(void)
{
    size_t taps = bench_size(TAPS);
    const struct tg_system *system;

    if (enter_scratch(NULL) != 0)
        return 1;
    write_long_journal("gate2.db", bench_size(ROWS));
    printf("tap: the long journal has %zu rows\n", bench_size(ROWS));
    for (size_t i = 0; (system = tg_catalogue_at(i)); i++) {
        struct any_site *site = any_site_new(system, BARE, i + 1);

        measure_start(site, system->driver->scheme->name);
        measure_taps(site, system->driver->scheme->name, taps < TAPS ? taps : TAPS);
        any_site_free(site);
        assert_int_equal(unlink("gate1.db"), 0);
    }
    return leave_scratch(NULL);
}
