/* Reading the deny list. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "txnlog/deny_store.h"

#define BATCH 512

enum tg_status tg_deny_open(const char *path, struct tg_deny **list, struct tg_error *error)
{
    *list = NULL;
    if (!path[0] || strlen(path) >= PATH_MAX)
        return tg_fail(error, TG_ERR_INPUT, "the deny list's file name is empty or too long");
    *list = calloc(1, sizeof **list);
    if (!*list)
        return tg_fail_memory(error);
    snprintf((*list)->path, sizeof(*list)->path, "%s", path);
    return TG_OK;
}

static void let_go(struct tg_deny *list)
{
    sqlite3_finalize(list->find);
    sqlite3_close(list->db);
    list->find = NULL;
    list->db = NULL;
}

void tg_deny_close(struct tg_deny *list)
{
    if (list)
        let_go(list);
    free(list);
}

/* The time and size show a list that was copied over the old one, which SQLite could miss. */
static bool is_unchanged(const struct stat *then, const struct stat *now)
{
    return then->st_dev == now->st_dev && then->st_ino == now->st_ino &&
           then->st_size == now->st_size && then->st_ctim.tv_sec == now->st_ctim.tv_sec &&
           then->st_ctim.tv_nsec == now->st_ctim.tv_nsec;
}

/* Connects to the file that now has the list's name, if there is one. */
static enum tg_status follow(struct tg_deny *list, struct tg_error *error)
{
    static const char find[] = "SELECT 1 FROM cards WHERE card = ?";
    struct stat file;
    bool exists;
    enum tg_status status = tg_deny_look(list->path, &file, &exists, error);

    if (status == TG_OK && exists && list->db && is_unchanged(&list->opened, &file))
        return TG_OK;
    let_go(list);
    if (status != TG_OK || !exists)
        return status;
    list->opened = file;
    status = tg_deny_connect(list->path, SQLITE_OPEN_READONLY, &list->db, error);
    if (status == TG_OK)
        status = tg_deny_check_format(list->path, list->db, error);
    if (status == TG_OK && sqlite3_prepare_v2(list->db, find, -1, &list->find, NULL) != SQLITE_OK)
        status = tg_deny_fail(list->path, list->db, error);
    return status;
}

typedef enum tg_status question(struct tg_deny *list, void *answer, struct tg_error *error);

/* Asks nothing if there is no file. The second try is for a writer that died in mid-change. */
static enum tg_status consult(struct tg_deny *list, question *ask, void *answer,
                              struct tg_error *error)
{
    for (bool mended = false;; mended = true) {
        enum tg_status status = follow(list, error);

        if (status == TG_OK && list->db)
            status = ask(list, answer, error);
        if (status != TG_OK)
            let_go(list);
        if (status == TG_OK || mended)
            return status;
        tg_deny_mend(list->path);
    }
}

struct search {
    char card[TG_CARD_ID_SIZE];
    bool found;
};

static enum tg_status find_card(struct tg_deny *list, void *answer, struct tg_error *error)
{
    struct search *search = answer;

    sqlite3_bind_text(list->find, 1, search->card, -1, SQLITE_STATIC);
    int code = sqlite3_step(list->find);

    search->found = code == SQLITE_ROW;
    enum tg_status status =
        search->found || code == SQLITE_DONE ? TG_OK : tg_deny_fail(list->path, list->db, error);

    sqlite3_reset(list->find);
    return status;
}

enum tg_status tg_deny_holds(struct tg_deny *list, const char *card, bool *denied,
                             struct tg_error *error)
{
    struct search search = { 0 };
    struct tg_error ignored;

    /* What is no number is on no list, and must not let a card put the terminal out of service. */
    if (tg_deny_spell(card, search.card, &ignored) != TG_OK)
        search.card[0] = '\0';
    enum tg_status status = consult(list, find_card, &search, error);

    *denied = search.found;
    return status;
}

static enum tg_status read_summary(struct tg_deny *list, void *answer, struct tg_error *error)
{
    return tg_deny_ask(list->path, list->db, "SELECT cards, version FROM summary", answer, 2,
                       error);
}

enum tg_status tg_deny_summarise(struct tg_deny *list, struct tg_deny_summary *summary,
                                 struct tg_error *error)
{
    int64_t row[2] = { 0 };
    enum tg_status status = consult(list, read_summary, row, error);

    *summary = (struct tg_deny_summary){ row[0], row[1] };
    return status;
}

struct batch {
    char after[TG_CARD_ID_SIZE];
    char cards[BATCH][TG_CARD_ID_SIZE];
    size_t count;
};

static enum tg_status read_batch(struct tg_deny *list, void *answer, struct tg_error *error)
{
    static const char next[] = "SELECT card FROM cards WHERE card > ? ORDER BY card";
    struct batch *batch = answer;
    sqlite3_stmt *rows = NULL;
    int code = SQLITE_ROW;

    if (sqlite3_prepare_v2(list->db, next, -1, &rows, NULL) != SQLITE_OK)
        return tg_deny_fail(list->path, list->db, error);
    sqlite3_bind_text(rows, 1, batch->after, -1, SQLITE_STATIC);
    for (batch->count = 0; batch->count < BATCH && (code = sqlite3_step(rows)) == SQLITE_ROW;)
        sqlite3_snprintf(TG_CARD_ID_SIZE, batch->cards[batch->count++], "%s",
                         sqlite3_column_text(rows, 0));
    enum tg_status status = code == SQLITE_ROW || code == SQLITE_DONE
                                ? TG_OK
                                : tg_deny_fail(list->path, list->db, error);

    sqlite3_finalize(rows);
    return status;
}

enum tg_status tg_deny_walk(struct tg_deny *list, tg_deny_visitor *visit, void *context,
                            struct tg_error *error)
{
    struct batch batch = { 0 };
    enum tg_status status;

    do {
        batch.count = 0;
        status = consult(list, read_batch, &batch, error);
        for (size_t i = 0; status == TG_OK && i < batch.count; i++) {
            if (strcmp(batch.cards[i], batch.after) <= 0)
                return tg_database_damaged(&tg_deny_database, list->path,
                                           "its cards are out of order", error);
            memcpy(batch.after, batch.cards[i], sizeof batch.after);
            status = visit(context, batch.after, error);
        }
    } while (status == TG_OK && batch.count == BATCH);
    return status;
}
