#include "txnlog/record.h"

#include <inttypes.h>
#include <string.h>

#include "txnlog/columns.h"
#include "txnlog/trace.h"

bool tg_record_hash(const struct tg_record *record, const uint8_t previous[TG_SHA256_SIZE],
                    uint8_t hash[TG_SHA256_SIZE])
{
    uint8_t bytes[TG_SHA256_SIZE + 8 + 8 + TG_ENTRY_SIZE_MAX + 1 + TG_SHA256_SIZE];
    struct tg_writer out = TG_WRITER(bytes);

    tg_put_bytes(&out, previous, TG_SHA256_SIZE);
    tg_put_i64(&out, record->id);
    tg_put_i64(&out, record->tap);
    tg_put_entry(&out, &record->entry);
    tg_put_u8(&out, (uint8_t)record->rules.size);
    tg_put_span(&out, record->rules);
    const struct tg_span parts[] = { tg_written(&out), record->trace };

    tg_sha256(parts, TG_COUNT(parts), hash);
    return !out.spoiled;
}

bool tg_record_follows(const struct tg_record *record, const uint8_t previous[TG_SHA256_SIZE])
{
    uint8_t hash[TG_SHA256_SIZE];

    return tg_record_hash(record, previous, hash) &&
           tg_span_equal(TG_SPAN(hash), TG_SPAN(record->hash));
}

struct tg_mark tg_record_mark(const struct tg_record *record)
{
    struct tg_mark mark = { .id = record->id, .tap = record->tap };

    memcpy(mark.hash, record->hash, sizeof mark.hash);
    return mark;
}

static void bind_field(sqlite3_stmt *statement, int index, const struct tg_column *field,
                       const struct tg_entry *entry)
{
    struct tg_value value;

    tg_column_get(field, entry, &value);
    if (tg_column_is_absent(field, value))
        sqlite3_bind_null(statement, index);
    else if (tg_column_is_number(field))
        sqlite3_bind_int64(statement, index, value.number);
    else if (field->type == TG_COLUMN_BYTES)
        tg_database_bind_blob(statement, index, value.bytes);
    else
        tg_database_bind_text(statement, index, value.bytes);
}

enum tg_status tg_record_add(struct tg_journal *journal, const struct tg_record *record,
                             struct tg_error *error)
{
    sqlite3_stmt *insert = journal->kept[TG_SQL_ADD_RECORD];
    int index = 1;

    sqlite3_bind_int64(insert, index++, record->id);
    sqlite3_bind_int64(insert, index++, record->tap);
    for (size_t i = 0; i < tg_column_count; i++)
        bind_field(insert, index++, &tg_columns[i], &record->entry);
    tg_database_bind_blob(insert, index++, record->rules);
    tg_database_bind_blob(insert, index++, TG_SPAN(record->hash));
    tg_database_bind_blob(insert, index, record->trace);
    return tg_store_run(journal, insert, NULL, error);
}

/* Each value has one stored form. Were a second one read alike, an edit could keep its hash. */
static bool read_field(sqlite3_stmt *row, int column, const struct tg_column *field,
                       struct tg_entry *entry)
{
    struct tg_value value = tg_column_absent(field);
    int type = sqlite3_column_type(row, column);

    if (type == SQLITE_INTEGER && tg_column_is_number(field))
        value.number = sqlite3_column_int64(row, column);
    else if (type == (field->type == TG_COLUMN_BYTES ? SQLITE_BLOB : SQLITE_TEXT) &&
             !tg_column_is_number(field))
        value.bytes = tg_database_bytes(row, column);
    else if (type != SQLITE_NULL)
        return false;
    return tg_column_is_absent(field, value) == (type == SQLITE_NULL) &&
           tg_column_set(field, entry, value);
}

/* NULL, or a blob of `least` to `most` bytes. */
static bool read_blob(sqlite3_stmt *row, int column, size_t least, size_t most,
                      struct tg_span *bytes)
{
    int type = sqlite3_column_type(row, column);
    struct tg_span found = type == SQLITE_BLOB ? tg_database_bytes(row, column) : TG_NO_BYTES;
    bool fits = found.size >= least && found.size <= most;

    *bytes = fits ? found : TG_NO_BYTES;
    return fits || type == SQLITE_NULL;
}

static void require(struct tg_record *record, const char *column, bool good)
{
    if (!good && !record->bad_column)
        record->bad_column = column;
}

void tg_record_read(sqlite3_stmt *row, struct tg_record *record)
{
    struct tg_span hash;
    int column = 0;

    *record = (struct tg_record){ .id = sqlite3_column_int64(row, column++) };
    require(record, "tap", sqlite3_column_type(row, column) == SQLITE_INTEGER);
    record->tap = sqlite3_column_int64(row, column++);
    for (size_t i = 0; i < tg_column_count; i++)
        require(record, tg_columns[i].name,
                read_field(row, column++, &tg_columns[i], &record->entry));
    require(record, "seq", record->entry.seq >= 1 && record->entry.seq <= record->tap);
    require(record, "rules",
            read_blob(row, column++, TG_SHA256_SIZE, TG_SHA256_SIZE, &record->rules));
    read_blob(row, column++, TG_SHA256_SIZE, TG_SHA256_SIZE, &hash);
    struct tg_reader in = tg_reader_of(hash);

    tg_get_bytes(&in, record->hash, sizeof record->hash);
    require(record, "hash", tg_reader_done(&in));
    require(record, "trace", read_blob(row, column, 1, TG_TRACE_MAX, &record->trace));
}

enum tg_status tg_record_check(const struct tg_journal *journal, const struct tg_record *record,
                               struct tg_error *error)
{
    if (!record->bad_column)
        return TG_OK;
    return tg_store_damaged(journal, error, "record %" PRId64 " has an impossible value in `%s`",
                            record->id, record->bad_column);
}

enum tg_status tg_record_get(struct tg_journal *journal, int64_t id, struct tg_record *record,
                             struct tg_error *error)
{
    sqlite3_stmt *row = journal->kept[TG_SQL_GET_RECORD];
    enum tg_status status;

    *record = (struct tg_record){ 0 };
    sqlite3_bind_int64(row, 1, id);
    int code = sqlite3_step(row);

    if (code == SQLITE_ROW) {
        tg_record_read(row, record);
        record->rules = record->trace = TG_NO_BYTES;
        status = tg_record_check(journal, record, error);
    } else if (code == SQLITE_DONE) {
        status = tg_store_damaged(journal, error, "record %" PRId64 " is missing", id);
    } else {
        status = tg_store_fail(journal, error);
    }
    sqlite3_reset(row);
    return status;
}

/*
 * The highest id that taps up to `tap` can have written. Taps follow one another along the chain,
 * so halving finds it, and no commit has to write a page of an index.
 */
static enum tg_status end_of_tap(struct tg_journal *journal, int64_t tap, int64_t *id,
                                 struct tg_error *error)
{
    sqlite3_stmt *probe = journal->kept[TG_SQL_NEXT_TAP];
    int64_t low = 0, high, found;
    enum tg_status status = tg_store_run(journal, journal->kept[TG_SQL_LAST_RECORD], &high, error);

    while (status == TG_OK && low < high) {
        int64_t middle = high - (high - low) / 2;

        sqlite3_bind_int64(probe, 1, middle);
        status = tg_store_run(journal, probe, &found, error);
        if (found <= tap)
            low = middle;
        else
            high = middle - 1;
    }
    *id = low;
    return status;
}

/* Finalizes `rows`. */
static enum tg_status visit_rows(struct tg_journal *journal, sqlite3_stmt *rows,
                                 tg_record_visitor *visit, void *context, struct tg_error *error)
{
    enum tg_status status = TG_OK;
    struct tg_record record;
    int code;

    while (status == TG_OK && (code = sqlite3_step(rows)) == SQLITE_ROW) {
        tg_record_read(rows, &record);
        status = visit(context, &record, error);
    }
    if (status == TG_OK && code != SQLITE_DONE)
        status = tg_store_fail(journal, error);
    sqlite3_finalize(rows);
    return status;
}

static struct tg_span keep(struct tg_writer *room, struct tg_span bytes)
{
    const uint8_t *start = room->data + room->size;

    tg_put_span(room, bytes);
    return tg_span_of(start, bytes.size);
}

/*
 * As visit_rows, but lets go of the file during each visit: while a statement is under way no
 * checkpoint can pass it, and the write-ahead log grows. The first parameter is the lowest id.
 */
static enum tg_status visit_copies(struct tg_journal *journal, sqlite3_stmt *rows,
                                   tg_record_visitor *visit, void *context, struct tg_error *error)
{
    uint8_t copies[TG_SHA256_SIZE + TG_TRACE_MAX];
    enum tg_status status = TG_OK;
    struct tg_record record = { 0 };
    int code = SQLITE_DONE;

    while (status == TG_OK && record.id < INT64_MAX && (code = sqlite3_step(rows)) == SQLITE_ROW) {
        struct tg_writer room = TG_WRITER(copies);

        tg_record_read(rows, &record);
        record.rules = keep(&room, record.rules);
        record.trace = keep(&room, record.trace);
        sqlite3_reset(rows);
        sqlite3_bind_int64(rows, 1, record.id + (record.id < INT64_MAX));
        status = visit(context, &record, error);
    }
    if (status == TG_OK && code != SQLITE_DONE && code != SQLITE_ROW)
        status = tg_store_fail(journal, error);
    sqlite3_finalize(rows);
    return status;
}

enum tg_status tg_record_walk(struct tg_journal *journal, const struct tg_filter *filter,
                              tg_record_visitor *visit, void *context, struct tg_error *error)
{
    int64_t before = INT64_MIN, last = INT64_MAX;
    enum tg_status status = TG_OK;
    sqlite3_stmt *rows;

    if (filter->first_seq > 1)
        status = end_of_tap(journal, filter->first_seq - 1, &before, error);
    if (status == TG_OK && filter->last_seq != 0)
        status = end_of_tap(journal, filter->last_seq, &last, error);
    else if (status == TG_OK)
        status = tg_store_run(journal, journal->kept[TG_SQL_LAST_RECORD], &last, error);
    if (status != TG_OK || before >= last)
        return status;
    status = tg_store_prepare(journal, TG_SQL_RECORDS, &rows, error);
    if (status != TG_OK)
        return status;
    sqlite3_bind_int64(rows, 1, before == INT64_MIN ? before : before + 1);
    sqlite3_bind_int64(rows, 2, last);
    if (filter->card)
        tg_database_bind_text(rows, 3, tg_span_of_text(filter->card));
    if (filter->number[0])
        tg_database_bind_text(rows, 4, tg_span_of_text(filter->number));
    return (journal->readers > 0 ? visit_rows : visit_copies)(journal, rows, visit, context, error);
}

enum tg_status tg_record_walk_settlements(struct tg_journal *journal, int64_t seq,
                                          tg_record_visitor *visit, void *context,
                                          struct tg_error *error)
{
    sqlite3_stmt *rows;
    enum tg_status status = tg_store_prepare(journal, TG_SQL_SETTLEMENTS, &rows, error);

    if (status != TG_OK)
        return status;
    sqlite3_bind_int64(rows, 1, seq);
    return visit_rows(journal, rows, visit, context, error);
}

static enum tg_status id_for_seq(struct tg_journal *journal, enum tg_sql which, int64_t seq,
                                 int64_t *id, struct tg_error *error)
{
    sqlite3_bind_int64(journal->kept[which], 1, seq);
    return tg_store_run(journal, journal->kept[which], id, error);
}

enum tg_status tg_record_apply_repayment(struct tg_journal *journal, struct tg_entry *entry,
                                         struct tg_error *error)
{
    int64_t id;

    if (entry->owed <= 0)
        return TG_OK;
    enum tg_status status = id_for_seq(journal, TG_SQL_REPAYMENT, entry->seq, &id, error);

    if (id != 0)
        entry->owed = 0;
    return status;
}

enum tg_status tg_record_bring_up_to_date(struct tg_journal *journal, struct tg_record *record,
                                          struct tg_error *error)
{
    int64_t id;
    enum tg_status status =
        id_for_seq(journal, TG_SQL_LAST_SETTLEMENT, record->entry.seq, &id, error);

    if (status == TG_OK && id != 0)
        status = tg_record_get(journal, id, record, error);
    return status == TG_OK ? tg_record_apply_repayment(journal, &record->entry, error) : status;
}

enum tg_status tg_record_find(struct tg_journal *journal, int64_t seq, struct tg_record *record,
                              struct tg_error *error)
{
    int64_t before = 0, id = 0;
    enum tg_status status = seq < 1 ? TG_OK : end_of_tap(journal, seq - 1, &before, error);

    if (status == TG_OK && seq >= 1)
        status = end_of_tap(journal, seq, &id, error);
    for (; status == TG_OK && id > before; id--) {
        status = tg_record_get(journal, id, record, error);
        if (status == TG_OK && record->entry.seq == seq)
            return tg_record_bring_up_to_date(journal, record, error);
    }
    record->id = 0;
    return status;
}
