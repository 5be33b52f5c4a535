/*
 * GemClub's cryptography. The manual's chapter on it is lost, so every MAC here is tapgate's own
 * reading, and a real card will reject it. This is the one place to change.
 *
 * A MAC is the last block of triple DES in CBC mode, from zero, over a text padded with 80 00...
 * `ctc` is the card's transaction counter after the command has raised it.
 *
 *     command   01, ctc, CLA INS P1 P2 Lc, the data before the MAC
 *     answer    02, ctc, the command's MAC, the answer before the MAC
 *     proof     03, serial, ctc, P1 P2, terminal data, date, amount, result
 *
 * An E-card SAM's MAC mode is the retail MAC cut to 4 bytes, and the card takes 8. So the chain is
 * built from the SAM's encipher mode, a block at a time:
 *
 *     80 1A 47 key number, serial         gemclub_sam_start
 *     80 FA 02 00 chain XOR next block    gemclub_sam_step -> the new chain; at last, the MAC
 *
 * P1 02 keeps the key in the SAM, so one start serves a command and its answer. The links of the
 * chain may be journalled: the first block that a SAM enciphers holds the counter, so they
 * help with no later one.
 */
#ifndef TG_CORE_SCHEME_GEMCLUB_CRYPTO_H
#define TG_CORE_SCHEME_GEMCLUB_CRYPTO_H

#include "core/crypto.h"
#include "core/scheme/ecard_wire.h"
#include "core/scheme/gemclub_wire.h"

enum {
    GEMCLUB_KEY_SIZE = 16,
    GEMCLUB_TEXT_MAX = 5 * TG_DES_BLOCK,
    GEMCLUB_SAM_FAMILY = 0x10, /* the high nibble of the type of an E-card SAM with these keys */
    GEMCLUB_SAM_USAGE = ECARD_USAGE(ECARD_KEY_ENCRYPT, 2),
};

struct gemclub_key {
    uint8_t bytes[GEMCLUB_KEY_SIZE];
};

/* The mother key of the batch that every virtual card comes from. It is no secret. */
extern const struct gemclub_key gemclub_virtual_batch_key;

/* The manual's 3DES_16. It is PBOC's formula too, which is why an E-card SAM can serve. */
struct gemclub_key gemclub_diversify(struct tg_span mother, const uint8_t factor[TG_DES_BLOCK]);

/*
 * The award, redeem, product and proof keys go by serial and then by number, so that a MAC proves
 * both. The batch and administration keys go by serial alone.
 */
struct gemclub_key gemclub_card_key(struct tg_span master,
                                    const uint8_t serial[GEMCLUB_SERIAL_SIZE],
                                    const uint8_t number[GEMCLUB_NUMBER_SIZE]);

/* The two seed parts, 8 bytes each, deciphered under the customer key and joined. */
struct gemclub_key gemclub_mother_batch_key(struct tg_span customer_key, struct tg_span seed_aa,
                                            struct tg_span seed_bb);

/* Half of a new key, as it travels under the key that guards its file. */
void gemclub_wrap_half(enum tg_direction direction, const struct gemclub_key *guard,
                       uint8_t half[TG_DES_BLOCK]);

/* What a MAC covers, padded. */
struct gemclub_text {
    uint8_t bytes[GEMCLUB_TEXT_MAX];
    size_t blocks;
};

struct gemclub_text gemclub_command_text(const struct gemclub_request *request, uint16_t ctc);
struct gemclub_text gemclub_answer_text(const struct gemclub_request *request,
                                        const uint8_t command_mac[GEMCLUB_MAC_SIZE],
                                        const struct gemclub_receipt *receipt);
struct gemclub_text gemclub_proof_text(const struct gemclub_request *request,
                                       const uint8_t serial[GEMCLUB_SERIAL_SIZE],
                                       const struct gemclub_receipt *receipt);

void gemclub_mac(const struct gemclub_key *key, struct gemclub_text text,
                 uint8_t mac[GEMCLUB_MAC_SIZE]);

struct tg_command gemclub_sam_start(enum gemclub_key_id key,
                                    const uint8_t serial[GEMCLUB_SERIAL_SIZE],
                                    const uint8_t number[GEMCLUB_NUMBER_SIZE]);
/* For each block in turn. `chain` starts as zeros, and is then the answer to the step before. */
struct tg_command gemclub_sam_step(const struct gemclub_text *text, size_t block,
                                   const uint8_t chain[TG_DES_BLOCK]);

#endif
