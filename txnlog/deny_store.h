/*
 * The deny list's file. For txnlog/ alone.
 *
 * A whole list is renamed into place, which rules out a write-ahead log: SQLite pairs side files
 * with a database by name. For the same reason only the holder of the lock opens it for writing.
 */
#ifndef TG_TXNLOG_DENY_STORE_H
#define TG_TXNLOG_DENY_STORE_H

#include <limits.h>
#include <sys/stat.h>

#include "txnlog/database.h"
#include "txnlog/deny.h"

extern const struct tg_database_kind tg_deny_database;

struct tg_deny {
    char path[PATH_MAX];
    /* For reading; NULL while there is no file. */
    sqlite3 *db;
    sqlite3_stmt *find;
    struct stat opened;
};

/* TG_ERR_STORAGE, with the connection's last error. */
enum tg_status tg_deny_fail(const char *path, sqlite3 *db, struct tg_error *error);

/* Whatever the result, `*db` is the caller's to close. */
enum tg_status tg_deny_connect(const char *path, int flags, sqlite3 **db, struct tg_error *error);
enum tg_status tg_deny_check_format(const char *path, sqlite3 *db, struct tg_error *error);

/* Runs a statement that gives one row, and takes its first `count` values. */
enum tg_status tg_deny_ask(const char *path, sqlite3 *db, const char *sql, int64_t *numbers,
                           int count, struct tg_error *error);

/* A link that leads nowhere, or a missing folder, is an error: a disk may have failed to mount. */
enum tg_status tg_deny_look(const char *path, struct stat *file, bool *exists,
                            struct tg_error *error);

/* Undoes a change that was cut short, if there is one and no writer is at work. */
void tg_deny_mend(const char *path);

#endif
