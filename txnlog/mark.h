/* A place in the journal's chain, and the three columns that store one. */
#ifndef TG_TXNLOG_MARK_H
#define TG_TXNLOG_MARK_H

#include "core/crypto.h"
#include "txnlog/database.h"

/* After the record `id`, which `tap` wrote. */
struct tg_mark {
    int64_t id;
    int64_t tap;
    uint8_t hash[TG_SHA256_SIZE];
};

bool tg_mark_equal(const struct tg_mark *a, const struct tg_mark *b);

/* Each moves its position past the mark. Reading is false for one that tapgate never writes. */
bool tg_mark_read(sqlite3_stmt *row, int *column, struct tg_mark *mark);
void tg_mark_bind(sqlite3_stmt *statement, int *index, const struct tg_mark *mark);

#endif
