/* The [nrg] section of keys.ini. */
#ifndef TG_ISSUER_SCHEME_NRG_KEYS_H
#define TG_ISSUER_SCHEME_NRG_KEYS_H

#include "core/settings.h"

/* Each is 16 bytes, but for the 6 of `card_transport`. */
struct nrg_keys {
    struct tg_blob debit;
    struct tg_blob credit;
    struct tg_blob product;
    struct tg_blob admin;
    struct tg_blob transaction;
    struct tg_blob card_transport;
    struct tg_blob sam_admin;
    struct tg_blob sam_transport;
};

extern const struct tg_settings nrg_key_settings;

#endif
