/* What this terminal has left unfinished with a card, and how the card's evidence settles it. */
#ifndef TG_TERMINAL_PAST_H
#define TG_TERMINAL_PAST_H

#include "terminal/request.h"

struct tg_past {
    struct tg_entry entries[TG_UNFINISHED_MAX]; /* in doubt or owed; newest first */
    /* The card took it, but nobody at the terminal was told, so a repeat must not move money. */
    bool unserved[TG_UNFINISHED_MAX];
    size_t count;
    /* When this terminal last stamped the card, if lately and since it booted; else zero. */
    struct tg_moment last_tap;
    int64_t strikes; /* as the card's last row has them, if that is recent */
    bool denied;     /* the card is on the deny list */
    bool rewarded;   /* the fare that is asked about has, or may have, earned its points */
};

/* A card with this many is refused, so that it cannot use up a SAM's last try. */
#define TG_STRIKES_MAX 2

enum tg_verdict {
    TG_VERDICT_UNKNOWN, /* the card no longer shows either way */
    TG_VERDICT_DONE,
    TG_VERDICT_NOT_DONE,
    TG_VERDICT_CANCELLED, /* a charge that was done, and that some terminal has since undone */
};

/* Whether it is owed a charge that admitted nobody, and not what it should have given back. */
bool tg_entry_bought_nothing(const struct tg_entry *entry);

/* Each ends a transaction whose `opening`, and for an approval its amounts, are filled in. */
void tg_entry_approve(struct tg_entry *entry);
void tg_entry_decline(struct tg_entry *entry, enum tg_reason reason);

/* Marks what was owed already. Call once the entries are filled in. */
void tg_past_open(struct tg_past *past);

/* Ends the doubt at `index` by any verdict but UNKNOWN, or the debt there by CANCELLED. */
void tg_past_settle(struct tg_past *past, size_t index, enum tg_verdict verdict);

/* NULL if it is not among them. */
const struct tg_entry *tg_past_find(const struct tg_past *past, int64_t seq);

#endif
