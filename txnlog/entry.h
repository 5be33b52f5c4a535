/* What the journal says of one transaction at one step. */
#ifndef TG_TXNLOG_ENTRY_H
#define TG_TXNLOG_ENTRY_H

#include "core/clock.h"
#include "core/money.h"
#include "core/scheme.h"

/* The journal stores each of these enumerations by name, so their order is free. */

enum tg_step {
    TG_STEP_INTENT,     /* the command that changes the card is about to leave */
    TG_STEP_OUTCOME,    /* how the tap itself ended */
    TG_STEP_SETTLEMENT, /* what the card proved when it came back */
};

enum tg_kind {
    TG_KIND_TAP,
    TG_KIND_DEBIT,
    TG_KIND_CREDIT,
    TG_KIND_CANCEL,
    TG_KIND_UPDATE,
    TG_KIND_VERIFY,
};

/* Whether that kind of transaction takes money in return for something. */
bool tg_kind_charges(enum tg_kind kind);

enum tg_outcome {
    TG_DECLINED, /* no money moved */
    TG_APPROVED,
    TG_IN_DOUBT, /* the command left, and no verified answer came */
};

enum tg_reason {
    TG_REASON_NONE,
    TG_REASON_FUNDS,
    TG_REASON_DENIED,
    TG_REASON_EXPIRED,
    TG_REASON_BLOCKED,
    TG_REASON_PASSBACK,
    TG_REASON_NO_FARE,
    TG_REASON_UNKNOWN_CARD,
    TG_REASON_CARD_LOST,
    TG_REASON_AUTHENTICATION,
    TG_REASON_CARD_REFUSED, /* it answered with an error status */
    TG_REASON_CARD_ANSWER,  /* its answer was malformed */
    TG_REASON_SAM_FAULT,
    TG_REASON_LIMIT, /* more than the SAM allows or the purse holds */
    TG_REASON_NOTHING_TO_CANCEL,
    TG_REASON_NOTHING_OWED,
    TG_REASON_UNSETTLED,   /* this may repeat a transaction that is still in doubt */
    TG_REASON_UNSUPPORTED, /* the card cannot do it */
    TG_REASON_INTERRUPTED, /* the terminal stopped between intent and outcome */
};

/* Lower case, as above without the prefix: "in_doubt", "no_fare". TG_REASON_NONE is "". */
const char *tg_step_name(enum tg_step step);
const char *tg_kind_name(enum tg_kind kind);
const char *tg_outcome_name(enum tg_outcome outcome);
const char *tg_reason_name(enum tg_reason reason);
bool tg_kind_parse(const char *name, enum tg_kind *kind);
bool tg_outcome_parse(const char *name, enum tg_outcome *outcome);

enum {
    TG_PLACE_SIZE = 65,
    TG_WORD_SIZE = 32,
    TG_EVIDENCE_MAX = 160,
    TG_RECEIPT_MAX = 64,
    TG_ENTRY_SIZE_MAX = 1024, /* encoded */
};

#define TG_NO_BALANCE INT64_MIN

/* What a terminal made of its clock. terminal/timekeeping.h has the reasoning. */
struct tg_belief {
    int64_t behind_ms; /* how far the clock was behind the row before; 0 if it was not */
    int64_t passed_ms; /* a time that has surely passed; 0 if none is known */
    int64_t leap_ms;   /* since when the clock has shown times too far ahead to believe; or 0 */
};

/*
 * Each step repeats the whole transaction, so its last entry is its present state. Amounts are
 * signed as the card sees them.
 */
struct tg_entry {
    int64_t seq;         /* numbers transactions from 1 */
    struct tg_moment at; /* when the transaction began */
    struct tg_belief clock;
    int64_t terminal;
    enum tg_step step;
    enum tg_kind kind;
    enum tg_outcome outcome;
    enum tg_reason reason;
    char stop[TG_PLACE_SIZE];
    char route[TG_PLACE_SIZE];
    char scheme[TG_SCHEME_NAME_SIZE]; /* empty, like `card`, until the card is known */
    char card[TG_CARD_ID_SIZE];
    char currency[TG_CURRENCY_SIZE];
    int64_t asked;    /* what it set out to move */
    int64_t amount;   /* what moved, or in a doubt may have; 0 when declined */
    int64_t autoload; /* added by the card itself in the same command */
    int64_t opening;  /* the balance before; TG_NO_BALANCE if the card was not read */
    int64_t balance;  /* and after; TG_NO_BALANCE also in a doubt */
    int64_t owed;     /* a charge that bought nothing, or what a tap could not give back */
    int64_t related;  /* the seq that this one recovers, refunds or cancels; or 0 */
    int64_t repays;   /* the seq that is no longer owed once this one is approved; or 0 */
    /* The scheme's own: what it needs to settle a doubt, and what the card signed. */
    uint8_t evidence[TG_EVIDENCE_MAX];
    size_t evidence_size;
    uint8_t receipt[TG_RECEIPT_MAX];
    size_t receipt_size;
    int64_t counter; /* the number that the card gives this transaction, from 1; or 0 */
    int64_t strikes; /* wrong cryptograms in a row from this card, each of which cost a SAM a try */
    /* Of a tap; otherwise empty. */
    char mode[TG_WORD_SIZE];
    char rider[TG_WORD_SIZE]; /* the card's category, if the rules have any */
    char basis[TG_WORD_SIZE]; /* the rule that decided the amount: "fare", "pass" */
};

/*
 * The form that is hashed, and in which a tap records the entries it was shown. A field at zero is
 * left out, so a field added in a later version does not change the form of older entries.
 */
void tg_put_entry(struct tg_writer *out, const struct tg_entry *entry);
void tg_get_entry(struct tg_reader *in, struct tg_entry *entry);

/* False if they are equal; otherwise names the first field that differs, with both values. */
bool tg_entry_differs(const struct tg_entry *recorded, const struct tg_entry *now, char *text,
                      size_t capacity);

#endif
