/*
 * What the journal keeps of a PBOC transaction, to settle a doubt by and to check its TAC.
 *
 * evidence  version 1, factors 16, type 1, and then
 *           for money: amount 4, balance before 4, card counter 2, terminal counter 4, random 4,
 *                      terminal 6, time 7, offline counter 2
 *           for an update (type 00): offset 1, size 1, old fingerprint 16, new fingerprint 16
 * receipt   TAC 4, and after a purchase MAC2 4. An update has none, and nor has a doubt that was
 *           settled by the card's log when the card had no proof left.
 */
#ifndef TG_CORE_SCHEME_PBOC_EVIDENCE_H
#define TG_CORE_SCHEME_PBOC_EVIDENCE_H

#include "core/scheme/pboc_crypto.h"
#include "core/scheme/update_evidence.h"

enum {
    PBOC_EVIDENCE_UPDATE = 0x00, /* in place of a transaction's type */
    PBOC_FACTORS_SIZE = 2 * PBOC_FACTOR_SIZE,
};

struct pboc_evidence {
    uint8_t factors[PBOC_FACTORS_SIZE]; /* the card's, then the issuer's */
    struct pboc_transaction txn;
    uint16_t offline_counter; /* before; it places a load among the purchases of the log */

    struct tg_update_evidence update; /* if the type is PBOC_EVIDENCE_UPDATE */
};

void pboc_put_evidence(struct tg_writer *out, const struct pboc_evidence *evidence);
/* False if `bytes` are not that. */
bool pboc_parse_evidence(struct tg_span bytes, struct pboc_evidence *evidence);

/* The TAC that a genuine card gives for it. `master` is the site's TAC key. Not for an update. */
void pboc_evidence_tac(struct tg_span master, const struct pboc_evidence *evidence,
                       uint8_t tac[PBOC_MAC_SIZE]);

#endif
