/*
 * The formulas of the PBOC purse, shared by card, SAM, terminal and issuer. Secure messaging is in
 * core/scheme/timecos.h. Every key is 8 or 16 bytes.
 */
#ifndef TG_CORE_SCHEME_PBOC_CRYPTO_H
#define TG_CORE_SCHEME_PBOC_CRYPTO_H

#include "core/crypto.h"
#include "core/scheme/pboc_wire.h"
#include "core/scheme/timecos.h"

enum {
    PBOC_KEY_SIZE = 16,
    PBOC_IDENTIFY_REQUEST_SIZE = 12, /* 84 57 00 00 0A, enterprise 6, sub-application 1 */
    PBOC_IDENTITY_SIZE = PBOC_SUBAPPLICATION_SIZE,
};

struct pboc_key {
    uint8_t bytes[PBOC_KEY_SIZE];
    size_t size;
};

struct tg_span pboc_key_bytes(const struct pboc_key *key);

/*
 * `factors` is 0 to 3 blocks in the order in which a SAM takes them: the card's first, the issuer's
 * last. They are applied from the last to the first. The result is as long as `master`.
 */
struct pboc_key pboc_diversify(struct tg_span master, struct tg_span factors);

/* Left half XOR right half. A key of 8 bytes stays as it is. */
struct pboc_key pboc_fold(struct tg_span key);

/* The MAC from a zero start: single DES under 8 bytes, the retail MAC under 16. */
void pboc_mac(struct tg_span key, struct tg_span message, uint8_t mac[PBOC_MAC_SIZE]);

/* For EXTERNAL AUTHENTICATE. The challenge is 4 or 8 bytes. */
void pboc_cryptogram(struct tg_span key, struct tg_span challenge, uint8_t out[TG_DES_BLOCK]);

/* All that the MACs of one transaction cover. Each formula reads only the fields it needs. */
struct pboc_transaction {
    uint8_t type;
    uint32_t amount;
    uint32_t balance;          /* before; loads and cancels only */
    uint16_t card_counter;     /* as INITIALIZE gave it: online for a load, otherwise offline */
    uint32_t terminal_counter; /* purchases only */
    uint8_t random[PBOC_RANDOM_SIZE];
    uint8_t terminal[PBOC_TERMINAL_SIZE];
    uint8_t time[PBOC_TIME_SIZE];
};

/* `card_key` and `tac_key` are the card's own, already diversified. A TAC folds its key itself. */

struct pboc_key pboc_purchase_session(struct tg_span card_key, const struct pboc_transaction *txn);
void pboc_purchase_mac1(const struct pboc_key *session, const struct pboc_transaction *txn,
                        uint8_t mac[PBOC_MAC_SIZE]);
void pboc_purchase_mac2(const struct pboc_key *session, const struct pboc_transaction *txn,
                        uint8_t mac[PBOC_MAC_SIZE]);
void pboc_purchase_tac(struct tg_span tac_key, const struct pboc_transaction *txn,
                       uint8_t tac[PBOC_MAC_SIZE]);

/* A cancel is a load of PBOC_TYPE_CANCEL, under the purchase key and the offline counter. */

struct pboc_key pboc_load_session(struct tg_span card_key, const struct pboc_transaction *txn);
void pboc_load_mac1(const struct pboc_key *session, const struct pboc_transaction *txn,
                    uint8_t mac[PBOC_MAC_SIZE]);
void pboc_load_mac2(const struct pboc_key *session, const struct pboc_transaction *txn,
                    uint8_t mac[PBOC_MAC_SIZE]);
void pboc_load_tac(struct tg_span tac_key, const struct pboc_transaction *txn,
                   uint8_t tac[PBOC_MAC_SIZE]);

/* What a terminal hands to a SAM that holds the key: the block to encipher, and the TAC's text. */
void pboc_put_load_session_input(struct tg_writer *out, const struct pboc_transaction *txn);
void pboc_put_load_tac_input(struct tg_writer *out, const struct pboc_transaction *txn);

/* The identity check, whose session key is 8 bytes like the others. */
struct pboc_key pboc_identify_session(struct tg_span card_key,
                                      const uint8_t card_random[PBOC_RANDOM_SIZE],
                                      const uint8_t sam_random[PBOC_RANDOM_SIZE]);
void pboc_identify_mac1(const struct pboc_key *session,
                        const uint8_t request[PBOC_IDENTIFY_REQUEST_SIZE],
                        uint8_t mac[PBOC_MAC_SIZE]);
void pboc_identify_mac2(const struct pboc_key *session, const uint8_t identity[PBOC_IDENTITY_SIZE],
                        const uint8_t sam_random[PBOC_RANDOM_SIZE], uint8_t mac[PBOC_MAC_SIZE]);

#endif
