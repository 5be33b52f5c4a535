#include "txnlog/outbox.h"

#include "txnlog/gaps.h"

/* The last record at or before `id`. If there is none, `mark` is the epoch and `terminal` 0. */
static enum tg_status find_last(struct tg_journal *journal, int64_t id, struct tg_mark *mark,
                                int64_t *terminal, struct tg_error *error)
{
    struct tg_record record = { 0 };
    sqlite3_stmt *row;
    enum tg_status status = tg_store_prepare(journal, TG_SQL_RECORD_UP_TO, &row, error);

    if (status != TG_OK)
        return status;
    sqlite3_bind_int64(row, 1, id);
    int code = sqlite3_step(row);

    if (code == SQLITE_ROW) {
        tg_record_read(row, &record);
        *mark = tg_record_mark(&record);
    } else if (code == SQLITE_DONE) {
        status = tg_store_mark(journal, "epoch", mark, error);
    } else {
        status = tg_store_fail(journal, error);
    }
    *terminal = record.entry.terminal;
    sqlite3_finalize(row);
    return status;
}

enum tg_status tg_outbox_look(struct tg_journal *journal, struct tg_outbox *outbox,
                              struct tg_error *error)
{
    enum tg_status status = tg_store_begin_read(journal, error);

    if (status == TG_OK)
        status = tg_store_mark(journal, "epoch", &outbox->epoch, error);
    if (status == TG_OK)
        status = find_last(journal, INT64_MAX, &outbox->last, &outbox->terminal, error);
    return tg_store_end_read(journal, status, error);
}

enum tg_status tg_outbox_place(struct tg_journal *journal, int64_t id, struct tg_mark *place,
                               struct tg_error *error)
{
    int64_t terminal;
    enum tg_status status = tg_store_begin_read(journal, error);

    *place = (struct tg_mark){ 0 };
    if (status == TG_OK)
        status = find_last(journal, id, place, &terminal, error);
    if (status == TG_OK && place->id < id) {
        struct tg_mark beyond = *place;

        status = tg_gap_cross(journal, &beyond, error);
        if (status == TG_OK && beyond.id <= id)
            *place = beyond;
        /* An altered gap anchors nothing, and must not hold back the records after it. */
        if (status == TG_ERR_CHECK)
            status = TG_OK;
    }
    return tg_store_end_read(journal, status, error);
}

static enum tg_status offer(struct tg_journal *journal, sqlite3_stmt *rows, tg_outbox_taker *take,
                            void *context, struct tg_error *error)
{
    struct tg_record record;
    struct tg_mark before;
    int code;

    for (bool is_first = true; (code = sqlite3_step(rows)) == SQLITE_ROW; is_first = false) {
        tg_record_read(rows, &record);
        if (is_first && tg_outbox_place(journal, record.id - 1, &before, error) != TG_OK)
            return error->status;
        bool follows = before.id == record.id - 1;

        if ((!follows && !is_first) ||
            !take(context, &record, follows ? TG_SPAN(before.hash) : TG_NO_BYTES))
            return TG_OK;
        before = tg_record_mark(&record);
    }
    return code == SQLITE_DONE ? TG_OK : tg_store_fail(journal, error);
}

enum tg_status tg_outbox_read(struct tg_journal *journal, int64_t after, tg_outbox_taker *take,
                              void *context, struct tg_error *error)
{
    sqlite3_stmt *rows;
    enum tg_status status = tg_store_begin_read(journal, error);

    if (status == TG_OK)
        status = tg_store_prepare(journal, TG_SQL_RECORDS, &rows, error);
    if (status == TG_OK) {
        sqlite3_bind_int64(rows, 1, after + 1);
        sqlite3_bind_int64(rows, 2, INT64_MAX);
        status = offer(journal, rows, take, context, error);
        sqlite3_finalize(rows);
    }
    return tg_store_end_read(journal, status, error);
}
