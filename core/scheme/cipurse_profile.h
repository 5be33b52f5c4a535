/* The settings that make the CIPURSE card and the CIPURSE SAM a whole scheme. */
#ifndef TG_CORE_SCHEME_CIPURSE_PROFILE_H
#define TG_CORE_SCHEME_CIPURSE_PROFILE_H

#include "core/scheme.h"

/* The [cipurse] section of terminal.ini. */
struct cipurse_profile {
    struct tg_blob aid;       /* of the card's application */
    struct tg_blob password;  /* 16 bytes: the SAMs' */
    int64_t usage_limit;      /* of each counted key in a newly issued SAM */
    int64_t usage_warning;    /* a SAM with this few uses left is reported */
    int64_t read_session_key; /* 1 if the terminal does the secure messaging itself */
};

/*
 * The key IDs in a site's SAMs. The first three are also the keys' numbers on a card. A terminal's
 * SAM has its role's key in the operational set (admin for the product role) and the seal key.
 * The Personalisation SAM has all three in the personalisation set, to export diversified, and in
 * the operational set the admin key and the key of blank cards, which it uses undiversified.
 */
enum cipurse_site_key {
    CIPURSE_SITE_DEBIT = 0x0001,
    CIPURSE_SITE_CREDIT = 0x0002,
    CIPURSE_SITE_ADMIN = 0x0003,
    CIPURSE_SITE_BLANK_CARD = 0x0004,
    CIPURSE_SITE_SEAL = 0x0001, /* in the transaction set; a transaction uses it twice */
};

extern const struct tg_scheme cipurse_scheme;

#endif
