#include "txnlog/mark.h"

bool tg_mark_equal(const struct tg_mark *a, const struct tg_mark *b)
{
    return a->id == b->id && a->tap == b->tap && tg_span_equal(TG_SPAN(a->hash), TG_SPAN(b->hash));
}

bool tg_mark_read(sqlite3_stmt *row, int *column, struct tg_mark *mark)
{
    mark->id = sqlite3_column_int64(row, (*column)++);
    mark->tap = sqlite3_column_int64(row, (*column)++);
    struct tg_reader hash = tg_reader_of(tg_database_bytes(row, (*column)++));

    tg_get_bytes(&hash, mark->hash, sizeof mark->hash);
    return tg_reader_done(&hash) && mark->tap >= 0 && mark->tap <= mark->id &&
           mark->id <= INT64_MAX / 2;
}

void tg_mark_bind(sqlite3_stmt *statement, int *index, const struct tg_mark *mark)
{
    sqlite3_bind_int64(statement, (*index)++, mark->id);
    sqlite3_bind_int64(statement, (*index)++, mark->tap);
    tg_database_bind_blob(statement, (*index)++, TG_SPAN(mark->hash));
}
