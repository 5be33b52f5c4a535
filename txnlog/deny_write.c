/* Changing the deny list: a few cards in place, or all of them by a new file. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

#include "core/file.h"
#include "txnlog/deny_store.h"
#include "txnlog/sorter.h"

enum {
    PATIENCE_MS = 300000, /* for the largest replacement on a slow machine */
    GLANCE_MS = 10,
    SIDE_NAME_SIZE = PATH_MAX + sizeof "-journal",
};

static const char *const changes[] = {
    [TG_DENY_ADD] = "INSERT OR IGNORE INTO cards VALUES (?)",
    [TG_DENY_REMOVE] = "DELETE FROM cards WHERE card = ?",
};

struct tg_deny_draft {
    struct tg_sorter *sorter;
    int64_t numbers;
};

/* The one process that may write. */
struct writer {
    char path[PATH_MAX]; /* with links resolved */
    int lock;
    sqlite3 *db;
    sqlite3_stmt *change;
};

static const char *beside(const struct writer *writer, const char *ending,
                          char name[SIDE_NAME_SIZE])
{
    snprintf(name, SIDE_NAME_SIZE, "%s%s", writer->path, ending);
    return name;
}

/* Whatever the result, `finish` ends it. */
static enum tg_status start(struct writer *writer, const char *path, int patience_ms,
                            struct tg_error *error)
{
    char name[SIDE_NAME_SIZE];
    struct stat file;
    bool exists;

    *writer = (struct writer){ .lock = -1 };
    if (tg_deny_look(path, &file, &exists, error) != TG_OK)
        return error->status;
    if (!realpath(path, writer->path))
        snprintf(writer->path, sizeof writer->path, "%s", path);
    writer->lock =
        open(beside(writer, ".lock", name), O_RDONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
    if (writer->lock < 0)
        return tg_fail_errno(error, TG_ERR_STORAGE, "cannot lock the deny list: %s", name);
    for (; patience_ms > 0 && flock(writer->lock, LOCK_EX | LOCK_NB) != 0; patience_ms -= GLANCE_MS)
        nanosleep(&(struct timespec){ .tv_nsec = GLANCE_MS * 1000000L }, NULL);
    return tg_file_lock(writer->lock, writer->path, error);
}

/* This undoes whatever is not committed. */
static void disconnect(struct writer *writer)
{
    sqlite3_finalize(writer->change);
    sqlite3_close(writer->db);
    writer->change = NULL;
    writer->db = NULL;
}

static void finish(struct writer *writer)
{
    disconnect(writer);
    if (writer->lock >= 0)
        close(writer->lock);
}

static enum tg_status run(struct writer *writer, const char *sql, struct tg_error *error)
{
    if (sqlite3_exec(writer->db, sql, NULL, NULL, NULL) != SQLITE_OK)
        return tg_deny_fail(writer->path, writer->db, error);
    return TG_OK;
}

static enum tg_status prepare(struct writer *writer, enum tg_deny_change change,
                              struct tg_error *error)
{
    if (sqlite3_prepare_v2(writer->db, changes[change], -1, &writer->change, NULL) != SQLITE_OK)
        return tg_deny_fail(writer->path, writer->db, error);
    return TG_OK;
}

static enum tg_status apply(struct writer *writer, struct tg_span card, struct tg_error *error)
{
    tg_database_bind_text(writer->change, 1, card);
    enum tg_status status = sqlite3_step(writer->change) == SQLITE_DONE
                                ? TG_OK
                                : tg_deny_fail(writer->path, writer->db, error);

    sqlite3_reset(writer->change);
    return status;
}

/* `sign` is -1 if the connection's changes were removals. */
static enum tg_status commit(struct writer *writer, int sign, struct tg_error *error)
{
    char sql[80];

    snprintf(sql, sizeof sql, "UPDATE summary SET cards = cards + %d * total_changes(); COMMIT",
             sign);
    return run(writer, sql, error);
}

/* The first read through a connection that may write undoes any change that was cut short. */
static enum tg_status connect_in_place(struct writer *writer, struct tg_error *error)
{
    enum tg_status status =
        tg_deny_connect(writer->path, SQLITE_OPEN_READWRITE, &writer->db, error);

    if (status == TG_OK)
        status = tg_deny_check_format(writer->path, writer->db, error);
    /* A commit is the removal of the rollback journal, which only EXTRA syncs. */
    return status == TG_OK ? run(writer, "PRAGMA synchronous = EXTRA", error) : status;
}

void tg_deny_mend(const char *path)
{
    struct writer writer;
    struct tg_error ignored;

    if (start(&writer, path, 0, &ignored) == TG_OK)
        connect_in_place(&writer, &ignored);
    finish(&writer);
}

/* Replacing */

/* Cards go in sorted, so that each page is written once. `sorter` is NULL for none. */
static enum tg_status build(struct writer *writer, const char *name, struct tg_sorter *sorter,
                            int64_t version, struct tg_error *error)
{
    char schema[512];
    struct tg_span card = TG_NO_BYTES;
    enum tg_status status =
        tg_deny_connect(name, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, &writer->db, error);

    snprintf(schema, sizeof schema,
             "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN;"
             "PRAGMA application_id = %d; PRAGMA user_version = %d;"
             "CREATE TABLE summary AS SELECT 0 AS cards, %lld AS version;"
             "CREATE TABLE cards (card TEXT PRIMARY KEY) WITHOUT ROWID",
             tg_deny_database.application, tg_deny_database.format, (long long)version);
    if (status == TG_OK)
        status = run(writer, schema, error);
    if (status == TG_OK)
        status = prepare(writer, TG_DENY_ADD, error);
    while (status == TG_OK && sorter && (status = tg_sorter_next(sorter, &card, error)) == TG_OK &&
           card.size > 0)
        status = apply(writer, card, error);
    if (status == TG_OK)
        status = commit(writer, 1, error);
    disconnect(writer);
    return status;
}

/* Leaves the old list whole, and no rollback journal that SQLite would apply to the new one. */
static enum tg_status retire(struct writer *writer, struct tg_error *error)
{
    char name[SIDE_NAME_SIZE];
    int64_t application = 0;
    struct tg_error ignored;

    if (tg_deny_connect(writer->path, SQLITE_OPEN_READWRITE, &writer->db, &ignored) == TG_OK)
        tg_deny_ask(writer->path, writer->db, "PRAGMA application_id", &application, 1, &ignored);
    disconnect(writer);
    if (application != 0 && application != tg_deny_database.application) {
        tg_fail(error, TG_ERR_STORAGE, "%s is another kind of database, and is left as it is",
                writer->path);
        return tg_error_advise(error, "check `deny` in [terminal], or move that file aside");
    }
    unlink(beside(writer, "-journal", name));
    return TG_OK;
}

static enum tg_status install(struct writer *writer, struct tg_sorter *sorter, int64_t version,
                              struct tg_error *error)
{
    char name[SIDE_NAME_SIZE];

    unlink(beside(writer, ".new", name));
    enum tg_status status = retire(writer, error);

    if (status == TG_OK)
        status = build(writer, name, sorter, version, error);
    if (status == TG_OK)
        status = tg_file_promote(name, writer->path, error);
    if (status != TG_OK)
        unlink(name);
    return status;
}

enum tg_status tg_deny_draft_open(struct tg_deny_draft **draft, struct tg_error *error)
{
    *draft = calloc(1, sizeof **draft);
    if (!*draft)
        return tg_fail_memory(error);
    if (tg_sorter_open(&(*draft)->sorter, error) == TG_OK)
        return TG_OK;
    free(*draft);
    *draft = NULL;
    return error->status;
}

void tg_deny_draft_close(struct tg_deny_draft *draft)
{
    if (draft)
        tg_sorter_close(draft->sorter);
    free(draft);
}

enum tg_status tg_deny_draft_add(struct tg_deny_draft *draft, const char *card,
                                 struct tg_error *error)
{
    char spelt[TG_CARD_ID_SIZE];

    if (++draft->numbers > TG_DENY_CARDS_MAX)
        return tg_fail(error, TG_ERR_INPUT, "a deny list takes at most %d numbers",
                       TG_DENY_CARDS_MAX);
    if (tg_deny_spell(card, spelt, error) != TG_OK)
        return error->status;
    return tg_sorter_add(draft->sorter, tg_span_of_text(spelt), error);
}

enum tg_status tg_deny_replace(struct tg_deny *list, struct tg_deny_draft *draft, int64_t version,
                               struct tg_error *error)
{
    struct writer writer;
    enum tg_status status = start(&writer, list->path, PATIENCE_MS, error);

    if (status == TG_OK)
        status = install(&writer, draft->sorter, version, error);
    finish(&writer);
    return status;
}

/* Editing */

static enum tg_status begin_edit(struct writer *writer, enum tg_deny_change change,
                                 struct tg_error *error)
{
    struct stat file;
    bool exists;
    enum tg_status status = tg_deny_look(writer->path, &file, &exists, error);

    if (status == TG_OK && !exists)
        status = install(writer, NULL, 0, error);
    if (status == TG_OK)
        status = connect_in_place(writer, error);
    if (status == TG_OK)
        status = run(writer, "BEGIN IMMEDIATE", error);
    return status == TG_OK ? prepare(writer, change, error) : status;
}

enum tg_status tg_deny_edit(struct tg_deny *list, enum tg_deny_change change,
                            const char *const *cards, size_t count, bool *changed,
                            struct tg_error *error)
{
    char spelt[TG_CARD_ID_SIZE];
    struct writer writer;

    for (size_t i = 0; i < count; i++)
        if (tg_deny_spell(cards[i], spelt, error) != TG_OK)
            return error->status;
    enum tg_status status = start(&writer, list->path, PATIENCE_MS, error);

    if (status == TG_OK)
        status = begin_edit(&writer, change, error);
    for (size_t i = 0; status == TG_OK && i < count; i++) {
        tg_deny_spell(cards[i], spelt, error);
        status = apply(&writer, tg_span_of_text(spelt), error);
        changed[i] = sqlite3_changes(writer.db) > 0;
    }
    if (status == TG_OK)
        status = commit(&writer, change == TG_DENY_ADD ? 1 : -1, error);
    finish(&writer);
    return status;
}
