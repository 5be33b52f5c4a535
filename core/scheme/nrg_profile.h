/* The settings that make the NRG card and the CIPURSE SAM a whole scheme. */
#ifndef TG_CORE_SCHEME_NRG_PROFILE_H
#define TG_CORE_SCHEME_NRG_PROFILE_H

#include "core/scheme.h"

/* The [nrg] section of terminal.ini. */
struct nrg_profile {
    struct tg_blob password; /* 16 bytes: the SAMs' */
    int64_t usage_limit;     /* seals that a newly issued SAM will make */
    int64_t usage_warning;   /* a SAM with this few left is reported */
};

enum {
    NRG_SEAL_KEY_ID = 1, /* among the SAM's transaction keys */
};

extern const struct tg_scheme nrg_scheme;

#endif
