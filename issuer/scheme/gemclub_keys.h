/* The [gemclub] section of keys.ini, and the ceremony that yields the key of a batch of cards. */
#ifndef TG_ISSUER_SCHEME_GEMCLUB_KEYS_H
#define TG_ISSUER_SCHEME_GEMCLUB_KEYS_H

#include "core/scheme/gemclub_crypto.h"
#include "core/settings.h"

struct gemclub_keys {
    struct tg_blob award;
    struct tg_blob redeem;
    struct tg_blob product;
    struct tg_blob proof;
    struct tg_blob admin;
    /* As the cards' maker sends them. They default to the batch of the virtual cards. */
    struct tg_blob customer_key;
    struct tg_blob customer_kvc;
    struct tg_blob batch_seed_aa;
    struct tg_blob batch_seed_bb;
    struct tg_blob batch_kvc;
    struct tg_blob sam_master;
    struct tg_blob sam_maintenance;
    struct tg_blob sam_transport;
};

extern const struct tg_settings gemclub_key_settings;

/* The mother batch key. TG_ERR_INPUT, showing both values, if a check value does not match. */
enum tg_status gemclub_recover_batch_key(const struct gemclub_keys *keys,
                                         struct gemclub_key *mother, struct tg_error *error);

#endif
