/*
 * CIPURSE's formulas and authentication, for both ends: the terminal or its SAM, and the card.
 * The frames that follow an authentication are in core/scheme/cipurse_channel.h.
 */
#ifndef TG_CORE_SCHEME_CIPURSE_CRYPTO_H
#define TG_CORE_SCHEME_CIPURSE_CRYPTO_H

#include "core/apdu.h"

enum {
    CIPURSE_BLOCK = 16,
    CIPURSE_KEY_SIZE = 16,
    CIPURSE_KVV_SIZE = 3,
    CIPURSE_MIC_SIZE = 4,
    CIPURSE_MAC_SIZE = 8,
    CIPURSE_NLM_SIZE = 6,
    CIPURSE_DIVERSIFIER_SIZE = 16,
    CIPURSE_CHALLENGE_SIZE = CIPURSE_BLOCK + CIPURSE_NLM_SIZE,            /* RP rP, or RT rT */
    CIPURSE_AUTHENTICATION_SIZE = CIPURSE_BLOCK + CIPURSE_CHALLENGE_SIZE, /* cP RT rT */
    CIPURSE_PROOF_SIZE = CIPURSE_BLOCK,                                   /* cT */
};

/* The product in GF(2^48). */
void cipurse_nlm(const uint8_t a[CIPURSE_NLM_SIZE], const uint8_t b[CIPURSE_NLM_SIZE],
                 uint8_t out[CIPURSE_NLM_SIZE]);
void cipurse_kvv(const uint8_t key[CIPURSE_KEY_SIZE], uint8_t kvv[CIPURSE_KVV_SIZE]);
/* Of at most TG_COMMAND_MAX bytes. */
void cipurse_mic(struct tg_span message, uint8_t mic[CIPURSE_MIC_SIZE]);
/* Mode 01: E(master, data) ^ data. `key` may be `master`. */
void cipurse_diversify(const uint8_t master[CIPURSE_KEY_SIZE],
                       const uint8_t data[CIPURSE_DIVERSIFIER_SIZE], uint8_t key[CIPURSE_KEY_SIZE]);

/* Bytes only, so that a chip can keep it in its memory. All zero is closed. */
struct cipurse_channel {
    uint8_t key[CIPURSE_KEY_SIZE]; /* the frame key, which every frame advances */
    uint8_t last_clear[CIPURSE_BLOCK];
    uint8_t after_enc; /* the last frame was enciphered, and `last_clear` ended it */
    uint8_t open;
};

void cipurse_channel_open(struct cipurse_channel *channel, const uint8_t key[CIPURSE_KEY_SIZE]);
void cipurse_channel_close(struct cipurse_channel *channel);

/* What a terminal keeps while it waits for the card's proof. */
struct cipurse_handshake {
    uint8_t proof[CIPURSE_PROOF_SIZE];
    uint8_t first_key[CIPURSE_KEY_SIZE];
    uint8_t started;
};

/* The terminal answers the card's `challenge` with the data of MUTUAL AUTHENTICATE. */
void cipurse_authenticate_start(struct cipurse_handshake *handshake,
                                const uint8_t key[CIPURSE_KEY_SIZE],
                                const uint8_t challenge[CIPURSE_CHALLENGE_SIZE],
                                const uint8_t random[CIPURSE_CHALLENGE_SIZE],
                                uint8_t authentication[CIPURSE_AUTHENTICATION_SIZE]);
/* Opens the channel if the card's proof holds, and closes it if not. Wipes the handshake. */
bool cipurse_authenticate_finish(struct cipurse_handshake *handshake, struct tg_span proof,
                                 struct cipurse_channel *channel);
/*
 * The card's side; the channel is closed if the terminal's cryptogram is wrong. In a nested
 * authentication both ends keep the old channel until the proof has travelled in it.
 */
bool cipurse_authenticate_accept(const uint8_t key[CIPURSE_KEY_SIZE],
                                 const uint8_t challenge[CIPURSE_CHALLENGE_SIZE],
                                 struct tg_span authentication, uint8_t proof[CIPURSE_PROOF_SIZE],
                                 struct cipurse_channel *channel);

/* The frame key's two operations, on whole blocks. `out` may be the input. */
void cipurse_chain_mac(struct cipurse_channel *channel, struct tg_span blocks,
                       uint8_t mac[CIPURSE_MAC_SIZE]);
void cipurse_chain_encipher(struct cipurse_channel *channel, struct tg_span blocks, uint8_t *out);
void cipurse_chain_decipher(struct cipurse_channel *channel, struct tg_span blocks, uint8_t *out);

#endif
