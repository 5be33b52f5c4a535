/* Issuing for the PBOC scheme: E-card SAMs, and purses on FMCOS cards. */
#ifndef TG_ISSUER_SCHEME_PBOC_H
#define TG_ISSUER_SCHEME_PBOC_H

#include "issuer/issuer.h"

extern const struct tg_issuer pboc_issuer;

#endif
