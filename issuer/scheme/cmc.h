/* The issuer's side of CMC. */
#ifndef TG_ISSUER_SCHEME_CMC_H
#define TG_ISSUER_SCHEME_CMC_H

#include "issuer/issuer.h"

extern const struct tg_issuer cmc_issuer;

#endif
