/*
 * Checking journals against what the cards signed: first each row alone, then each card's rows
 * from all journals in the order of its own counters. Memory does not grow with the journals.
 */
#ifndef TG_ISSUER_AUDIT_H
#define TG_ISSUER_AUDIT_H

#include "issuer/proof.h"

enum tg_finding_kind {
    TG_FINDING_ALTERED,   /* the hash chain is broken */
    TG_FINDING_FORGED,    /* the row is not what the card signed */
    TG_FINDING_DUPLICATE, /* another row has the same transaction of the card */
    TG_FINDING_JUMP,      /* the balance changed where the counters leave no room for it */
    TG_FINDING_GAP,       /* the card made transactions that none of the journals has */
    TG_FINDING_UNPROVED,  /* a doubt was settled as paid, and the card's signature is lost */
    TG_FINDING_KINDS,
};

/* "forged", "gap" and so on. */
const char *tg_finding_name(enum tg_finding_kind kind);

struct tg_finding {
    enum tg_finding_kind kind;
    const char *journal;
    int64_t seq;      /* 0 if it is about no row */
    const char *card; /* may be empty */
    const char *detail;
};

struct tg_audited_scheme {
    const struct tg_issuer *issuer;
    struct tg_issuing site;
};

struct tg_audit {
    struct tg_audited_scheme schemes[TG_SCHEMES_MAX];
    size_t scheme_count;
    const char *const *journals; /* their paths */
    size_t journal_count;
    void (*report)(void *context, const struct tg_finding *finding);
    void *context;

    /* Results. A transaction is proved, in doubt, without money, forged or unproved. */
    int64_t transactions;
    int64_t proved;
    int64_t in_doubt;
    int64_t without_money;
    int64_t findings[TG_FINDING_KINDS];
    int64_t pruned;          /* transactions that the journals no longer have */
    int64_t pruned_until_ms; /* the time of the latest of those */
};

/* A finding is no failure. */
enum tg_status tg_audit_run(struct tg_audit *audit, struct tg_error *error);

#endif
