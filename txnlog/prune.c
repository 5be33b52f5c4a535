#include "txnlog/prune.h"

#include <inttypes.h>
#include <stdlib.h>

#include "core/calendar.h"
#include "txnlog/acknowledged.h"
#include "txnlog/gaps.h"
#include "txnlog/record.h"

enum {
    TAPS_A_STEP = 16,
    READ_A_STEP = 256, /* by a step that only reads: taps or records */
    RULE_SETS_A_STEP = 16,
};

enum phase {
    DATING,
    DROPPING_TAPS,
    LISTING_RULES,
    FINDING_RULES,
    DROPPING_RULES,
    DROPPING_TARIFFS,
    DONE,
};

struct tg_prune {
    struct tg_journal *journal;
    enum phase phase;
    int64_t present_ms, cutoff_ms;
    int64_t limit;     /* the last tap that may go, as far as acknowledgement says */
    int64_t dated;     /* the last tap whose age was looked at */
    int64_t ripe;      /* the last tap that is old enough too */
    struct tg_mark at; /* all up to here is dropped or held */
    int64_t searched;  /* the last record whose rule set was noted */
    sqlite3_stmt *holds;
    struct tg_prune_counts counts;
};

/*
 * Whether tap ?3, with the records after ?1 up to ?2, must stay. A transaction's state is spread
 * over the taps that settled and repaid it. It stays until they are ripe (?4), and they stay for as
 * long as any earlier record of it does, or that record would look unfinished again.
 */
static const char holds_sql[] =
    "WITH own AS (SELECT scheme, card, seq, repays FROM records WHERE id > ?1 AND id <= ?2),"
    " earlier (n) AS (SELECT seq FROM own WHERE seq <> ?3"
    "  UNION ALL SELECT repays FROM own WHERE repays IS NOT NULL)"
    "SELECT EXISTS (SELECT 1 FROM own CROSS JOIN unfinished u WHERE u.seq = own.seq"
    "  AND u.scheme = ifnull(own.scheme, '') AND u.card = ifnull(own.card, ''))"
    " OR EXISTS (SELECT 1 FROM records WHERE seq = ?3 AND seq <> tap AND tap > ?4)"
    " OR EXISTS (SELECT 1 FROM records WHERE repays = ?3 AND tap > ?4)"
    " OR EXISTS (SELECT 1 FROM earlier WHERE"
    "  (SELECT from_tap < n FROM gaps WHERE to_tap >= n ORDER BY to_tap LIMIT 1) IS NOT 1"
    "  OR EXISTS (SELECT 1 FROM records WHERE seq = n AND seq <> tap AND id <= ?1))";

static int64_t least(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

/* Which taps are old enough */

/* A clock with no boot was set by a person or a simulation, and its row has no other time. */
static int64_t believed_ms(const struct tg_entry *row)
{
    return row->at.boot == 0 ? row->at.time.ms : row->clock.passed_ms;
}

/* A row whose clock was not believed has no age of its own: it is ripe once a later row is. */
static enum tg_status date_record(void *context, const struct tg_record *record,
                                  struct tg_error *error)
{
    struct tg_prune *prune = context;
    const struct tg_entry *row = &record->entry;
    int64_t ms = row->at.time.ms;
    bool has_age = ms == believed_ms(row) && ms <= prune->present_ms;
    bool bars_its_card =
        row->strikes != 0 && record->tap > prune->journal->head.tap - TG_RECENT_TAPS;

    (void)error;
    if (prune->phase != DATING || row->seq != record->tap)
        return TG_OK;
    if (bars_its_card || (has_age && ms > prune->cutoff_ms)) {
        prune->ripe = least(prune->ripe, record->tap - 1);
        prune->phase = DROPPING_TAPS;
    } else if (has_age) {
        prune->ripe = least(record->tap, prune->limit);
    }
    return TG_OK;
}

static enum tg_status date_taps(struct tg_prune *prune, struct tg_error *error)
{
    struct tg_filter next = { .first_seq = prune->dated + 1 };
    int64_t gap_end = 0;
    enum tg_status status = tg_store_ask_with(
        prune->journal,
        "SELECT (from_tap <= ?1) * to_tap FROM gaps WHERE to_tap > ?1 ORDER BY to_tap LIMIT 1",
        prune->dated, &gap_end, error);

    if (gap_end > prune->dated)
        next.first_seq = least(gap_end, prune->limit) + 1;
    prune->dated = next.last_seq = least(next.first_seq - 1 + READ_A_STEP, prune->limit + 1);
    if (status == TG_OK)
        status = tg_record_walk(prune->journal, &next, date_record, prune, error);
    if (prune->dated > prune->limit)
        prune->phase = DROPPING_TAPS;
    return status;
}

/* Dropping them */

struct batch {
    struct tg_journal *journal;
    struct tg_mark at;
    struct tg_gap taps[TAPS_A_STEP]; /* the gap that each would leave */
    size_t count;
};

static enum tg_status broken_at(int64_t id, struct tg_error *error)
{
    return tg_fail(error, TG_ERR_CHECK, "record %" PRId64 " is altered or missing", id);
}

static enum tg_status add_to_batch(void *context, const struct tg_record *record,
                                   struct tg_error *error)
{
    struct batch *batch = context;
    struct tg_mark *at = &batch->at;

    if (record->id > at->id + 1 && tg_gap_cross(batch->journal, at, error) != TG_OK)
        return error->status;
    bool starts_tap = batch->count == 0 || record->tap != at->tap;

    if (record->id != at->id + 1 || record->bad_column || !tg_record_follows(record, at->hash) ||
        (starts_tap && (record->tap != at->tap + 1 || batch->count == TAPS_A_STEP)))
        return broken_at(at->id + 1, error);
    if (starts_tap)
        batch->taps[batch->count++] =
            (struct tg_gap){ .from = *at, .latest_ms = record->entry.at.time.ms };
    *at = tg_record_mark(record);
    batch->taps[batch->count - 1].to = *at;
    return TG_OK;
}

/*
 * Moves on to the next record, which must start a tap: one that had lost its last record would
 * otherwise go. A gap can be crossed only from its start, so this comes before any is joined.
 */
static enum tg_status end_batch(struct batch *batch, struct tg_error *error)
{
    struct tg_mark *next = &batch->at;
    int64_t tap = 0;

    if (tg_gap_cross(batch->journal, next, error) != TG_OK ||
        tg_store_ask_with(batch->journal, "SELECT tap FROM records WHERE id = ?1", next->id + 1,
                          &tap, error) != TG_OK)
        return error->status;
    return batch->count > 0 && tap == next->tap + 1 ? TG_OK : broken_at(next->id + 1, error);
}

static enum tg_status drop_tap(struct tg_prune *prune, const struct tg_gap *tap,
                               struct tg_error *error)
{
    int64_t stays = 1;

    sqlite3_bind_int64(prune->holds, 1, tap->from.id);
    sqlite3_bind_int64(prune->holds, 2, tap->to.id);
    sqlite3_bind_int64(prune->holds, 3, tap->to.tap);
    sqlite3_bind_int64(prune->holds, 4, prune->ripe);
    enum tg_status status = tg_store_run(prune->journal, prune->holds, &stays, error);

    prune->counts.held += stays;
    if (status != TG_OK || stays)
        return status;
    prune->counts.transactions++;
    prune->counts.records += tap->to.id - tap->from.id;
    return tg_gap_make(prune->journal, *tap, error);
}

static enum tg_status drop_taps(struct tg_prune *prune, struct tg_error *error)
{
    struct batch batch = { .journal = prune->journal, .at = prune->at };
    enum tg_status status = tg_gap_cross(prune->journal, &batch.at, error);
    const struct tg_filter next = { .first_seq = batch.at.tap + 1,
                                    .last_seq = least(batch.at.tap + TAPS_A_STEP, prune->ripe) };

    if (status != TG_OK || next.first_seq > next.last_seq) {
        prune->phase = LISTING_RULES;
        return status;
    }
    status = tg_record_walk(prune->journal, &next, add_to_batch, &batch, error);
    if (status == TG_OK)
        status = end_batch(&batch, error);
    for (size_t i = 0; status == TG_OK && i < batch.count; i++)
        status = drop_tap(prune, &batch.taps[i], error);
    prune->at = batch.at;
    return status;
}

/* Rule sets and tariffs. No index leads from them to records, since each tap would pay for it. */

static enum tg_status list_rules(struct tg_prune *prune, struct tg_error *error)
{
    prune->phase = FINDING_RULES;
    return tg_store_exec(prune->journal,
                         "CREATE TEMP TABLE IF NOT EXISTS unused (hash BLOB PRIMARY KEY);"
                         "DELETE FROM temp.unused; INSERT INTO temp.unused SELECT hash FROM rules",
                         error);
}

/* Strikes off the rule sets that the next records name. */
static enum tg_status find_rules(struct tg_prune *prune, struct tg_error *error)
{
    struct tg_journal *journal = prune->journal;
    char sql[256];
    int64_t first = 0, left = 0;

    sqlite3_snprintf(sizeof sql, sql,
                     "DELETE FROM temp.unused WHERE hash IN"
                     " (SELECT rules FROM records WHERE id >= ?1 AND id < ?1 + %d)",
                     READ_A_STEP);
    if (tg_store_ask_with(journal, "SELECT min(id) FROM records WHERE id > ?1", prune->searched,
                          &first, error) != TG_OK ||
        tg_store_ask_with(journal, sql, first, NULL, error) != TG_OK ||
        tg_store_ask(journal, "SELECT 1 FROM temp.unused", &left, error) != TG_OK)
        return error->status;
    if (first != 0)
        prune->searched = least(least(first, journal->head.id) + READ_A_STEP - 1, journal->head.id);
    if (!left)
        prune->phase = DROPPING_TARIFFS;
    else
        prune->phase =
            first == 0 || prune->searched == journal->head.id ? DROPPING_RULES : FINDING_RULES;
    return TG_OK;
}

static enum tg_status drop_rules(struct tg_prune *prune, struct tg_error *error)
{
    /* A tap since the last step may have taken one of them up again. */
    enum tg_status status = find_rules(prune, error);

    if (status != TG_OK || prune->phase != DROPPING_RULES)
        return status;
    status =
        tg_store_ask_with(prune->journal,
                          "DELETE FROM rules WHERE rowid IN"
                          " (SELECT rules.rowid FROM temp.unused JOIN rules USING (hash) LIMIT ?1)",
                          RULE_SETS_A_STEP, NULL, error);
    int dropped = sqlite3_changes(prune->journal->db);

    prune->counts.rule_sets += dropped;
    if (dropped < RULE_SETS_A_STEP)
        prune->phase = DROPPING_TARIFFS;
    return status;
}

/* One at a time, since each may be large. The running terminal's may have priced no tap yet. */
static enum tg_status drop_tariff(struct tg_prune *prune, struct tg_error *error)
{
    struct tg_journal *journal = prune->journal;
    sqlite3_stmt *drop = journal->kept[TG_SQL_DROP_TARIFF];

    tg_database_bind_blob(drop, 1, TG_SPAN(journal->tariff));
    enum tg_status status = tg_store_run(journal, drop, NULL, error);
    int dropped = sqlite3_changes(journal->db);

    prune->counts.tariffs += dropped;
    if (dropped == 0)
        prune->phase = DONE;
    return status;
}

/* A pass */

static enum tg_status plan(struct tg_prune *prune, int64_t now_ms, int64_t days,
                           struct tg_error *error)
{
    struct tg_journal *journal = prune->journal;
    struct tg_record acknowledged, last;
    enum tg_status status = tg_acknowledged_read(journal, &prune->counts.acknowledged, error);

    if (status != TG_OK || prune->counts.acknowledged == 0)
        return status;
    if (tg_record_get(journal, prune->counts.acknowledged, &acknowledged, error) != TG_OK ||
        tg_record_find(journal, journal->head.tap, &last, error) != TG_OK ||
        tg_store_mark(journal, "epoch", &prune->at, error) != TG_OK)
        return error->status;
    if (sqlite3_prepare_v2(journal->db, holds_sql, -1, &prune->holds, NULL) != SQLITE_OK)
        return tg_store_fail(journal, error);
    /* That record's own tap stays: it may go on, and the side file is checked against it. */
    prune->limit = least(acknowledged.tap, journal->head.tap) - 1;
    prune->present_ms = least(now_ms, believed_ms(&last.entry));
    if (last.id == 0 || prune->present_ms <= 0)
        return TG_OK;
    prune->cutoff_ms = prune->present_ms - days * 1000 * TG_DAY;
    prune->phase = DATING;
    return TG_OK;
}

enum tg_status tg_prune_open(struct tg_journal *journal, int64_t now_ms, int64_t days,
                             struct tg_prune **prune, struct tg_error *error)
{
    struct tg_prune *made = calloc(1, sizeof *made);

    *prune = NULL;
    if (!made)
        return tg_fail_memory(error);
    *made = (struct tg_prune){ .journal = journal, .phase = DONE };
    enum tg_status status = tg_journal_rest(journal, error);

    if (status == TG_OK)
        status = plan(made, now_ms, days, error);
    if (status == TG_OK)
        *prune = made;
    else
        tg_prune_close(made);
    return status;
}

void tg_prune_close(struct tg_prune *prune)
{
    if (prune)
        sqlite3_finalize(prune->holds);
    free(prune);
}

enum tg_status tg_prune_step(struct tg_prune *prune, struct tg_error *error)
{
    static enum tg_status (*const steps[DONE])(struct tg_prune *, struct tg_error *) = {
        [DATING] = date_taps,          [DROPPING_TAPS] = drop_taps,
        [LISTING_RULES] = list_rules,  [FINDING_RULES] = find_rules,
        [DROPPING_RULES] = drop_rules, [DROPPING_TARIFFS] = drop_tariff,
    };
    struct tg_journal *journal = prune->journal;
    struct tg_prune_counts before = prune->counts;
    struct tg_error later;

    if (prune->phase == DONE)
        return TG_OK;
    if (tg_journal_rest(journal, error) == TG_OK &&
        tg_store_run(journal, journal->kept[TG_SQL_BEGIN_WRITE], NULL, error) == TG_OK &&
        steps[prune->phase](prune, error) == TG_OK &&
        tg_store_run(journal, journal->kept[TG_SQL_COMMIT], NULL, error) == TG_OK)
        return TG_OK;
    prune->phase = DONE;
    prune->counts = before;
    journal->recovering = true;
    tg_journal_rest(journal, &later);
    if (error->status != TG_ERR_CHECK)
        return error->status;
    tg_error_locate(error, "%s", journal->path);
    return tg_error_advise(error, "pruning stops here and leaves it as evidence: "
                                  "see `tapgate log verify`");
}

bool tg_prune_is_done(const struct tg_prune *prune)
{
    return prune->phase == DONE;
}

struct tg_prune_counts tg_prune_counts(const struct tg_prune *prune)
{
    return prune->counts;
}

enum tg_status tg_journal_prune(struct tg_journal *journal, int64_t now_ms, int64_t days,
                                struct tg_prune_counts *counts, struct tg_error *error)
{
    struct tg_prune *prune;
    enum tg_status status = tg_prune_open(journal, now_ms, days, &prune, error);

    *counts = (struct tg_prune_counts){ 0 };
    if (!prune)
        return status;
    while (status == TG_OK && !tg_prune_is_done(prune))
        status = tg_prune_step(prune, error);
    *counts = prune->counts;
    tg_prune_close(prune);
    return status;
}

enum tg_status tg_journal_pruned(struct tg_journal *journal, struct tg_pruned *pruned,
                                 struct tg_error *error)
{
    *pruned = (struct tg_pruned){ 0 };
    if (tg_store_ask(journal, "SELECT total(to_tap - from_tap) FROM gaps", &pruned->transactions,
                     error) != TG_OK ||
        tg_store_ask(journal, "SELECT max(to_tap) FROM gaps", &pruned->last_seq, error) != TG_OK)
        return error->status;
    return tg_store_ask(journal, "SELECT max(latest_ms) FROM gaps", &pruned->latest_ms, error);
}
