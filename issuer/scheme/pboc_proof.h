/* Checking a journalled PBOC transaction with the master keys. */
#ifndef TG_ISSUER_SCHEME_PBOC_PROOF_H
#define TG_ISSUER_SCHEME_PBOC_PROOF_H

#include "issuer/proof.h"

void pboc_prove(const struct tg_issuing *site, const struct tg_claim *claim,
                struct tg_proof *proof);

#endif
