/* What the journal keeps of a CMC transaction, to settle a doubt by and to check its receipt. */
#ifndef TG_CORE_SCHEME_CMC_EVIDENCE_H
#define TG_CORE_SCHEME_CMC_EVIDENCE_H

#include "core/scheme/cmc_crypto.h"
#include "core/scheme/update_evidence.h"

struct cmc_evidence {
    uint16_t instruction; /* of the card: Debit, Credit or Atomic Update */
    struct cmc_key_ref key;
    struct cmc_nonces nonces;

    /* Debit and Credit: the terms, and how the purse stood before. */
    struct cmc_terms terms;
    uint32_t last_trp;
    struct cmc_record last;
    uint8_t log_count;

    struct tg_update_evidence update; /* Atomic Update */
};

void cmc_put_evidence(struct tg_writer *out, const struct cmc_evidence *evidence);
/* False if `bytes` are not that. */
bool cmc_parse_evidence(struct tg_span bytes, struct cmc_evidence *evidence);

#endif
