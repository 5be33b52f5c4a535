/*
 * Reading the journal, in flat memory. A walk over a filter ends where the journal ended when it
 * began, and holds nothing while its visitor runs, which may therefore be as slow as it likes.
 */
#ifndef TG_TXNLOG_QUERY_H
#define TG_TXNLOG_QUERY_H

#include "txnlog/journal.h"

/* A zeroed filter takes everything. */
struct tg_filter {
    int64_t first_seq, last_seq;
    const char *card;             /* exactly as it was journalled */
    char number[TG_CARD_ID_SIZE]; /* or whatever its leading zeros; empty for any */
    /* These choose among transactions as they stand now; tg_journal_taps ignores them. */
    int64_t from_ms, before_ms; /* when it began; 0 for no bound */
    unsigned outcomes;          /* a bit for each enum tg_outcome that is wanted; 0 for all */
    bool owed;
};

/* A visitor that fails ends the walk with its error. */
typedef enum tg_status tg_entry_visitor(void *context, const struct tg_entry *entry,
                                        struct tg_error *error);

/* Each transaction once, oldest first, as it stands now: what has been repaid is no longer owed. */
enum tg_status tg_journal_list(struct tg_journal *journal, const struct tg_filter *filter,
                               tg_entry_visitor *visit, void *context, struct tg_error *error);

/* The same, each with the trace of its own tap. */
typedef enum tg_status tg_traced_visitor(void *context, const struct tg_entry *entry,
                                         struct tg_span trace, struct tg_error *error);
enum tg_status tg_journal_list_traced(struct tg_journal *journal, const struct tg_filter *filter,
                                      tg_traced_visitor *visit, void *context,
                                      struct tg_error *error);

/*
 * As tg_journal_list_traced, but of one moment's journal, so that totals agree. This is faster,
 * and holds checkpoints back until it ends: the visitor must not wait for anything.
 */
enum tg_status tg_journal_survey(struct tg_journal *journal, const struct tg_filter *filter,
                                 tg_traced_visitor *visit, void *context, struct tg_error *error);

/* One transaction as it stands now. If there is none, that is TG_ERR_INPUT. */
enum tg_status tg_journal_find(struct tg_journal *journal, int64_t seq, struct tg_entry *entry,
                               struct tg_error *error);

/* Each step of one transaction as it was written, with the seq of the tap that wrote it. */
typedef enum tg_status tg_step_visitor(void *context, const struct tg_entry *entry, int64_t tap,
                                       struct tg_error *error);
enum tg_status tg_journal_steps(struct tg_journal *journal, int64_t seq, tg_step_visitor *visit,
                                void *context, struct tg_error *error);

/* All that one tap wrote, in order. */
struct tg_recorded_tap {
    int64_t seq;
    const struct tg_entry *entries; /* its intent or outcome is the first */
    size_t count;
    struct tg_span trace; /* of all its commits, joined */
    uint8_t rules[TG_SHA256_SIZE];
    const char *damage; /* NULL, or why the rest could not be read */
};

typedef enum tg_status tg_tap_visitor(void *context, const struct tg_recorded_tap *tap,
                                      struct tg_error *error);
enum tg_status tg_journal_taps(struct tg_journal *journal, const struct tg_filter *filter,
                               tg_tap_visitor *visit, void *context, struct tg_error *error);

/*
 * The rule set with that hash, as text for the caller to free. TG_ERR_CHECK if it is missing or
 * does not have the hash. May be called from a visitor.
 */
enum tg_status tg_journal_rules(struct tg_journal *journal, const uint8_t hash[TG_SHA256_SIZE],
                                char **text, struct tg_error *error);

#endif
