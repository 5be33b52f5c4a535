#include "txnlog/sorter.h"

#include <stdlib.h>

#include "txnlog/database.h"

struct tg_sorter {
    sqlite3 *db;
    sqlite3_stmt *add;
    sqlite3_stmt *items;
};

static enum tg_status fail(const struct tg_sorter *sorter, struct tg_error *error)
{
    tg_fail(error, TG_ERR_STORAGE, "cannot sort in a temporary file: %s",
            sqlite3_errmsg(sorter->db));
    return tg_error_advise(error, "set TMPDIR to a folder that has room");
}

enum tg_status tg_sorter_open(struct tg_sorter **sorter, struct tg_error *error)
{
    static const char start[] = "PRAGMA journal_mode = OFF; PRAGMA temp_store = FILE;"
                                "BEGIN; CREATE TABLE items (item BLOB)";
    struct tg_sorter *made = calloc(1, sizeof *made);

    *sorter = NULL;
    if (!made)
        return tg_fail_memory(error);
    /* A database with no name is a file that is unlinked as soon as it is made. */
    if (sqlite3_open("", &made->db) != SQLITE_OK ||
        sqlite3_exec(made->db, start, NULL, NULL, NULL) != SQLITE_OK ||
        sqlite3_prepare_v2(made->db, "INSERT INTO items VALUES (?)", -1, &made->add, NULL) !=
            SQLITE_OK ||
        sqlite3_prepare_v2(made->db, "SELECT item FROM items ORDER BY item", -1, &made->items,
                           NULL) != SQLITE_OK) {
        fail(made, error);
        tg_sorter_close(made);
        return TG_ERR_STORAGE;
    }
    *sorter = made;
    return TG_OK;
}

void tg_sorter_close(struct tg_sorter *sorter)
{
    if (!sorter)
        return;
    sqlite3_finalize(sorter->add);
    sqlite3_finalize(sorter->items);
    sqlite3_close(sorter->db);
    free(sorter);
}

enum tg_status tg_sorter_add(struct tg_sorter *sorter, struct tg_span item, struct tg_error *error)
{
    tg_database_bind_blob(sorter->add, 1, item);
    enum tg_status status = sqlite3_step(sorter->add) == SQLITE_DONE ? TG_OK : fail(sorter, error);

    sqlite3_reset(sorter->add);
    return status;
}

enum tg_status tg_sorter_next(struct tg_sorter *sorter, struct tg_span *item,
                              struct tg_error *error)
{
    int code = sqlite3_step(sorter->items);

    *item = code == SQLITE_ROW ? tg_database_bytes(sorter->items, 0) : TG_NO_BYTES;
    return code == SQLITE_ROW || code == SQLITE_DONE ? TG_OK : fail(sorter, error);
}
