/* What the journal, the deny list and the sorter ask of SQLite alike. For txnlog/ alone. */
#ifndef TG_TXNLOG_DATABASE_H
#define TG_TXNLOG_DATABASE_H

#include <sqlite3.h>

#include "core/bytes.h"
#include "core/error.h"

/* One of tapgate's SQLite files: how it is told from others, and how messages speak of it. */
struct tg_database_kind {
    const char *noun;                  /* "journal" */
    const char *setting;               /* the key of [terminal] that names it */
    int application;                   /* SQLite's application_id */
    int format;                        /* and user_version */
    const char *if_damaged, *if_newer; /* remedies */
};

/*
 * `parameters` ends the URI, as "?immutable=1" does, and `vfs` may be NULL. Returns SQLite's code.
 * Whatever that is, `*db` is the caller's to close.
 */
int tg_database_open(const char *path, const char *parameters, int flags, const char *vfs,
                     sqlite3 **db);

/* Each failure of these is TG_ERR_STORAGE. The first words the connection's last error. */
enum tg_status tg_database_fail(const struct tg_database_kind *kind, const char *path, sqlite3 *db,
                                struct tg_error *error);
enum tg_status tg_database_damaged(const struct tg_database_kind *kind, const char *path,
                                   const char *cause, struct tg_error *error);
enum tg_status tg_database_check_format(const struct tg_database_kind *kind, const char *path,
                                        int64_t application, int64_t format,
                                        struct tg_error *error);

/* The bytes must last until the statement has run. An empty blob is bound as NULL. */
void tg_database_bind_text(sqlite3_stmt *statement, int index, struct tg_span text);
void tg_database_bind_blob(sqlite3_stmt *statement, int index, struct tg_span bytes);
/* Ask for a column's type before this, which may convert it. */
struct tg_span tg_database_bytes(sqlite3_stmt *row, int column);

#endif
