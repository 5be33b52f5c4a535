/*
 * The CIPURSE cryptographic protocol for both ends: the terminal or its SAM, and the card.
 * cipurse_crypto.c has the formulas and authentication, cipurse_channel.c the secured frames.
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

/* E(key, x) ^ x. `out` may be either input. */
void cipurse_g(const uint8_t key[CIPURSE_KEY_SIZE], const uint8_t x[CIPURSE_BLOCK],
               uint8_t out[CIPURSE_BLOCK]);
/* The product in GF(2^48). */
void cipurse_nlm(const uint8_t a[CIPURSE_NLM_SIZE], const uint8_t b[CIPURSE_NLM_SIZE],
                 uint8_t out[CIPURSE_NLM_SIZE]);
void cipurse_kvv(const uint8_t key[CIPURSE_KEY_SIZE], uint8_t kvv[CIPURSE_KVV_SIZE]);
/* Of at most TG_COMMAND_MAX bytes. */
void cipurse_mic(struct tg_span message, uint8_t mic[CIPURSE_MIC_SIZE]);
/* Mode 01. `key` may be `master`. */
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

enum cipurse_mode {
    CIPURSE_SM_PLAIN,
    CIPURSE_SM_MAC,
    CIPURSE_SM_ENC,
};

enum {
    CIPURSE_CLA_SECURED = 0x04,
    CIPURSE_SMI_LE = 0x01,
    /* The frame would begin with the block that ended an enciphered one, and so show its key. */
    CIPURSE_SW_KEY_EXPOSED = 0x6600,
};

uint8_t cipurse_smi(enum cipurse_mode command, enum cipurse_mode answer, bool has_le);
bool cipurse_smi_is_valid(uint8_t smi);
enum cipurse_mode cipurse_command_mode(uint8_t smi);
enum cipurse_mode cipurse_answer_mode(uint8_t smi);
/* The most data that a command, or an answer, can carry under this SMI. */
size_t cipurse_command_room(uint8_t smi);
size_t cipurse_answer_room(uint8_t smi);

/*
 * Each of the following returns 9000, or else closes the channel and returns why: 6985 if it was
 * closed, 6700 for too much data, 6600, or 6988 for a bad SMI and any frame that does not verify.
 */

/* A SAM's share of a command: the MAC, the cryptogram, or under SM_PLAIN nothing. */
uint16_t cipurse_command_elements(struct cipurse_channel *channel, uint8_t smi,
                                  const struct tg_apdu *command, struct tg_writer *elements);
/* Both shares at once, for a terminal that holds the frame key. */
uint16_t cipurse_wrap_command(struct cipurse_channel *channel, uint8_t smi,
                              const struct tg_command *command, struct tg_command *frame);
/* The data of `command` lies in `buffer`, which the caller wipes. */
uint16_t cipurse_unwrap_command(struct cipurse_channel *channel, const struct tg_apdu *frame,
                                uint8_t *smi, struct tg_apdu *command, uint8_t buffer[TG_DATA_MAX]);

/* Writes the frame's data, which `sw` then follows. `data` may lie in the buffer of `out`. */
uint16_t cipurse_wrap_answer(struct cipurse_channel *channel, uint8_t smi, struct tg_span data,
                             uint16_t sw, struct tg_writer *out);
/* A bare status where MAC or ENC was asked for does not verify. `answer` may be `frame`. */
uint16_t cipurse_unwrap_answer(struct cipurse_channel *channel, uint8_t smi,
                               const struct tg_answer *frame, struct tg_answer *answer);

/*
 * The terminal's share of a command, which needs no key. Under SM_ENC the original's data is not
 * read. The size is 0 if the elements do not suit the SMI, or do not fit.
 */
struct tg_command cipurse_frame(const struct tg_command *original, uint8_t smi,
                                struct tg_span elements);

#endif
