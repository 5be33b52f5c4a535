/* Pushing a long journal, against psql's \copy of the same rows; then a push with nothing new. */
#include <stdlib.h>
#include <string.h>

#include "tests/fleet/journals.h"
#include "tests/support/bench.h"
#include "txnlog/outbox.h"

enum {
    RECORDS = 1000000,
    SAMPLE_TAPS = 200,
    IDLE_PUSHES = 21,
};

static struct tg_error error;

struct repeater {
    struct tg_journal *journal;
    struct tg_mark head;
    int64_t records, shift;
};

static bool repeat(void *context, const struct tg_record *sample, struct tg_span previous)
{
    struct repeater *repeater = context;
    struct tg_record record = *sample;

    (void)previous;
    record.id = ++repeater->head.id;
    repeater->head.tap = record.tap += repeater->shift;
    record.entry.seq += repeater->shift;
    assert_true(tg_record_hash(&record, repeater->head.hash, record.hash));
    memcpy(repeater->head.hash, record.hash, sizeof record.hash);
    assert_ok(tg_record_add(repeater->journal, &record, &error), &error);
    return record.id < repeater->records;
}

/* Simulated taps of every scheme, traces and all, over and over in one sound chain. */
static void write_long_journal(const char *path, size_t records)
{
    struct tg_journal *sample = story_open("site/journal.db", TG_JOURNAL_READ);
    struct repeater repeater = { story_open(path, TG_JOURNAL_WRITE), .records = (int64_t)records };

    repeater.head = repeater.journal->head;
    while (repeater.head.id < repeater.records) {
        repeater.shift = repeater.head.tap;
        assert_ok(tg_store_exec(repeater.journal, "BEGIN", &error), &error);
        assert_ok(tg_outbox_read(sample, 0, repeat, &repeater, &error), &error);
        assert_ok(tg_store_exec(repeater.journal, "COMMIT", &error), &error);
        assert_ok(tg_journal_rest(repeater.journal, &error), &error);
    }
    tg_journal_close(repeater.journal);
    tg_journal_close(sample);
    story_sql(path,
              "ATTACH 'site/journal.db' AS sample; INSERT INTO rules SELECT * FROM sample.rules");
}

static struct bench_cost psql(const char *command)
{
    write_text("command.sql", command);
    return bench_run("%s/psql -X -v ON_ERROR_STOP=1 -f command.sql", cluster_programs());
}

static void measure_push(size_t records)
{
    char text[64];

    write_long_journal("long.db", records);
    sql("CHECKPOINT");
    struct bench_cost ours = bench_run("%s/tapgate-fleet push long.db", TEST_BUILD);

    psql("\\copy (SELECT * FROM tapgate.records) TO rows.txt\n");
    sql("CREATE TABLE plain (LIKE tapgate.records INCLUDING INDEXES); CHECKPOINT");
    struct bench_cost copy = psql("\\copy plain FROM rows.txt\n");

    snprintf(text, sizeof text, "%zu", records);
    assert_string_equal(sql("SELECT count(*) FROM plain"), text);
    snprintf(text, sizeof text, "fleet: push %zu records, against \\copy", records);
    bench_ratio(text, ours.seconds, copy.seconds, "s", 3);
    bench_limit("fleet: peak resident memory of the push", ours.megabytes, "MB", 32);
    bench_limit("fleet: a record on the server, with its keys",
                strtod(sql("SELECT sum(pg_total_relation_size(relid)) / %zu FROM "
                           "pg_partition_tree('tapgate.records')",
                           records),
                       NULL),
                "bytes", 0);
}

static void measure_idle(void)
{
    double long_ms[IDLE_PUSHES], short_ms[IDLE_PUSHES];

    sql("DROP TABLE plain; CHECKPOINT");
    add_taps("short.db", 2, 5);
    assert_done(fleet("push short.db"));
    for (size_t i = 0; i < IDLE_PUSHES; i++) {
        long_ms[i] = 1000 * bench_run("%s/tapgate-fleet push long.db", TEST_BUILD).seconds;
        short_ms[i] = 1000 * bench_run("%s/tapgate-fleet push short.db", TEST_BUILD).seconds;
    }
    bench_ratio("fleet: nothing new, that history against 10 records",
                bench_quantile(long_ms, IDLE_PUSHES, 0.5),
                bench_quantile(short_ms, IDLE_PUSHES, 0.5), "ms", 1.25);
}

int main(void)
{
    void *state = NULL;

    setenv("CLUSTER_SYNCS", "on", true);
    cluster_create(&state);
    enter_fleet(&state);
    assert_done(tapgate("simulate site --taps %d", SAMPLE_TAPS));
    measure_push(bench_size(RECORDS));
    measure_idle();
    leave_background(&state);
    return cluster_destroy(&state);
}
