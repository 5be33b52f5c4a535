/* The issuer's side of the nrg scheme. */
#ifndef TG_ISSUER_SCHEME_NRG_H
#define TG_ISSUER_SCHEME_NRG_H

#include "issuer/issuer.h"

extern const struct tg_issuer nrg_issuer;

#endif
