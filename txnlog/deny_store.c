#include "txnlog/deny_store.h"

#include <errno.h>
#include <libgen.h>
#include <stdio.h>

const struct tg_database_kind tg_deny_database = {
    .noun = "deny list",
    .setting = "deny",
    .application = 0x5447444C, /* "TGDL" */
    .format = 1,
    .if_damaged = "replace the list with: tapgate deny import FILE",
    .if_newer = "use the tapgate that wrote it, or import the list again",
};

enum tg_status tg_deny_fail(const char *path, sqlite3 *db, struct tg_error *error)
{
    if (sqlite3_errcode(db) == SQLITE_DONE)
        return tg_database_damaged(&tg_deny_database, path, "a row is missing", error);
    return tg_database_fail(&tg_deny_database, path, db, error);
}

enum tg_status tg_deny_connect(const char *path, int flags, sqlite3 **db, struct tg_error *error)
{
    if (tg_database_open(path, "", flags, NULL, db) != SQLITE_OK)
        return tg_deny_fail(path, *db, error);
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
    return tg_database_check_format(&tg_deny_database, path, application, format, error);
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
