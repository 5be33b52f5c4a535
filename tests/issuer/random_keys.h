/* A scheme's keys as `init` makes them, for tests that need no whole site. */
#ifndef TG_TESTS_ISSUER_RANDOM_KEYS_H
#define TG_TESTS_ISSUER_RANDOM_KEYS_H

#include "issuer/issuer.h"

static inline void random_keys(const struct tg_issuer *issuer, struct tg_random random, void *keys)
{
    tg_settings_default(issuer->keys, keys, 0);
    for (size_t i = 0; i < issuer->keys->count; i++)
        if (!issuer->keys->items[i].fallback)
            tg_setting_randomize(&issuer->keys->items[i], keys, random);
}

#endif
