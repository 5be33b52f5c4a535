/* The [cipurse] section of keys.ini. */
#ifndef TG_ISSUER_SCHEME_CIPURSE_KEYS_H
#define TG_ISSUER_SCHEME_CIPURSE_KEYS_H

#include "core/settings.h"

#define CIPURSE_DELIVERY_KEY_HEX "73737373737373737373737373737373"

/* Each is 16 bytes. */
struct cipurse_keys {
    struct tg_blob debit;
    struct tg_blob credit;
    struct tg_blob admin;
    struct tg_blob transaction; /* seals journal records, as it is: no SAM diversifies it */
    struct tg_blob card_transport;
    struct tg_blob sam_admin;
    struct tg_blob sam_transport;
};

extern const struct tg_settings cipurse_key_settings;

#endif
