/* The journal's database connection and its statements. For txnlog/ alone. */
#ifndef TG_TXNLOG_STORE_H
#define TG_TXNLOG_STORE_H

#include <sys/stat.h>

#include "core/file.h"
#include "txnlog/database.h"
#include "txnlog/gather.h"
#include "txnlog/journal.h"
#include "txnlog/mark.h"

extern const struct tg_database_kind tg_journal_database;

/* Each is prepared when the journal opens, and kept. */
enum tg_sql {
    TG_SQL_BEGIN,
    TG_SQL_BEGIN_WRITE,
    TG_SQL_COMMIT,
    TG_SQL_GET_MARK,
    TG_SQL_CREATED,
    TG_SQL_SET_HEAD,
    TG_SQL_ADD_RECORD,
    TG_SQL_GET_RECORD,
    TG_SQL_LAST_RECORD,
    TG_SQL_NEXT_TAP,
    TG_SQL_LAST_SETTLEMENT,
    TG_SQL_REPAYMENT,
    TG_SQL_ADD_RULES,
    TG_SQL_GET_RULES,
    TG_SQL_HAS_TARIFF,
    TG_SQL_ADD_TARIFF,
    TG_SQL_GET_TARIFF,
    TG_SQL_ADD_UNFINISHED,
    TG_SQL_DROP_UNFINISHED,
    TG_SQL_GET_UNFINISHED,
    TG_SQL_GET_GAP,
    TG_SQL_IS_PRUNED,
    TG_SQL_ADD_GAP,
    TG_SQL_DROP_GAPS,
    TG_SQL_DROP_RECORDS,
    TG_SQL_DROP_TARIFF,
    TG_SQL_KEPT,
    /* A visitor may start another walk, so each walk prepares its own. */
    TG_SQL_RECORDS = TG_SQL_KEPT,
    TG_SQL_SETTLEMENTS,
    TG_SQL_RECORD_UP_TO,
};

struct tg_journal {
    sqlite3 *db;
    sqlite3_stmt *kept[TG_SQL_KEPT];
    const char *vfs; /* only while opening */
    char *path;      /* as it was given, for messages */
    int readers;     /* calls in progress that share one read transaction */
    /* A reader that can take no locks: the file must stay as it was when opened. */
    bool unlocked;
    struct stat opened;
    /* The writer's. */
    bool writing;
    struct tg_gatherer *gatherer;
    int lock;
    int wal_pages;
    struct tg_mark head;
    bool recovering; /* an append failed, and the disk has not worked since */
    bool has_rules;
    uint8_t rules[TG_SHA256_SIZE];  /* those of the last commit, so known to be stored */
    uint8_t tariff[TG_SHA256_SIZE]; /* the last that a terminal asked to keep */
};

/* TG_ERR_STORAGE, with the connection's last error. */
enum tg_status tg_store_fail(const struct tg_journal *journal, struct tg_error *error);
enum tg_status tg_store_damaged(const struct tg_journal *journal, struct tg_error *error,
                                const char *format, ...) TG_PRINTF(3);

enum tg_status tg_store_exec(struct tg_journal *journal, const char *sql, struct tg_error *error);
enum tg_status tg_store_create(struct tg_journal *journal, struct tg_error *error);
enum tg_status tg_store_prepare(struct tg_journal *journal, enum tg_sql which,
                                sqlite3_stmt **statement, struct tg_error *error);

/* Runs a statement and resets it. Its first value goes to `number`, if not NULL; 0 if no row. */
enum tg_status tg_store_run(struct tg_journal *journal, sqlite3_stmt *statement, int64_t *number,
                            struct tg_error *error);
/* The same for one that is run once: as it is, or with `value` as ?1. */
enum tg_status tg_store_ask(struct tg_journal *journal, const char *sql, int64_t *number,
                            struct tg_error *error);
enum tg_status tg_store_ask_with(struct tg_journal *journal, const char *sql, int64_t value,
                                 int64_t *number, struct tg_error *error);

/* What `which` finds under `hash`, a `noun` in messages. TG_ERR_CHECK if missing or altered. */
enum tg_status tg_store_fetch(struct tg_journal *journal, enum tg_sql which, const char *noun,
                              const uint8_t hash[TG_SHA256_SIZE], struct tg_content *content,
                              struct tg_error *error);

/* All that is read between these two is one state. They nest; the second passes `status` on. */
enum tg_status tg_store_begin_read(struct tg_journal *journal, struct tg_error *error);
enum tg_status tg_store_end_read(struct tg_journal *journal, enum tg_status status,
                                 struct tg_error *error);

/* "epoch" or "head". One that is missing or malformed is TG_ERR_CHECK. */
enum tg_status tg_store_mark(struct tg_journal *journal, const char *name, struct tg_mark *mark,
                             struct tg_error *error);

/*
 * Commits a change of nothing. The first commit to a new or restarted write-ahead log also syncs
 * the log's header and its directory, and this spares a tap from being that commit.
 */
enum tg_status tg_store_prime(struct tg_journal *journal, struct tg_error *error);

#endif
