/* Checking a journalled CIPURSE transaction, by both of its seals, with the key that makes them. */
#ifndef TG_ISSUER_SCHEME_CIPURSE_PROOF_H
#define TG_ISSUER_SCHEME_CIPURSE_PROOF_H

#include "issuer/proof.h"

void cipurse_prove(const struct tg_issuing *site, const struct tg_claim *claim,
                   struct tg_proof *proof);

#endif
