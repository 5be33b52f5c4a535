#include "txnlog/gaps.h"

#include <inttypes.h>

static void put_mark(struct tg_writer *out, const struct tg_mark *mark)
{
    tg_put_i64(out, mark->id);
    tg_put_i64(out, mark->tap);
    tg_put_span(out, TG_SPAN(mark->hash));
}

/* Without it, widening a gap would hide the removal of a record that was kept. */
static void seal_of(const struct tg_gap *gap, uint8_t seal[TG_SHA256_SIZE])
{
    uint8_t bytes[sizeof *gap];
    struct tg_writer out = TG_WRITER(bytes);

    put_mark(&out, &gap->from);
    put_mark(&out, &gap->to);
    tg_put_i64(&out, gap->latest_ms);
    const struct tg_span whole = tg_written(&out);

    tg_sha256(&whole, 1, seal);
}

static bool read_gap(sqlite3_stmt *row, struct tg_gap *gap)
{
    uint8_t seal[TG_SHA256_SIZE];
    int column = 0;

    if (!tg_mark_read(row, &column, &gap->from) || !tg_mark_read(row, &column, &gap->to))
        return false;
    gap->latest_ms = sqlite3_column_int64(row, column++);
    seal_of(gap, seal);
    return gap->from.id < gap->to.id && gap->from.tap < gap->to.tap &&
           tg_span_equal(TG_SPAN(seal), tg_database_bytes(row, column));
}

/* The first that ends with `tap` or later. If there is none, `gap->to.id` is 0. */
static enum tg_status find_gap(struct tg_journal *journal, int64_t tap, struct tg_gap *gap,
                               struct tg_error *error)
{
    sqlite3_stmt *row = journal->kept[TG_SQL_GET_GAP];
    enum tg_status status = TG_OK;

    *gap = (struct tg_gap){ 0 };
    sqlite3_bind_int64(row, 1, tap);
    int code = sqlite3_step(row);

    if (code == SQLITE_ROW && !read_gap(row, gap))
        status = tg_fail(error, TG_ERR_CHECK,
                         "the anchor of what was pruned after record %" PRId64 " is altered",
                         gap->from.id);
    else if (code != SQLITE_ROW && code != SQLITE_DONE)
        status = tg_store_fail(journal, error);
    sqlite3_reset(row);
    return status;
}

enum tg_status tg_gap_cross(struct tg_journal *journal, struct tg_mark *at, struct tg_error *error)
{
    struct tg_gap gap;
    enum tg_status status = find_gap(journal, at->tap + 1, &gap, error);

    if (status == TG_OK && gap.to.id != 0 && tg_mark_equal(&gap.from, at))
        *at = gap.to;
    return status;
}

static enum tg_status drop_range(struct tg_journal *journal, enum tg_sql which, int64_t after,
                                 int64_t last, struct tg_error *error)
{
    sqlite3_bind_int64(journal->kept[which], 1, after);
    sqlite3_bind_int64(journal->kept[which], 2, last);
    return tg_store_run(journal, journal->kept[which], NULL, error);
}

static enum tg_status join(struct tg_journal *journal, int64_t tap, struct tg_gap *gap,
                           struct tg_error *error)
{
    struct tg_gap other;
    enum tg_status status = find_gap(journal, tap, &other, error);

    if (status != TG_OK || other.to.id == 0)
        return status;
    if (tg_mark_equal(&other.to, &gap->from))
        gap->from = other.from;
    else if (tg_mark_equal(&other.from, &gap->to))
        gap->to = other.to;
    else
        return TG_OK;
    if (other.latest_ms > gap->latest_ms)
        gap->latest_ms = other.latest_ms;
    return TG_OK;
}

enum tg_status tg_gap_make(struct tg_journal *journal, struct tg_gap gap, struct tg_error *error)
{
    sqlite3_stmt *insert = journal->kept[TG_SQL_ADD_GAP];
    uint8_t seal[TG_SHA256_SIZE];
    int index = 1;

    if (drop_range(journal, TG_SQL_DROP_RECORDS, gap.from.id, gap.to.id, error) != TG_OK ||
        join(journal, gap.from.tap, &gap, error) != TG_OK ||
        join(journal, gap.to.tap + 1, &gap, error) != TG_OK ||
        drop_range(journal, TG_SQL_DROP_GAPS, gap.from.tap, gap.to.tap, error) != TG_OK)
        return error->status;
    seal_of(&gap, seal);
    tg_mark_bind(insert, &index, &gap.from);
    tg_mark_bind(insert, &index, &gap.to);
    sqlite3_bind_int64(insert, index++, gap.latest_ms);
    tg_database_bind_blob(insert, index, TG_SPAN(seal));
    return tg_store_run(journal, insert, NULL, error);
}

enum tg_status tg_gap_holds(struct tg_journal *journal, int64_t seq, bool *pruned,
                            struct tg_error *error)
{
    sqlite3_stmt *look = journal->kept[TG_SQL_IS_PRUNED];
    int64_t found = 0;

    sqlite3_bind_int64(look, 1, seq);
    enum tg_status status = tg_store_run(journal, look, &found, error);

    *pruned = found != 0;
    return status;
}
