/* Checking a journalled GemClub transaction with the master keys. */
#ifndef TG_ISSUER_SCHEME_GEMCLUB_PROOF_H
#define TG_ISSUER_SCHEME_GEMCLUB_PROOF_H

#include "issuer/proof.h"

void gemclub_prove(const struct tg_issuing *site, const struct tg_claim *claim,
                   struct tg_proof *proof);

#endif
