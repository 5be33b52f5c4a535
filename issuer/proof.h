/* What the audit asks a scheme about one money transaction, and what the scheme answers. */
#ifndef TG_ISSUER_PROOF_H
#define TG_ISSUER_PROOF_H

#include "issuer/issuer.h"
#include "txnlog/entry.h"

/* Anything in it may be forged, but its amounts and opening balance are within TG_MONEY_MAX. */
struct tg_claim {
    const struct tg_entry *entry;
    /* Only for a transaction that is or was in doubt: its own tap's, and the settling tap's. */
    struct tg_span trace;
    struct tg_span settling_trace;
};

enum tg_standing {
    TG_PROOF_FALSE,  /* the keys contradict it */
    TG_PROOF_ABSENT, /* the card signed nothing that was kept; the terms are the evidence's */
    TG_PROOF_VALID,
};

enum {
    TG_SERIES = 2,
    TG_CHIP_SIZE = 8,
};

/*
 * Where a transaction stands in its card's life. Each takes the next number, from 1, of one of the
 * card's counters: series 0, or series 1 on a card that counts its top-ups apart.
 */
struct tg_turn {
    uint8_t chip[TG_CHIP_SIZE]; /* tells apart two cards that bear one number */
    uint8_t series;
    uint32_t number;
    uint32_t place;     /* where series 0 stands afterwards */
    bool hides_top_ups; /* it does not show where series 1 stands */
    bool skips; /* commands that move nothing take numbers too, so only the balance shows a gap */
};

struct tg_proof {
    enum tg_standing standing;
    const char *flaw; /* why it is false; then the rest means nothing */
    char card[TG_CARD_ID_SIZE];
    enum tg_kind kind; /* TG_KIND_DEBIT also for a tap */
    int64_t amount;
    int64_t balance; /* afterwards */
    int64_t wall;
    bool names_terminal; /* by its terminal.id */
    int64_t terminal;
    struct tg_turn turn;
    bool is_movable; /* its receipt would be valid under another number as well */
};

#endif
