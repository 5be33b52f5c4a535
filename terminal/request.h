/* What a terminal is asked to do with a card, and what came of it. */
#ifndef TG_TERMINAL_REQUEST_H
#define TG_TERMINAL_REQUEST_H

#include "txnlog/entry.h"

enum {
    TG_UPDATE_MAX = 64,
    TG_NAME_SIZE = 41,
    TG_UNFINISHED_MAX = 8, /* of one card, looked at in one tap */
};

struct tg_request {
    enum tg_kind kind;
    bool is_typed;  /* in major units, so a card of points takes a point for each of those */
    uint8_t rule;   /* credit: the card's own rule that gives the points, in place of an amount */
    int64_t amount; /* debit and credit: minor units or points, not negative */
    int64_t refund; /* credit: repay what this seq is owed, in place of an amount */
    /* with a rule */
    int64_t purchase; /* the money that earns the points */
    int64_t fare;     /* the seq that paid it, and earns points only once; or 0 */
    /* update */
    size_t offset;
    uint8_t data[TG_UPDATE_MAX];
    size_t size;
};

/* Who holds a card, where its scheme can prove it. The texts are the card's: trust none. */
struct tg_identity {
    bool proved; /* by the SAM; until then all the rest is zero */
    char enterprise[TG_NAME_SIZE];
    char holder[TG_NAME_SIZE];
    int64_t expiry; /* its last day */
    bool locked;
};

struct tg_result {
    struct tg_entry entry;  /* as journalled; seq is 0 if nothing was */
    struct tg_error detail; /* behind a reason: what chip or link said; the message may be empty */
    int64_t expiry;         /* the card's last day, if it was read */
    struct tg_identity identity;
    /* Earlier doubts that the card settled, as they stand after this transaction. */
    struct tg_entry settled[TG_UNFINISHED_MAX];
    size_t settled_count;
    /* Set when the SAM is near the end of its usage counter. */
    bool sam_low;
    int64_t sam_uses_left;
};

#endif
