/* The settings that make the GemClub card and the E-card SAM a whole scheme. */
#ifndef TG_CORE_SCHEME_GEMCLUB_PROFILE_H
#define TG_CORE_SCHEME_GEMCLUB_PROFILE_H

#include "core/scheme.h"
#include "core/scheme/gemclub_wire.h"

/* The [gemclub] section of terminal.ini. */
struct gemclub_profile {
    struct tg_blob aid;
    char label[GEMCLUB_LABEL_SIZE + 1];
};

extern const struct tg_scheme gemclub_scheme;

#endif
