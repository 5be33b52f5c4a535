/* Opening and closing the journal's file, without harm to one that turns out not to be ours. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/file.h"
#include "txnlog/record.h"

enum {
    /* SQLite's file header. */
    HEADER_SIZE = 100,
    HEADER_VERSION_AT = 60,
};

static const char magic[] = "SQLite format 3";

static enum tg_status connect_to(struct tg_journal *journal, int flags, const char *parameters,
                                 struct tg_error *error)
{
    if (tg_database_open(journal->path, parameters, flags, journal->vfs, &journal->db) != SQLITE_OK)
        return tg_store_fail(journal, error);
    return TG_OK;
}

/* With symbolic links resolved. */
static const char *real_path(const struct tg_journal *journal)
{
    return sqlite3_db_filename(journal->db, "main");
}

static bool has_content(const char *path)
{
    struct stat file;

    return stat(path, &file) == 0 && file.st_size > 0;
}

static bool has_wal(const struct tg_journal *journal)
{
    return has_content(sqlite3_filename_wal(real_path(journal)));
}

/* A power cut may garble the header while it is being written. A side file then has it whole. */
static bool may_be_mended(const struct tg_journal *journal)
{
    return has_wal(journal) || has_content(sqlite3_filename_journal(real_path(journal)));
}

/*
 * Looks before any SQL runs, since SQLite recovers whatever it is asked to read. It borrows
 * SQLite's descriptor: closing one of our own would drop all this process's locks on the file.
 */
static enum tg_status check_header(struct tg_journal *journal, bool may_be_empty,
                                   struct tg_error *error)
{
    uint8_t header[HEADER_SIZE] = { 0 };
    struct tg_reader in = tg_reader_of(TG_SPAN(header));
    sqlite3_file *file = NULL;
    sqlite3_int64 size = -1;

    sqlite3_file_control(journal->db, "main", SQLITE_FCNTL_FILE_POINTER, &file);
    int code = file->pMethods->xFileSize(file, &size);

    if (code == SQLITE_OK && size >= HEADER_SIZE)
        code = file->pMethods->xRead(file, header, HEADER_SIZE, 0);
    if (code != SQLITE_OK)
        return tg_fail_errno(error, TG_ERR_STORAGE, "cannot read the journal %s", journal->path);
    if (size == 0 && has_wal(journal))
        return tg_store_damaged(journal, error, "only its -wal file is left");
    if (size == 0 && may_be_empty)
        return TG_OK;
    bool is_sqlite = memcmp(tg_get_span(&in, HEADER_VERSION_AT).data, magic, sizeof magic) == 0;
    uint32_t version = tg_get_u32(&in);

    if (!is_sqlite && size >= HEADER_SIZE && may_be_mended(journal))
        return TG_OK;
    tg_get_u32(&in); /* the vacuum mode */
    return tg_database_check_format(&tg_journal_database, journal->path,
                                    is_sqlite ? tg_get_u32(&in) : 0, version, error);
}

static enum tg_status prepare(struct tg_journal *journal, struct tg_error *error)
{
    int64_t application, version;
    /* Again, because the write-ahead log may hold a later header than the file. */
    enum tg_status status = tg_store_ask(journal, "PRAGMA user_version", &version, error);

    if (status == TG_OK)
        status = tg_store_ask(journal, "PRAGMA application_id", &application, error);
    if (status == TG_OK)
        status = tg_database_check_format(&tg_journal_database, journal->path, application, version,
                                          error);
    for (int i = 0; status == TG_OK && i < TG_SQL_KEPT; i++)
        status = tg_store_prepare(journal, (enum tg_sql)i, &journal->kept[i], error);
    return status;
}

static bool may_write(const struct tg_journal *journal)
{
    char folder[PATH_MAX];

    snprintf(folder, sizeof folder, "%s", real_path(journal));
    return eaccess(real_path(journal), W_OK) == 0 && eaccess(dirname(folder), W_OK) == 0;
}

static enum tg_status open_reader(struct tg_journal *journal, struct tg_error *error)
{
    enum tg_status status = connect_to(journal, SQLITE_OPEN_READONLY, "", error);

    if (status == TG_OK)
        status = check_header(journal, false, error);
    /*
     * SQLite's locks live in side files. With no writer about, this reader either cannot make them
     * or would make them so that the next writer could not use them.
     */
    if (status == TG_OK && !has_wal(journal) && !may_write(journal)) {
        sqlite3_close(journal->db);
        journal->db = NULL;
        journal->unlocked = true;
        status = connect_to(journal, SQLITE_OPEN_READONLY, "?immutable=1", error);
    }
    if (status == TG_OK)
        status = prepare(journal, error);
    if (status == TG_OK)
        status = tg_store_mark(journal, "head", &journal->head, error);
    /* A reader goes on with an altered head, so that verifying can report it. */
    return status == TG_ERR_CHECK ? TG_OK : status;
}

static enum tg_status take_lock(struct tg_journal *journal, struct tg_error *error)
{
    char path[PATH_MAX], what[PATH_MAX];

    snprintf(path, sizeof path, "%s.lock", real_path(journal));
    snprintf(what, sizeof what, "the journal %s", journal->path);
    journal->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
    if (journal->lock < 0)
        return tg_fail_errno(error, TG_ERR_STORAGE, "cannot lock %s: %s", what, path);
    return tg_file_lock(journal->lock, what, error);
}

/* Appending after records were cut off the end would forget the doubts among them. */
static enum tg_status load_head(struct tg_journal *journal, struct tg_error *error)
{
    const struct tg_mark *head = &journal->head;
    struct tg_record last;
    int64_t id = 0;
    enum tg_status status = tg_store_mark(journal, "head", &journal->head, error);

    if (status == TG_ERR_CHECK)
        return tg_store_damaged(journal, error, "%s", error->message);
    if (status == TG_OK)
        status = tg_store_run(journal, journal->kept[TG_SQL_LAST_RECORD], &id, error);
    if (status != TG_OK || (id == 0 && head->id == 0))
        return status;
    status = tg_record_get(journal, head->id, &last, error);
    const struct tg_mark end = tg_record_mark(&last);

    if (status == TG_OK && (id != head->id || !tg_mark_equal(&end, head)))
        return tg_store_damaged(journal, error, "its last record is not the last one written");
    return status;
}

/* Having a hook of our own also turns SQLite's automatic checkpoints off. */
static int note_wal_size(void *context, sqlite3 *db, const char *name, int pages)
{
    (void)db;
    (void)name;
    ((struct tg_journal *)context)->wal_pages = pages;
    return SQLITE_OK;
}

static enum tg_status start_wal(struct tg_journal *journal, struct tg_error *error)
{
    int64_t is_wal = 0;
    /* The limit shrinks a log that grew while a slow reader held checkpoints back. */
    enum tg_status status = tg_store_exec(
        journal, "PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 16777216", error);

    if (status == TG_OK)
        status = tg_store_ask(journal, "SELECT journal_mode = 'wal' FROM pragma_journal_mode",
                              &is_wal, error);
    if (status != TG_OK)
        return status;
    if (!is_wal)
        return tg_fail(error, TG_ERR_STORAGE, "the file system of %s cannot hold a write-ahead log",
                       journal->path);
    sqlite3_wal_hook(journal->db, note_wal_size, journal);
    return tg_store_prime(journal, error);
}

static enum tg_status open_writer(struct tg_journal *journal, struct tg_error *error)
{
    int64_t pages = 0;

    journal->gatherer = tg_gatherer_new(journal->vfs);
    if (!journal->gatherer)
        return tg_fail_memory(error);
    journal->vfs = tg_gatherer_vfs(journal->gatherer);
    enum tg_status status =
        connect_to(journal, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, "", error);

    if (status == TG_OK)
        status = check_header(journal, true, error);
    if (status == TG_OK)
        status = take_lock(journal, error);
    if (status != TG_OK)
        return status;
    /* Closing a file that is refused must not fold its write-ahead log into it. */
    sqlite3_db_config(journal->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, (int)has_wal(journal), NULL);
    /* For pruning: it need not write zeros over each page that it frees, or make a file. */
    status = tg_store_exec(journal,
                           "PRAGMA synchronous = FULL; PRAGMA secure_delete = FAST;"
                           "PRAGMA temp_store = MEMORY",
                           error);
    if (status == TG_OK)
        status = tg_store_ask(journal, "PRAGMA page_count", &pages, error);
    if (status == TG_OK && pages == 0)
        status = tg_store_create(journal, error);
    if (status == TG_OK)
        status = prepare(journal, error);
    if (status == TG_OK)
        status = load_head(journal, error);
    if (status == TG_OK)
        status = start_wal(journal, error);
    journal->writing = status == TG_OK;
    return status;
}

static enum tg_status look_at(const char *path, enum tg_journal_mode mode, struct stat *file,
                              struct tg_error *error)
{
    if (!path[0])
        return tg_fail(error, TG_ERR_INPUT, "the journal's file name is empty");
    if (stat(path, file) == 0)
        return S_ISREG(file->st_mode)
                   ? TG_OK
                   : tg_fail(error, TG_ERR_STORAGE, "the journal %s is not a plain file", path);
    if (errno != ENOENT)
        return tg_fail_errno(error, TG_ERR_STORAGE, "cannot open the journal %s", path);
    if (mode == TG_JOURNAL_WRITE)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "there is no journal at %s", path);
    return tg_error_advise(error, "the first transaction makes it; if there have been some, check "
                                  "`journal` in the [terminal] section of terminal.ini");
}

enum tg_status tg_journal_open(const char *path, enum tg_journal_mode mode,
                               struct tg_journal **journal, struct tg_error *error)
{
    return tg_journal_open_on(NULL, path, mode, journal, error);
}

enum tg_status tg_journal_open_on(const char *vfs, const char *path, enum tg_journal_mode mode,
                                  struct tg_journal **journal, struct tg_error *error)
{
    struct tg_journal *made = calloc(1, sizeof *made);

    *journal = NULL;
    if (!made)
        return tg_fail_memory(error);
    made->lock = -1;
    made->vfs = vfs;
    made->path = strdup(path);
    enum tg_status status =
        made->path ? look_at(path, mode, &made->opened, error) : tg_fail_memory(error);

    if (status == TG_OK && made->path)
        status = mode == TG_JOURNAL_WRITE ? open_writer(made, error) : open_reader(made, error);
    if (status == TG_OK)
        *journal = made;
    else
        tg_journal_close(made);
    return status;
}

void tg_journal_close(struct tg_journal *journal)
{
    if (!journal)
        return;
    for (int i = 0; i < TG_SQL_KEPT; i++)
        sqlite3_finalize(journal->kept[i]);
    if (journal->writing) {
        /* SQLite's own last checkpoint is skipped if any reader is open, even an idle one. */
        sqlite3_wal_checkpoint_v2(journal->db, NULL, SQLITE_CHECKPOINT_PASSIVE, NULL, NULL);
        sqlite3_db_config(journal->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    }
    /* A connection that will not close still uses its gatherer. */
    if (sqlite3_close(journal->db) == SQLITE_OK)
        tg_gatherer_free(journal->gatherer);
    if (journal->lock >= 0)
        close(journal->lock);
    free(journal->path);
    free(journal);
}
