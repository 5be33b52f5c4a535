#include "txnlog/store.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/hex.h"
#include "core/random.h"
#include "txnlog/columns.h"
#include "txnlog/tariffs.h"

const struct tg_database_kind tg_journal_database = {
    .noun = "journal",
    .setting = "journal",
    .application = 0x54474A4C, /* "TGJL" */
    .format = 1,
    .if_damaged = "keep it as evidence: `tapgate log verify` looks for the first fault; "
                  "move it aside to start a new journal",
    .if_newer = "use the tapgate that wrote it, or a later one",
};

/*
 * In the SQL below, {columns}, {definitions} and {values} stand for the entry's fields. The trace
 * comes last, so that a query without it reads no overflow page. Both indexes are partial, and an
 * ordinary tap writes to neither.
 */
static const char schema[] =
    "CREATE TABLE meta (name TEXT PRIMARY KEY, id INTEGER, tap INTEGER, hash BLOB) WITHOUT ROWID;"
    "CREATE TABLE origin (created_ms INTEGER);"
    "CREATE TABLE rules (hash BLOB PRIMARY KEY, text TEXT);"
    "CREATE TABLE tariffs (hash BLOB PRIMARY KEY, block BLOB);"
    "CREATE TABLE records (id INTEGER PRIMARY KEY, tap INTEGER, {definitions},"
    " rules BLOB, hash BLOB, trace BLOB);"
    "CREATE INDEX settlements ON records (seq) WHERE seq <> tap;"
    "CREATE INDEX repayments ON records (repays) WHERE repays IS NOT NULL;"
    "CREATE TABLE gaps (from_id INTEGER, from_tap INTEGER, from_hash BLOB, to_id INTEGER,"
    " to_tap INTEGER PRIMARY KEY, to_hash BLOB, latest_ms INTEGER, seal BLOB);"
    "CREATE TABLE unfinished (scheme TEXT, card TEXT, seq INTEGER, id INTEGER,"
    " PRIMARY KEY (scheme, card, seq)) WITHOUT ROWID;";

#define RECORD "id, tap, {columns}, rules, hash, trace"
#define GAP "from_id, from_tap, from_hash, to_id, to_tap, to_hash, latest_ms, seal"
#define SELECT_RECORDS "SELECT " RECORD " FROM records "

static const char *const statements[] = {
    [TG_SQL_BEGIN] = "BEGIN",
    [TG_SQL_BEGIN_WRITE] = "BEGIN IMMEDIATE",
    [TG_SQL_COMMIT] = "COMMIT",
    [TG_SQL_GET_MARK] = "SELECT id, tap, hash FROM meta WHERE name = ? AND typeof(id) = 'integer'"
                        " AND typeof(tap) = 'integer' AND typeof(hash) = 'blob'",
    [TG_SQL_CREATED] = "SELECT created_ms FROM origin",
    [TG_SQL_SET_HEAD] = "UPDATE meta SET id = ?, tap = ?, hash = ? WHERE name = 'head'",
    [TG_SQL_ADD_RECORD] = "INSERT INTO records (" RECORD ") VALUES (?, ?, {values}, ?, ?, ?)",
    [TG_SQL_GET_RECORD] = SELECT_RECORDS "WHERE id = ?",
    [TG_SQL_LAST_RECORD] = "SELECT max(id) FROM records",
    [TG_SQL_NEXT_TAP] = "SELECT tap FROM records WHERE id >= ? ORDER BY id LIMIT 1",
    [TG_SQL_LAST_SETTLEMENT] = "SELECT max(id) FROM records WHERE seq = ? AND seq <> tap",
    [TG_SQL_REPAYMENT] = "SELECT id FROM records WHERE repays = ? AND outcome = 'approved'",
    [TG_SQL_ADD_RULES] = "INSERT OR IGNORE INTO rules (hash, text) VALUES (?, ?)",
    [TG_SQL_GET_RULES] = "SELECT text FROM rules WHERE hash = ? AND typeof(text) = 'text'",
    [TG_SQL_HAS_TARIFF] = "SELECT 1 FROM tariffs WHERE hash = ?",
    [TG_SQL_ADD_TARIFF] = "INSERT INTO tariffs (hash, block) VALUES (?, ?)",
    [TG_SQL_GET_TARIFF] = "SELECT block FROM tariffs WHERE hash = ?",
    [TG_SQL_ADD_UNFINISHED] = "REPLACE INTO unfinished (scheme, card, seq, id) VALUES (?, ?, ?, ?)",
    [TG_SQL_DROP_UNFINISHED] = "DELETE FROM unfinished WHERE scheme = ? AND card = ? AND seq = ?",
    [TG_SQL_GET_UNFINISHED] =
        "SELECT id FROM unfinished WHERE scheme = ? AND card = ? ORDER BY seq DESC",
    [TG_SQL_GET_GAP] = "SELECT " GAP " FROM gaps WHERE to_tap >= ? ORDER BY to_tap LIMIT 1",
    [TG_SQL_IS_PRUNED] =
        "SELECT from_tap < ?1 FROM gaps WHERE to_tap >= ?1 ORDER BY to_tap LIMIT 1",
    [TG_SQL_ADD_GAP] = "INSERT INTO gaps (" GAP ") VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
    [TG_SQL_DROP_GAPS] = "DELETE FROM gaps WHERE to_tap > ? AND to_tap <= ?",
    [TG_SQL_DROP_RECORDS] = "DELETE FROM records WHERE id > ? AND id <= ?",
    [TG_SQL_DROP_TARIFF] =
        "DELETE FROM tariffs WHERE hash = (SELECT hash FROM tariffs t WHERE hash <> ?"
        " AND NOT EXISTS (SELECT 1 FROM rules"
        " WHERE text LIKE '" TG_TARIFF_LINE "' || hex(t.hash) || '%'))",
    [TG_SQL_RECORDS] =
        SELECT_RECORDS "WHERE id BETWEEN ?1 AND ?2 AND (?3 IS NULL OR card = ?3)"
                       " AND (?4 IS NULL OR ltrim(card, '0') = ltrim(?4, '0')) ORDER BY id",
    [TG_SQL_RECORD_UP_TO] = SELECT_RECORDS "WHERE id BETWEEN 1 AND ? ORDER BY id DESC LIMIT 1",
    [TG_SQL_SETTLEMENTS] = SELECT_RECORDS "WHERE seq = ? AND seq <> tap ORDER BY id",
};

static const char *type_of(const struct tg_column *field)
{
    if (tg_column_is_number(field))
        return "INTEGER";
    return field->type == TG_COLUMN_BYTES ? "BLOB" : "TEXT";
}

/* For sqlite3_free. NULL if memory ran out. */
static char *expand(const char *pattern)
{
    const char *list = strchr(pattern, '{');

    if (!list)
        return sqlite3_mprintf("%s", pattern);
    sqlite3_str *sql = sqlite3_str_new(NULL);

    for (; list; list = strchr(pattern, '{')) {
        bool values = strstr(list, "{values}") == list;
        bool definitions = strstr(list, "{definitions}") == list;

        sqlite3_str_append(sql, pattern, (int)(list - pattern));
        for (size_t i = 0; i < tg_column_count; i++) {
            sqlite3_str_appendf(sql, "%s%s", i ? ", " : "", values ? "?" : tg_columns[i].name);
            if (definitions)
                sqlite3_str_appendf(sql, " %s", type_of(&tg_columns[i]));
        }
        pattern = strchr(list, '}') + 1;
    }
    sqlite3_str_appendall(sql, pattern);
    return sqlite3_str_finish(sql);
}

enum tg_status tg_store_damaged(const struct tg_journal *journal, struct tg_error *error,
                                const char *format, ...)
{
    char cause[sizeof error->message];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return tg_database_damaged(&tg_journal_database, journal->path, cause, error);
}

enum tg_status tg_store_fail(const struct tg_journal *journal, struct tg_error *error)
{
    return tg_database_fail(&tg_journal_database, journal->path, journal->db, error);
}

enum tg_status tg_store_exec(struct tg_journal *journal, const char *sql, struct tg_error *error)
{
    if (sqlite3_exec(journal->db, sql, NULL, NULL, NULL) != SQLITE_OK)
        return tg_store_fail(journal, error);
    return TG_OK;
}

/* Frees `sql`, which is NULL if memory ran out. */
static enum tg_status exec_made(struct tg_journal *journal, char *sql, struct tg_error *error)
{
    enum tg_status status = sql ? tg_store_exec(journal, sql, error) : tg_fail_memory(error);

    sqlite3_free(sql);
    return status;
}

enum tg_status tg_store_create(struct tg_journal *journal, struct tg_error *error)
{
    uint8_t epoch[TG_SHA256_SIZE];
    char text[TG_HEX_SIZE(sizeof epoch)];
    char *tables = expand(schema);

    if (!tables)
        return tg_fail_memory(error);
    tg_random_fill(tg_random_system(), epoch, sizeof epoch);
    tg_hex_format(TG_SPAN(epoch), text, sizeof text);
    char *sql = sqlite3_mprintf(
        "BEGIN; PRAGMA application_id = %d; PRAGMA user_version = %d; %s"
        "INSERT INTO meta VALUES ('epoch', 0, 0, x'%s'), ('head', 0, 0, x'%s');"
        "INSERT INTO origin VALUES (strftime('%%s') * 1000); COMMIT",
        tg_journal_database.application, tg_journal_database.format, tables, text, text);

    sqlite3_free(tables);
    return exec_made(journal, sql, error);
}

enum tg_status tg_store_prime(struct tg_journal *journal, struct tg_error *error)
{
    return exec_made(
        journal, sqlite3_mprintf("PRAGMA user_version = %d", tg_journal_database.format), error);
}

enum tg_status tg_store_prepare(struct tg_journal *journal, enum tg_sql which,
                                sqlite3_stmt **statement, struct tg_error *error)
{
    char *sql = expand(statements[which]);

    *statement = NULL;
    if (!sql)
        return tg_fail_memory(error);
    int code = sqlite3_prepare_v3(journal->db, sql, -1, SQLITE_PREPARE_PERSISTENT, statement, NULL);

    sqlite3_free(sql);
    return code == SQLITE_OK ? TG_OK : tg_store_fail(journal, error);
}

enum tg_status tg_store_run(struct tg_journal *journal, sqlite3_stmt *statement, int64_t *number,
                            struct tg_error *error)
{
    int code = sqlite3_step(statement);
    enum tg_status status =
        code == SQLITE_ROW || code == SQLITE_DONE ? TG_OK : tg_store_fail(journal, error);

    if (number)
        *number = code == SQLITE_ROW ? sqlite3_column_int64(statement, 0) : 0;
    sqlite3_reset(statement);
    return status;
}

enum tg_status tg_store_ask_with(struct tg_journal *journal, const char *sql, int64_t value,
                                 int64_t *number, struct tg_error *error)
{
    sqlite3_stmt *statement;

    if (number)
        *number = 0;
    if (sqlite3_prepare_v2(journal->db, sql, -1, &statement, NULL) != SQLITE_OK)
        return tg_store_fail(journal, error);
    if (sqlite3_bind_parameter_count(statement) > 0)
        sqlite3_bind_int64(statement, 1, value);
    enum tg_status status = tg_store_run(journal, statement, number, error);

    sqlite3_finalize(statement);
    return status;
}

enum tg_status tg_store_ask(struct tg_journal *journal, const char *sql, int64_t *number,
                            struct tg_error *error)
{
    return tg_store_ask_with(journal, sql, 0, number, error);
}

static bool has_hash(struct tg_span bytes, struct tg_span hash)
{
    uint8_t actual[TG_SHA256_SIZE];

    tg_sha256(&bytes, 1, actual);
    return tg_span_equal(TG_SPAN(actual), hash);
}

static enum tg_status copy(struct tg_span bytes, struct tg_content *content, struct tg_error *error)
{
    struct tg_reader in = tg_reader_of(bytes);

    content->data = calloc(1, bytes.size + 1);
    if (!content->data)
        return tg_fail_memory(error);
    content->size = bytes.size;
    tg_get_bytes(&in, content->data, content->size);
    return TG_OK;
}

enum tg_status tg_store_fetch(struct tg_journal *journal, enum tg_sql which, const char *noun,
                              const uint8_t hash[TG_SHA256_SIZE], struct tg_content *content,
                              struct tg_error *error)
{
    const struct tg_span key = tg_span_of(hash, TG_SHA256_SIZE);
    sqlite3_stmt *row = journal->kept[which];
    char name[TG_HEX_SIZE(8)];
    enum tg_status status;

    *content = (struct tg_content){ 0 };
    tg_database_bind_blob(row, 1, key);
    int code = sqlite3_step(row);

    if (code != SQLITE_ROW && code != SQLITE_DONE)
        status = tg_store_fail(journal, error);
    else if (code == SQLITE_ROW && has_hash(tg_database_bytes(row, 0), key))
        status = copy(tg_database_bytes(row, 0), content, error);
    else
        status = tg_fail(error, TG_ERR_CHECK, "the %s %s is %s", noun,
                         tg_hex_format(key, name, sizeof name),
                         code == SQLITE_ROW ? "altered" : "missing");
    sqlite3_reset(row);
    return status;
}

enum tg_status tg_store_begin_read(struct tg_journal *journal, struct tg_error *error)
{
    if (journal->readers++ > 0)
        return TG_OK;
    return tg_store_run(journal, journal->kept[TG_SQL_BEGIN], NULL, error);
}

static bool has_changed(const struct tg_journal *journal)
{
    const struct stat *then = &journal->opened;
    struct stat now;

    return stat(sqlite3_db_filename(journal->db, "main"), &now) != 0 ||
           now.st_size != then->st_size || now.st_mtim.tv_sec != then->st_mtim.tv_sec ||
           now.st_mtim.tv_nsec != then->st_mtim.tv_nsec;
}

enum tg_status tg_store_end_read(struct tg_journal *journal, enum tg_status status,
                                 struct tg_error *error)
{
    struct tg_error ignored;

    if (--journal->readers > 0)
        return status;
    /* Nothing was written, and after some errors SQLite has ended the transaction already. */
    tg_store_run(journal, journal->kept[TG_SQL_COMMIT], NULL, &ignored);
    if (!journal->unlocked || !has_changed(journal))
        return status;
    tg_fail(error, TG_ERR_BUSY, "the journal %s changed while it was being read", journal->path);
    return tg_error_advise(error, "run the command again");
}

enum tg_status tg_store_mark(struct tg_journal *journal, const char *name, struct tg_mark *mark,
                             struct tg_error *error)
{
    sqlite3_stmt *row = journal->kept[TG_SQL_GET_MARK];
    enum tg_status status = TG_OK;
    int column = 0;

    *mark = (struct tg_mark){ 0 };
    tg_database_bind_text(row, 1, tg_span_of_text(name));
    int code = sqlite3_step(row);

    if (code != SQLITE_ROW && code != SQLITE_DONE)
        status = tg_store_fail(journal, error);
    else if (code == SQLITE_DONE || !tg_mark_read(row, &column, mark))
        status = tg_fail(error, TG_ERR_CHECK, "the chain's %s is missing or altered", name);
    sqlite3_reset(row);
    return status;
}
