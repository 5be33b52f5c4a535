#include "txnlog/query.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "txnlog/gaps.h"
#include "txnlog/record.h"
#include "txnlog/trace.h"

/* A reader that can take no locks learns only at the end of a read that the file has changed. */
static enum tg_status end_walk(struct tg_journal *journal, enum tg_status status,
                               struct tg_error *error)
{
    struct tg_error ignored;

    tg_store_begin_read(journal, &ignored);
    return tg_store_end_read(journal, status, error);
}

struct listing {
    struct tg_journal *journal;
    const struct tg_filter *filter;
    tg_entry_visitor *visit; /* or else the next, with room in `trace` */
    tg_traced_visitor *visit_traced;
    void *context;
    struct tg_writer trace;
    struct tg_record last; /* of the transaction that is being read; its id is 0 before the first */
};

static bool is_wanted(const struct tg_filter *filter, const struct tg_entry *entry)
{
    return (filter->from_ms == 0 || entry->at.time.ms >= filter->from_ms) &&
           (filter->before_ms == 0 || entry->at.time.ms < filter->before_ms) &&
           (filter->outcomes == 0 || (filter->outcomes & 1U << entry->outcome)) &&
           (!filter->owed || entry->owed > 0);
}

static enum tg_status list_last(struct listing *listing, struct tg_error *error)
{
    if (listing->last.id == 0)
        return TG_OK;
    enum tg_status status = tg_record_bring_up_to_date(listing->journal, &listing->last, error);
    const struct tg_entry *entry = &listing->last.entry;
    bool pruned = false;

    /* What finished it may have been pruned since its first record was read. */
    if (status == TG_OK && (entry->outcome == TG_IN_DOUBT || entry->owed > 0))
        status = tg_gap_holds(listing->journal, entry->seq, &pruned, error);
    if (status != TG_OK || pruned || !is_wanted(listing->filter, &listing->last.entry))
        return status;
    if (listing->visit)
        return listing->visit(listing->context, entry, error);
    if (listing->trace.spoiled)
        return tg_store_damaged(listing->journal, error, "the trace of seq %" PRId64 " is too long",
                                entry->seq);
    return listing->visit_traced(listing->context, entry, tg_written(&listing->trace), error);
}

static enum tg_status list_record(void *context, const struct tg_record *record,
                                  struct tg_error *error)
{
    struct listing *listing = context;
    enum tg_status status = tg_record_check(listing->journal, record, error);

    if (status != TG_OK || record->entry.seq != record->tap)
        return status;
    if (record->entry.seq != listing->last.entry.seq) {
        status = list_last(listing, error);
        listing->trace = tg_writer_of(listing->trace.data, listing->trace.capacity);
    }
    if (listing->visit_traced)
        tg_put_span(&listing->trace, record->trace);
    listing->last = *record;
    return status;
}

static enum tg_status list_all(struct listing *listing, struct tg_error *error)
{
    enum tg_status status =
        tg_record_walk(listing->journal, listing->filter, list_record, listing, error);

    if (status == TG_OK)
        status = list_last(listing, error);
    return end_walk(listing->journal, status, error);
}

enum tg_status tg_journal_list(struct tg_journal *journal, const struct tg_filter *filter,
                               tg_entry_visitor *visit, void *context, struct tg_error *error)
{
    struct listing listing = {
        .journal = journal, .filter = filter, .visit = visit, .context = context
    };

    return list_all(&listing, error);
}

enum tg_status tg_journal_list_traced(struct tg_journal *journal, const struct tg_filter *filter,
                                      tg_traced_visitor *visit, void *context,
                                      struct tg_error *error)
{
    uint8_t trace[TG_TRACE_MAX];
    struct listing listing = {
        .journal = journal,
        .filter = filter,
        .visit_traced = visit,
        .context = context,
        .trace = TG_WRITER(trace),
    };

    return list_all(&listing, error);
}

enum tg_status tg_journal_survey(struct tg_journal *journal, const struct tg_filter *filter,
                                 tg_traced_visitor *visit, void *context, struct tg_error *error)
{
    enum tg_status status = tg_store_begin_read(journal, error);

    if (status == TG_OK)
        status = tg_journal_list_traced(journal, filter, visit, context, error);
    return tg_store_end_read(journal, status, error);
}

static enum tg_status no_such_seq(struct tg_journal *journal, int64_t seq, struct tg_error *error)
{
    bool pruned;

    if (tg_gap_holds(journal, seq, &pruned, error) != TG_OK)
        return error->status;
    if (pruned) {
        tg_fail(error, TG_ERR_INPUT, "seq %" PRId64 " was pruned from the journal %s", seq,
                journal->path);
        return tg_error_advise(error, "it was neither in doubt nor owed; the back office has it");
    }
    tg_fail(error, TG_ERR_INPUT, "the journal %s has no seq %" PRId64, journal->path, seq);
    return tg_error_advise(error, "`tapgate log list` shows those that it has");
}

enum tg_status tg_journal_find(struct tg_journal *journal, int64_t seq, struct tg_entry *entry,
                               struct tg_error *error)
{
    struct tg_record record = { 0 };
    enum tg_status status = tg_store_begin_read(journal, error);

    if (status == TG_OK)
        status = tg_record_find(journal, seq, &record, error);
    if (status == TG_OK && record.id == 0)
        status = no_such_seq(journal, seq, error);
    if (status == TG_OK)
        *entry = record.entry;
    return tg_store_end_read(journal, status, error);
}

struct stepping {
    struct tg_journal *journal;
    int64_t seq;
    tg_step_visitor *visit;
    void *context;
};

static enum tg_status visit_step(void *context, const struct tg_record *record,
                                 struct tg_error *error)
{
    const struct stepping *stepping = context;
    enum tg_status status = tg_record_check(stepping->journal, record, error);

    if (status != TG_OK || record->entry.seq != stepping->seq)
        return status;
    return stepping->visit(stepping->context, &record->entry, record->tap, error);
}

enum tg_status tg_journal_steps(struct tg_journal *journal, int64_t seq, tg_step_visitor *visit,
                                void *context, struct tg_error *error)
{
    const struct tg_filter own = { .first_seq = seq, .last_seq = seq };
    struct stepping stepping = { journal, seq, visit, context };
    struct tg_entry present;
    enum tg_status status = tg_store_begin_read(journal, error);

    if (status == TG_OK)
        status = tg_journal_find(journal, seq, &present, error);
    if (status == TG_OK)
        status = tg_record_walk(journal, &own, visit_step, &stepping, error);
    if (status == TG_OK)
        status = tg_record_walk_settlements(journal, seq, visit_step, &stepping, error);
    return tg_store_end_read(journal, status, error);
}

struct gathering {
    struct tg_journal *journal;
    tg_tap_visitor *visit;
    void *context;
    struct tg_recorded_tap tap;
    struct tg_entry entries[2 * TG_COMMIT_ENTRIES_MAX]; /* an intent's and an outcome's */
    uint8_t bytes[TG_TRACE_MAX];
    struct tg_writer trace;
    char damage[96];
};

static enum tg_status hand_over(struct gathering *gathering, struct tg_error *error)
{
    bool pruned;

    if (gathering->tap.count == 0)
        return TG_OK;
    /* One that was pruned while it was being read may lack its end. */
    enum tg_status status = tg_gap_holds(gathering->journal, gathering->tap.seq, &pruned, error);

    if (status != TG_OK || pruned)
        return status;
    gathering->tap.trace = tg_written(&gathering->trace);
    return gathering->visit(gathering->context, &gathering->tap, error);
}

static void start_tap(struct gathering *gathering, const struct tg_record *first)
{
    struct tg_reader rules = tg_reader_of(first->rules);

    gathering->tap = (struct tg_recorded_tap){ .seq = first->tap, .entries = gathering->entries };
    gathering->trace = TG_WRITER(gathering->bytes);
    tg_get_bytes(&rules, gathering->tap.rules, sizeof gathering->tap.rules);
}

/* The column that keeps `record` from being part of the tap, or NULL. */
static const char *add_to_tap(struct gathering *gathering, const struct tg_record *record)
{
    struct tg_recorded_tap *tap = &gathering->tap;

    if (tap->count == TG_COUNT(gathering->entries))
        return "tap";
    gathering->entries[tap->count++] = record->entry;
    tg_put_span(&gathering->trace, record->trace);
    if (record->bad_column)
        return record->bad_column;
    if (gathering->entries[0].seq != tap->seq)
        return "seq";
    if (record->rules.size > 0 && !tg_span_equal(record->rules, TG_SPAN(tap->rules)))
        return "rules";
    return gathering->trace.spoiled ? "trace" : NULL;
}

static enum tg_status gather(void *context, const struct tg_record *record, struct tg_error *error)
{
    struct gathering *gathering = context;
    enum tg_status status = TG_OK;

    if (gathering->tap.count == 0 || record->tap != gathering->tap.seq) {
        status = hand_over(gathering, error);
        start_tap(gathering, record);
    }
    const char *bad_column = gathering->tap.damage ? NULL : add_to_tap(gathering, record);

    if (bad_column) {
        snprintf(gathering->damage, sizeof gathering->damage,
                 "record %" PRId64 " has an impossible value in `%s`", record->id, bad_column);
        gathering->tap.damage = gathering->damage;
    }
    return status;
}

enum tg_status tg_journal_taps(struct tg_journal *journal, const struct tg_filter *filter,
                               tg_tap_visitor *visit, void *context, struct tg_error *error)
{
    struct gathering *gathering = calloc(1, sizeof *gathering);

    if (!gathering)
        return tg_fail_memory(error);
    gathering->journal = journal;
    gathering->visit = visit;
    gathering->context = context;
    enum tg_status status = tg_record_walk(journal, filter, gather, gathering, error);

    if (status == TG_OK)
        status = hand_over(gathering, error);
    free(gathering);
    return end_walk(journal, status, error);
}

enum tg_status tg_journal_rules(struct tg_journal *journal, const uint8_t hash[TG_SHA256_SIZE],
                                char **text, struct tg_error *error)
{
    struct tg_content rules;
    enum tg_status status =
        tg_store_fetch(journal, TG_SQL_GET_RULES, "rule set", hash, &rules, error);

    *text = (char *)rules.data;
    return status;
}
