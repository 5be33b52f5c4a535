/* The [cmc] section of keys.ini, and what each key is good for. */
#ifndef TG_ISSUER_SCHEME_CMC_KEYS_H
#define TG_ISSUER_SCHEME_CMC_KEYS_H

#include "core/scheme/cmc_admin.h"

struct cmc_keys {
    struct tg_blob super_master[CMC_GENERATIONS][CMC_KEY_USES];
    struct tg_blob diversifier;
    struct tg_blob card_master;
    char pin2[CMC_PIN_MAX + 1];
    struct tg_blob sam_transport;
    struct tg_blob card_transport;
};

extern const struct tg_settings cmc_key_settings;

/* A site's keys can be counted through, generation by generation. */
#define CMC_SITE_KEYS ((size_t)CMC_GENERATIONS * CMC_KEY_USES)

struct cmc_site_key {
    int generation;
    enum cmc_key_use use;
    struct cmc_key_ref ref;
};

struct cmc_site_key cmc_site_key_at(size_t index);

#endif
