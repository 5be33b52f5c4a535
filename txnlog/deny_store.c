#include "txnlog/deny_store.h"

#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>

/* A reader and a writer keep each other out only for the length of one commit or look-up. */
#define PATIENCE_MS 5000

#define REMEDY "check `deny` in [terminal], or replace the list with: tapgate deny import FILE"

enum tg_status tg_deny_fail(const char *path, sqlite3 *db, struct tg_error *error)
{
    int code = sqlite3_errcode(db);

    /* Our SQL is fixed, so an error in it, or a missing row, means that the tables are not ours. */
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR ||
        code == SQLITE_DONE) {
        tg_fail(error, TG_ERR_STORAGE, "the deny list %s is damaged: %s", path, sqlite3_errmsg(db));
        return tg_error_advise(error, REMEDY);
    }
    tg_fail(error, TG_ERR_STORAGE, "cannot use the deny list %s: %s", path, sqlite3_errmsg(db));
    if (code == SQLITE_FULL)
        tg_error_advise(error, "free some space on its disk");
    if (code == SQLITE_CANTOPEN || code == SQLITE_READONLY)
        tg_error_advise(error, "check who may read and write it and its folder");
    return TG_ERR_STORAGE;
}

enum tg_status tg_deny_connect(const char *path, int flags, sqlite3 **db, struct tg_error *error)
{
    char name[PATH_MAX + sizeof "./"];

    /* So that neither ":memory:" nor "file:" has a meaning of its own. */
    snprintf(name, sizeof name, "%s%s", path[0] == '/' ? "" : "./", path);
    if (sqlite3_open_v2(name, db, flags | SQLITE_OPEN_NOMUTEX, NULL) != SQLITE_OK)
        return tg_deny_fail(path, *db, error);
    sqlite3_busy_timeout(*db, PATIENCE_MS);
    sqlite3_db_config(*db, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    sqlite3_db_config(*db, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
    sqlite3_db_config(*db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    return TG_OK;
}

enum tg_status tg_deny_ask(const char *path, sqlite3 *db, const char *sql, int64_t *numbers,
                           int count, struct tg_error *error)
{
    sqlite3_stmt *row = NULL;
    bool found =
        sqlite3_prepare_v2(db, sql, -1, &row, NULL) == SQLITE_OK && sqlite3_step(row) == SQLITE_ROW;
    enum tg_status status = found ? TG_OK : tg_deny_fail(path, db, error);

    for (int i = 0; i < count; i++)
        numbers[i] = found ? sqlite3_column_int64(row, i) : 0;
    sqlite3_finalize(row);
    return status;
}

enum tg_status tg_deny_check_format(const char *path, sqlite3 *db, struct tg_error *error)
{
    int64_t application = 0, format = 0;

    if (tg_deny_ask(path, db, "PRAGMA application_id", &application, 1, error) != TG_OK ||
        tg_deny_ask(path, db, "PRAGMA user_version", &format, 1, error) != TG_OK)
        return TG_ERR_STORAGE;
    if (application != TG_DENY_APPLICATION || format < 1) {
        tg_fail(error, TG_ERR_STORAGE, "%s is not a tapgate deny list, or its start is damaged",
                path);
        return tg_error_advise(error, REMEDY);
    }
    if (format == TG_DENY_FORMAT)
        return TG_OK;
    tg_fail(error, TG_ERR_STORAGE,
            "the deny list %s has format %" PRId64 ", newer than this tapgate's %d", path, format,
            TG_DENY_FORMAT);
    return tg_error_advise(error, "use the tapgate that wrote it, or import the list again");
}

enum tg_status tg_deny_look(const char *path, struct stat *file, bool *exists,
                            struct tg_error *error)
{
    char folder[PATH_MAX];

    *exists = stat(path, file) == 0;
    if (*exists && !S_ISREG(file->st_mode))
        return tg_fail(error, TG_ERR_STORAGE, "the deny list %s is not a plain file", path);
    if (*exists)
        return TG_OK;
    if (errno != ENOENT)
        return tg_fail_errno(error, TG_ERR_STORAGE, "cannot open the deny list %s", path);
    snprintf(folder, sizeof folder, "%s", path);
    bool dangles = lstat(path, file) == 0 && S_ISLNK(file->st_mode);

    if (!dangles && stat(dirname(folder), file) == 0)
        return TG_OK;
    tg_fail(error, TG_ERR_STORAGE, "the deny list %s %s", path,
            dangles ? "is a link that leads nowhere" : "is in a folder that is not there");
    return tg_error_advise(error, "check `deny` in the [terminal] section of terminal.ini");
}
