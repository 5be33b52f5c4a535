/* The settings that make the PBOC purse and the E-card SAM a whole scheme. */
#ifndef TG_CORE_SCHEME_PBOC_PROFILE_H
#define TG_CORE_SCHEME_PBOC_PROFILE_H

#include "core/scheme.h"

#define PBOC_PROFILE_PIN_DIGITS 6

/* The [pboc] section of terminal.ini. */
struct pboc_profile {
    struct tg_blob aid;
    struct tg_blob issuer;                      /* 8 bytes: the first diversification factor */
    struct tg_blob enterprise;                  /* 6 bytes: whose staff `verify` asks for */
    char card_pin[PBOC_PROFILE_PIN_DIGITS + 1]; /* its characters are the PIN's bytes */
};

extern const struct tg_scheme pboc_scheme;

#endif
