#include "txnlog/database.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

/* Others keep a connection out only for one commit, or while they recover a write-ahead log. */
#define PATIENCE_MS 5000

/* Always as an escaped URI, so that no file name has a meaning of its own to SQLite. */
int tg_database_open(const char *path, const char *parameters, int flags, const char *vfs,
                     sqlite3 **db)
{
    sqlite3_str *text = sqlite3_str_new(NULL);

    *db = NULL;
    sqlite3_str_appendall(text, path[0] == '/' ? "file:" : "file:./");
    for (const unsigned char *c = (const unsigned char *)path; *c; c++)
        sqlite3_str_appendf(text, isalnum(*c) ? "%c" : "%%%02X", *c);
    sqlite3_str_appendall(text, parameters);
    char *uri = sqlite3_str_finish(text);

    if (!uri)
        return SQLITE_NOMEM;
    int code = sqlite3_open_v2(uri, db, flags | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX, vfs);

    sqlite3_free(uri);
    if (code != SQLITE_OK)
        return code;
    sqlite3_busy_timeout(*db, PATIENCE_MS);
    /* A file may come from anyone, and must not bring SQL of its own. */
    sqlite3_db_config(*db, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    sqlite3_db_config(*db, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
    sqlite3_db_config(*db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    return SQLITE_OK;
}

enum tg_status tg_database_damaged(const struct tg_database_kind *kind, const char *path,
                                   const char *cause, struct tg_error *error)
{
    tg_fail(error, TG_ERR_STORAGE, "the %s %s is damaged: %s", kind->noun, path, cause);
    return tg_error_advise(error, "%s", kind->if_damaged);
}

enum tg_status tg_database_fail(const struct tg_database_kind *kind, const char *path, sqlite3 *db,
                                struct tg_error *error)
{
    int code = sqlite3_errcode(db);
    int cause = sqlite3_system_errno(db);
    bool has_cause = cause != 0 && (code == SQLITE_CANTOPEN || code == SQLITE_IOERR);

    /* Our SQL is fixed, so an error in it means that the tables are not ours. */
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR)
        return tg_database_damaged(kind, path, sqlite3_errmsg(db), error);
    tg_fail(error, TG_ERR_STORAGE, "cannot use the %s %s: %s%s%s", kind->noun, path,
            sqlite3_errmsg(db), has_cause ? ": " : "", has_cause ? strerror(cause) : "");
    if (code == SQLITE_FULL)
        tg_error_advise(error, "free some space on its disk");
    if (code == SQLITE_CANTOPEN || code == SQLITE_READONLY)
        tg_error_advise(error, "check that its folder exists, and who may read and write both");
    if (code == SQLITE_BUSY)
        tg_error_advise(error, "close the other program that is using it");
    return TG_ERR_STORAGE;
}

enum tg_status tg_database_check_format(const struct tg_database_kind *kind, const char *path,
                                        int64_t application, int64_t format, struct tg_error *error)
{
    if (application != kind->application || format < 1) {
        tg_fail(error, TG_ERR_STORAGE, "%s is not a tapgate %s, or its start is damaged", path,
                kind->noun);
        return tg_error_advise(error, "check `%s` in [terminal]; if that is right, %s",
                               kind->setting, kind->if_damaged);
    }
    if (format == kind->format)
        return TG_OK;
    tg_fail(error, TG_ERR_STORAGE, "the %s %s has format %" PRId64 ", newer than this tapgate's %d",
            kind->noun, path, format, kind->format);
    return tg_error_advise(error, "%s", kind->if_newer);
}

void tg_database_bind_text(sqlite3_stmt *statement, int index, struct tg_span text)
{
    sqlite3_bind_text64(statement, index, text.size ? (const char *)text.data : "", text.size,
                        SQLITE_STATIC, SQLITE_UTF8);
}

void tg_database_bind_blob(sqlite3_stmt *statement, int index, struct tg_span bytes)
{
    sqlite3_bind_blob64(statement, index, bytes.size ? bytes.data : NULL, bytes.size,
                        SQLITE_STATIC);
}

struct tg_span tg_database_bytes(sqlite3_stmt *row, int column)
{
    const void *data = sqlite3_column_blob(row, column);

    return tg_span_of(data, data ? (size_t)sqlite3_column_bytes(row, column) : 0);
}
