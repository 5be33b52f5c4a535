/* The issuer's side of the CIPURSE scheme. */
#ifndef TG_ISSUER_SCHEME_CIPURSE_H
#define TG_ISSUER_SCHEME_CIPURSE_H

#include "issuer/issuer.h"

extern const struct tg_issuer cipurse_issuer;

#endif
