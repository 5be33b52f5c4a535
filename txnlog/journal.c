#include "txnlog/journal.h"

#include <inttypes.h>
#include <string.h>
#include <sys/statvfs.h>

#include "txnlog/record.h"
#include "txnlog/trace.h"

enum {
    CHECKPOINT_PAGES = 1000,
    ROOM_FOR_A_TAP = 512 * 1024, /* over twice what two commits with the longest trace take */
};

int64_t tg_journal_next_seq(const struct tg_journal *journal)
{
    return journal->head.tap + 1;
}

/* The head also moves when a write that seemed to fail turns out to be there. */
int64_t tg_journal_revision(const struct tg_journal *journal)
{
    return sqlite3_total_changes64(journal->db) + journal->head.id;
}

static enum tg_status check_writer(const struct tg_journal *journal, struct tg_error *error)
{
    if (!journal->writing || journal->readers > 0)
        return tg_fail(error, TG_ERR_INPUT, "the journal %s is being read, and cannot be written",
                       journal->path);
    return TG_OK;
}

static enum tg_status check_commit(const struct tg_journal *journal, const struct tg_commit *commit,
                                   struct tg_error *error)
{
    if (commit->count < 1 || commit->count > TG_COMMIT_ENTRIES_MAX ||
        commit->trace.size > TG_TRACE_MAX)
        return tg_fail(error, TG_ERR_INPUT,
                       "a commit takes 1 to %d entries and up to %d bytes of trace",
                       TG_COMMIT_ENTRIES_MAX, TG_TRACE_MAX);
    int64_t tap = commit->entries[0].seq;

    if (tap != journal->head.tap && tap != tg_journal_next_seq(journal))
        return tg_fail(error, TG_ERR_INPUT, "seq %" PRId64 " is out of turn: the next is %" PRId64,
                       tap, tg_journal_next_seq(journal));
    for (size_t i = 0; i < commit->count; i++) {
        const struct tg_entry *entry = &commit->entries[i];
        uint8_t bytes[TG_ENTRY_SIZE_MAX];
        struct tg_writer out = TG_WRITER(bytes);

        tg_put_entry(&out, entry);
        if (out.spoiled || entry->seq < 1 || entry->seq > tap || entry->repays >= entry->seq)
            return tg_fail(error, TG_ERR_INPUT, "the entry for seq %" PRId64 " is malformed",
                           entry->seq);
    }
    return TG_OK;
}

static enum tg_status store_rules(struct tg_journal *journal, const struct tg_rule_set *rules,
                                  struct tg_error *error)
{
    sqlite3_stmt *insert = journal->kept[TG_SQL_ADD_RULES];
    uint8_t hash[TG_SHA256_SIZE];

    if (!rules ||
        (journal->has_rules && tg_span_equal(TG_SPAN(rules->hash), TG_SPAN(journal->rules))))
        return TG_OK;
    tg_sha256(&rules->text, 1, hash);
    if (!tg_span_equal(TG_SPAN(rules->hash), TG_SPAN(hash)))
        return tg_fail(error, TG_ERR_INPUT, "the rules do not have the hash that they came with");
    tg_database_bind_blob(insert, 1, TG_SPAN(rules->hash));
    tg_database_bind_text(insert, 2, rules->text);
    return tg_store_run(journal, insert, NULL, error);
}

/* `record` is a transaction as it stands now. */
static enum tg_status note_unfinished(struct tg_journal *journal, const struct tg_record *record,
                                      struct tg_error *error)
{
    const struct tg_entry *entry = &record->entry;
    bool unfinished = entry->outcome == TG_IN_DOUBT || entry->owed > 0;
    sqlite3_stmt *change =
        journal->kept[unfinished ? TG_SQL_ADD_UNFINISHED : TG_SQL_DROP_UNFINISHED];

    tg_database_bind_text(change, 1, tg_span_of_text(entry->scheme));
    tg_database_bind_text(change, 2, tg_span_of_text(entry->card));
    sqlite3_bind_int64(change, 3, entry->seq);
    if (unfinished)
        sqlite3_bind_int64(change, 4, record->id);
    return tg_store_run(journal, change, NULL, error);
}

static enum tg_status update_unfinished(struct tg_journal *journal, struct tg_record *added,
                                        struct tg_error *error)
{
    struct tg_record repaid;
    enum tg_status status = tg_record_apply_repayment(journal, &added->entry, error);

    if (status == TG_OK)
        status = note_unfinished(journal, added, error);
    if (status != TG_OK || added->entry.outcome != TG_APPROVED || added->entry.repays == 0)
        return status;
    status = tg_record_find(journal, added->entry.repays, &repaid, error);
    return status == TG_OK && repaid.id != 0 ? note_unfinished(journal, &repaid, error) : status;
}

/* Moves `head` past the new record. */
static enum tg_status add_record(struct tg_journal *journal, const struct tg_commit *commit,
                                 size_t index, struct tg_mark *head, struct tg_error *error)
{
    struct tg_record record = {
        .id = head->id + 1,
        .tap = commit->entries[0].seq,
        .entry = commit->entries[index],
        .rules = index == 0 && commit->rules ? TG_SPAN(commit->rules->hash) : TG_NO_BYTES,
        .trace = index == 0 ? commit->trace : TG_NO_BYTES,
    };

    tg_record_hash(&record, head->hash, record.hash);
    *head = tg_record_mark(&record);
    enum tg_status status = tg_record_add(journal, &record, error);

    return status == TG_OK ? update_unfinished(journal, &record, error) : status;
}

static enum tg_status write_commit(struct tg_journal *journal, const struct tg_commit *commit,
                                   struct tg_mark *head, struct tg_error *error)
{
    sqlite3_stmt *set_head = journal->kept[TG_SQL_SET_HEAD];
    enum tg_status status = tg_store_run(journal, journal->kept[TG_SQL_BEGIN_WRITE], NULL, error);

    if (status == TG_OK)
        status = store_rules(journal, commit->rules, error);
    for (size_t i = 0; status == TG_OK && i < commit->count; i++)
        status = add_record(journal, commit, i, head, error);
    if (status != TG_OK)
        return status;
    tg_mark_bind(set_head, &(int){ 1 }, head);
    status = tg_store_run(journal, set_head, NULL, error);
    if (status != TG_OK)
        return status;
    tg_gatherer_start(journal->gatherer);
    status = tg_store_run(journal, journal->kept[TG_SQL_COMMIT], NULL, error);
    if (!tg_gatherer_stop(journal->gatherer) && status == TG_OK)
        return tg_fail(error, TG_ERR_STORAGE, "cannot write to the journal %s", journal->path);
    return status;
}

/*
 * A commit whose sync failed may be whole in the write-ahead log, unseen until a crash makes SQLite
 * read the log again. Priming writes over it, and then the file says where the head is.
 */
static enum tg_status recover(struct tg_journal *journal, struct tg_error *error)
{
    struct tg_mark head;

    if (!sqlite3_get_autocommit(journal->db))
        tg_store_exec(journal, "ROLLBACK", error);
    enum tg_status status = tg_store_prime(journal, error);

    if (tg_store_mark(journal, "head", &head, error) == TG_OK)
        journal->head = head;
    else
        status = TG_ERR_STORAGE;
    journal->recovering = status != TG_OK;
    return status;
}

enum tg_status tg_journal_append(struct tg_journal *journal, const struct tg_commit *commit,
                                 struct tg_error *error)
{
    struct tg_mark head = journal->head;
    struct tg_error later;
    enum tg_status status = check_writer(journal, error);

    if (status == TG_OK)
        status = check_commit(journal, commit, error);
    if (status == TG_OK && journal->recovering)
        status = recover(journal, error);
    if (status != TG_OK)
        return status;
    if (head.id != journal->head.id)
        return tg_fail(error, TG_ERR_STORAGE,
                       "a write to the journal %s that seemed to fail has taken this one's place",
                       journal->path);
    status = write_commit(journal, commit, &head, error);
    if (status != TG_OK) {
        recover(journal, &later);
        return status;
    }
    journal->head = head;
    journal->has_rules = commit->rules != NULL;
    if (commit->rules)
        memcpy(journal->rules, commit->rules->hash, sizeof journal->rules);
    return TG_OK;
}

int64_t tg_journal_created_ms(struct tg_journal *journal)
{
    struct tg_error ignored;
    int64_t created;

    tg_store_run(journal, journal->kept[TG_SQL_CREATED], &created, &ignored);
    return created;
}

enum tg_status tg_journal_check_room(struct tg_journal *journal, struct tg_error *error)
{
    struct statvfs disk;

    if (check_writer(journal, error) != TG_OK)
        return error->status;
    /* Some file systems give no size at all. There the append itself is the check. */
    if (fstatvfs(journal->lock, &disk) != 0 || disk.f_blocks == 0 ||
        (uint64_t)disk.f_bavail * disk.f_frsize >= ROOM_FOR_A_TAP)
        return TG_OK;
    tg_fail(error, TG_ERR_STORAGE, "the disk that holds the journal %s is full", journal->path);
    return tg_error_advise(error, "free some space; no tap is taken until then");
}

enum tg_status tg_journal_rest(struct tg_journal *journal, struct tg_error *error)
{
    int pages, copied;
    enum tg_status status = check_writer(journal, error);

    if (status == TG_OK && journal->recovering)
        status = recover(journal, error);
    if (status != TG_OK || journal->wal_pages < CHECKPOINT_PAGES)
        return status;
    int code =
        sqlite3_wal_checkpoint_v2(journal->db, NULL, SQLITE_CHECKPOINT_PASSIVE, &pages, &copied);

    if (code != SQLITE_OK && code != SQLITE_BUSY)
        return tg_store_fail(journal, error);
    /* A reader still needs the rest, so it waits for a later call. */
    if (code == SQLITE_BUSY || copied < pages)
        return TG_OK;
    return tg_store_prime(journal, error);
}

enum tg_status tg_journal_unfinished(struct tg_journal *journal, const char *scheme,
                                     const char *card, struct tg_entry *entries, size_t capacity,
                                     size_t *count, struct tg_error *error)
{
    sqlite3_stmt *ids = journal->kept[TG_SQL_GET_UNFINISHED];
    enum tg_status status = tg_store_begin_read(journal, error);
    struct tg_record record;
    int code = SQLITE_ROW;

    *count = 0;
    tg_database_bind_text(ids, 1, tg_span_of_text(scheme));
    tg_database_bind_text(ids, 2, tg_span_of_text(card));
    while (status == TG_OK && *count < capacity && (code = sqlite3_step(ids)) == SQLITE_ROW) {
        status = tg_record_get(journal, sqlite3_column_int64(ids, 0), &record, error);
        if (status == TG_OK)
            status = tg_record_apply_repayment(journal, &record.entry, error);
        if (status == TG_OK)
            entries[(*count)++] = record.entry;
    }
    if (code != SQLITE_ROW && code != SQLITE_DONE)
        status = tg_store_fail(journal, error);
    sqlite3_reset(ids);
    return tg_store_end_read(journal, status, error);
}
