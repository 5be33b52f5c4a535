/* What a card's rows among the last TG_RECENT_TAPS say: its last tap here, and its strikes. */
#ifndef TG_TERMINAL_RECENT_H
#define TG_TERMINAL_RECENT_H

#include "terminal/past.h"
#include "txnlog/prune.h"

struct tg_recent_row {
    char scheme[TG_SCHEME_NAME_SIZE];
    char card[TG_CARD_ID_SIZE];
    struct tg_moment at;
    int64_t strikes;
    bool tells_strikes;
    bool stamped; /* it was a tap that may have left its time on the card */
};

/*
 * Holds the rows that it has seen written, and asks the journal for older ones. So it starts at no
 * cost, and starts over if the journal changes in any other way. Zeroed, it holds none.
 */
struct tg_recent {
    int64_t revision;                          /* of the journal that the rows agree with */
    int64_t first_seq;                         /* from which on it saw them all; 0 if it saw none */
    struct tg_recent_row rows[TG_RECENT_TAPS]; /* a ring, by seq */
};

/* As tg_journal_append. */
enum tg_status tg_recent_append(struct tg_recent *recent, struct tg_journal *journal,
                                const struct tg_commit *commit, struct tg_error *error);

/* Fills in `last_tap` and `strikes` for the card of the transaction `now`. */
enum tg_status tg_recent_recall(const struct tg_recent *recent, struct tg_journal *journal,
                                const struct tg_entry *now, struct tg_past *past,
                                struct tg_error *error);

#endif
