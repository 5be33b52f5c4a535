/* Checking a journalled NRG transaction with the key that seals it. */
#ifndef TG_ISSUER_SCHEME_NRG_PROOF_H
#define TG_ISSUER_SCHEME_NRG_PROOF_H

#include "issuer/proof.h"

void nrg_prove(const struct tg_issuing *site, const struct tg_claim *claim, struct tg_proof *proof);

#endif
