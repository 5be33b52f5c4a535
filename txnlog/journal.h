/* The journal: append-only, hash-chained, and on disk before each append returns. */
#ifndef TG_TXNLOG_JOURNAL_H
#define TG_TXNLOG_JOURNAL_H

#include "core/crypto.h"
#include "txnlog/entry.h"

#define TG_COMMIT_ENTRIES_MAX 16

struct tg_journal;

enum tg_journal_mode {
    TG_JOURNAL_READ,  /* never blocks the writer; a missing file is TG_ERR_INPUT */
    TG_JOURNAL_WRITE, /* makes a missing file; a second writer gets TG_ERR_BUSY naming the first */
};

/* A file that is newer, damaged or not a journal is TG_ERR_STORAGE, and is left untouched. */
enum tg_status tg_journal_open(const char *path, enum tg_journal_mode mode,
                               struct tg_journal **journal, struct tg_error *error);
/* The same through a SQLite VFS, such as a simulated disk. NULL is the system's. */
enum tg_status tg_journal_open_on(const char *vfs, const char *path, enum tg_journal_mode mode,
                                  struct tg_journal **journal, struct tg_error *error);
/* The writer leaves the whole journal in its one file. `journal` may be NULL. */
void tg_journal_close(struct tg_journal *journal);

int64_t tg_journal_next_seq(const struct tg_journal *journal);

/* For the writer: a number that grows whenever a row is added, changed or pruned. */
int64_t tg_journal_revision(const struct tg_journal *journal);

/* When the file was made, by the system's clock; 0 if that cannot be read. */
int64_t tg_journal_created_ms(struct tg_journal *journal);

/* The rules that a tap ran under, as text. Each set is stored once, under its SHA-256. */
struct tg_rule_set {
    struct tg_span text;
    uint8_t hash[TG_SHA256_SIZE];
};

/* What a tap writes at one go. */
struct tg_commit {
    const struct tg_entry *entries; /* its own first, then those that it settled */
    size_t count;
    struct tg_span trace; /* since its last commit */
    const struct tg_rule_set *rules;
};

/*
 * All or nothing, with one sync. It never checkpoints. The first entry has the next seq, or that of
 * the last commit if the same tap goes on. After a failure, tg_journal_next_seq is still right.
 */
enum tg_status tg_journal_append(struct tg_journal *journal, const struct tg_commit *commit,
                                 struct tg_error *error);

/*
 * TG_ERR_STORAGE unless the disk has room for a whole tap. An intent that fits where its outcome
 * does not would leave every passenger in doubt.
 */
enum tg_status tg_journal_check_room(struct tg_journal *journal, struct tg_error *error);

/* For the writer to call between taps: checkpoints if the write-ahead log has grown long. */
enum tg_status tg_journal_rest(struct tg_journal *journal, struct tg_error *error);

/*
 * A card's unfinished business, newest first: transactions in doubt, and those still owed. Takes
 * no longer in a large journal than in a small one.
 */
enum tg_status tg_journal_unfinished(struct tg_journal *journal, const char *scheme,
                                     const char *card, struct tg_entry *entries, size_t capacity,
                                     size_t *count, struct tg_error *error);

#endif
