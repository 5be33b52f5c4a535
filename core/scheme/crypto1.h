/* CRYPTO1, the stream cipher of NRG cards, for both ends. It is broken: see docs/nrg.md. */
#ifndef TG_CORE_SCHEME_CRYPTO1_H
#define TG_CORE_SCHEME_CRYPTO1_H

#include "core/scheme/nrg_wire.h"

/* As secret as the key, which it can be run back to. */
struct crypto1 {
    uint64_t state;
    uint32_t card_nonce;
};

/* What both ends bring to an authentication. */
struct crypto1_start {
    const uint8_t *key; /* NRG_KEY_SIZE bytes */
    const uint8_t *uid; /* NRG_UID_SIZE bytes */
    bool nested;        /* a sector is open, so the card's nonce travels enciphered */
};

/*
 * After NRG_AUTH_A or NRG_AUTH_B come three frames: challenge, answer and proof. Each call is false
 * if the frame that it takes is not what the same key would have made. A frame may be both in and
 * out.
 */
void crypto1_card_challenge(struct crypto1 *cipher, struct crypto1_start start,
                            const uint8_t card_nonce[NRG_NONCE_SIZE], struct nrg_frame *challenge);
bool crypto1_reader_answer(struct crypto1 *cipher, struct crypto1_start start,
                           const struct nrg_frame *challenge,
                           const uint8_t reader_nonce[NRG_NONCE_SIZE], struct nrg_frame *answer);
bool crypto1_card_prove(struct crypto1 *cipher, const struct nrg_frame *answer,
                        struct nrg_frame *proof);
bool crypto1_reader_check(struct crypto1 *cipher, const struct nrg_frame *proof);

/* Enciphers or deciphers, parity too. Every later frame, either way, goes through it in turn. */
void crypto1_crypt(struct crypto1 *cipher, struct nrg_frame *frame);

#endif
