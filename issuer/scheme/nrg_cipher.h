/* An NRG channel whose cipher runs here, from the master keys. */
#ifndef TG_ISSUER_SCHEME_NRG_CIPHER_H
#define TG_ISSUER_SCHEME_NRG_CIPHER_H

#include "core/scheme/crypto1.h"
#include "core/scheme/nrg_channel.h"
#include "issuer/scheme/nrg_keys.h"

/* Its holder wipes it. */
struct nrg_own_cipher {
    const struct nrg_keys *keys;
    struct tg_random random;
    struct crypto1 state;
};

/* `cipher` must outlive the channel. */
void nrg_cipher_by_keys(struct nrg_channel *channel, struct nrg_own_cipher *cipher);

void nrg_sector_key(const struct nrg_keys *keys, enum nrg_key key, const struct nrg_target *target,
                    uint8_t sector, uint8_t out[NRG_KEY_SIZE]);

#endif
