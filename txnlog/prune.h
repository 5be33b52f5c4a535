/*
 * Dropping what the back office has and the terminal no longer needs. A pass is made of short
 * steps, each all or nothing, and taps may come between them.
 */
#ifndef TG_TXNLOG_PRUNE_H
#define TG_TXNLOG_PRUNE_H

#include "txnlog/journal.h"

/* How many transactions back a tap looks for a card's last tap, and its strikes. */
#define TG_RECENT_TAPS 256

struct tg_prune_counts {
    int64_t acknowledged; /* the last such record; 0 if there is none */
    int64_t transactions, records, rule_sets, tariffs; /* dropped */
    int64_t held; /* transactions that are old enough, but unfinished or tied to one that stays */
};

struct tg_prune;

/*
 * For the writer, which has one pass at a time. `now_ms` can only hold pruning back: `days` count
 * from the time that the journal's last row believed. A side file that cannot be trusted fails as
 * in tg_acknowledged_read.
 */
enum tg_status tg_prune_open(struct tg_journal *journal, int64_t now_ms, int64_t days,
                             struct tg_prune **prune, struct tg_error *error);
/* At any point of the pass. `prune` may be NULL. */
void tg_prune_close(struct tg_prune *prune);

/*
 * At most one commit, of at most 16 taps. A failure ends the pass. Records that do not verify are
 * TG_ERR_CHECK, and stay as evidence.
 */
enum tg_status tg_prune_step(struct tg_prune *prune, struct tg_error *error);
bool tg_prune_is_done(const struct tg_prune *prune);
struct tg_prune_counts tg_prune_counts(const struct tg_prune *prune);

/* A whole pass. `counts` is right also after a failure. */
enum tg_status tg_journal_prune(struct tg_journal *journal, int64_t now_ms, int64_t days,
                                struct tg_prune_counts *counts, struct tg_error *error);

/* All that was ever pruned from a journal; zeros if nothing was. */
struct tg_pruned {
    int64_t transactions;
    int64_t last_seq;
    int64_t latest_ms;
};

enum tg_status tg_journal_pruned(struct tg_journal *journal, struct tg_pruned *pruned,
                                 struct tg_error *error);

#endif
