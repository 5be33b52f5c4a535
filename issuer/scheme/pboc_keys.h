/* The [pboc] section of keys.ini. */
#ifndef TG_ISSUER_SCHEME_PBOC_KEYS_H
#define TG_ISSUER_SCHEME_PBOC_KEYS_H

#include "core/settings.h"

/* Each is 16 bytes, but for card_transport, which may be 8. */
struct pboc_keys {
    struct tg_blob purchase;
    struct tg_blob load;
    struct tg_blob tac;
    struct tg_blob identify;
    struct tg_blob maintenance;
    struct tg_blob card_master;
    struct tg_blob card_transport;
    struct tg_blob sam_master;
    struct tg_blob sam_maintenance;
    struct tg_blob sam_transport;
};

extern const struct tg_settings pboc_key_settings;

#endif
