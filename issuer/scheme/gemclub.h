/* Issuing for the GemClub scheme: E-card SAMs, and cards that hold points. */
#ifndef TG_ISSUER_SCHEME_GEMCLUB_H
#define TG_ISSUER_SCHEME_GEMCLUB_H

#include "issuer/issuer.h"

extern const struct tg_issuer gemclub_issuer;

#endif
