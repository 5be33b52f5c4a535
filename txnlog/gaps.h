/*
 * What stands for pruned records. A gap is a run of whole taps, and anchors the chain on both sides
 * of it. No two gaps touch. For txnlog/ alone.
 */
#ifndef TG_TXNLOG_GAPS_H
#define TG_TXNLOG_GAPS_H

#include "txnlog/store.h"

struct tg_gap {
    struct tg_mark from; /* the last record before it, or the epoch */
    struct tg_mark to;   /* the last record in it */
    int64_t latest_ms;   /* the latest time that a record in it showed */
};

/* Each is TG_ERR_CHECK if it meets a gap that is altered. */

/* Moves `at` past the gap that starts there, if one does. */
enum tg_status tg_gap_cross(struct tg_journal *journal, struct tg_mark *at, struct tg_error *error);

/* Drops the records and joins their gap to its neighbours, in the caller's transaction. */
enum tg_status tg_gap_make(struct tg_journal *journal, struct tg_gap gap, struct tg_error *error);

/* Whether that transaction lies in a gap, sound or not. */
enum tg_status tg_gap_holds(struct tg_journal *journal, int64_t seq, bool *pruned,
                            struct tg_error *error);

#endif
