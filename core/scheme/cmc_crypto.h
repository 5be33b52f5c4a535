/*
 * CMC's transaction formulas, shared by SAM, card and issuer.
 *
 * A key is 24 bytes. With a 16-byte key each formula is that of CEPAS, from which CMC descends: a
 * derived key is as long as its parent, which leaves the CSN out of it.
 */
#ifndef TG_CORE_SCHEME_CMC_CRYPTO_H
#define TG_CORE_SCHEME_CMC_CRYPTO_H

#include "core/crc.h"
#include "core/crypto.h"
#include "core/scheme/cmc_wire.h"

enum {
    CMC_KEY_SIZE = 24,
    CMC_DIVERSIFIER_SIZE = 6,
    CMC_PIN_BLOCK_SIZE = 8,
};

struct cmc_key {
    uint8_t bytes[CMC_KEY_SIZE];
    size_t size;
};

/* `bytes` is 16 or 24 long. */
struct cmc_key cmc_key_of(struct tg_span bytes);
struct tg_span cmc_key_bytes(const struct cmc_key *key);

enum cmc_algorithm {
    CMC_ALGORITHM_CBC = 1,
    CMC_ALGORITHM_ECB = 2,
};

/* tapgate's own: the manual's figure of the two algorithms is lost. */
struct cmc_key cmc_diversify(const struct cmc_key *master, enum cmc_algorithm algorithm,
                             const uint8_t diversifier[CMC_DIVERSIFIER_SIZE],
                             const uint8_t can[CMC_CAN_SIZE], const uint8_t csn[CMC_CSN_SIZE],
                             struct cmc_key_ref card_key);

/* What makes one session differ from every other. */
struct cmc_nonces {
    uint8_t terminal[CMC_RANDOM_SIZE];
    uint8_t card[CMC_RANDOM_SIZE];
    uint8_t csn[CMC_CSN_SIZE];
};

/* For an authenticated read and for a debit. */
struct cmc_key cmc_session_key(const struct cmc_key *key, const struct cmc_nonces *nonces);
struct cmc_key cmc_credit_session_key(const struct cmc_key *key1, const struct cmc_nonces *nonces);

/* What an authenticated read keeps from the terminal. */
struct cmc_sealed {
    uint8_t certificate[CMC_CERTIFICATE_SIZE];
    struct cmc_counters counters;
};

/* The whole answer to an authenticated read. */
void cmc_put_sealed_purse(struct tg_writer *out, const struct cmc_key *session,
                          const struct cmc_purse *purse, const struct cmc_sealed *sealed);
/* False if `answer` is malformed or its CRC is not that of the record in clear. */
bool cmc_open_sealed_purse(struct tg_span answer, const struct cmc_key *session,
                           struct cmc_purse *purse, struct cmc_sealed *sealed);

/* The terms of a debit or credit, all of which its cryptogram binds. */
struct cmc_terms {
    uint32_t trp;
    uint8_t options; /* 0 in a credit */
    uint8_t purse;
    struct cmc_key_ref signing;
    struct cmc_record record;
};

void cmc_debit_crc(const struct cmc_terms *terms, uint8_t crc[TG_CRC_SIZE]);
void cmc_credit_crc(const struct cmc_terms *terms, uint8_t crc[TG_CRC_SIZE]);

void cmc_debit_cryptogram(const struct cmc_key *session, const struct cmc_terms *terms,
                          const uint8_t crc[TG_CRC_SIZE], uint8_t cryptogram[CMC_CRYPTOGRAM_SIZE]);
void cmc_credit_cryptogram(const struct cmc_key *session, const struct cmc_key *key2,
                           const struct cmc_terms *terms, const uint8_t crc[TG_CRC_SIZE],
                           uint8_t cryptogram[CMC_CRYPTOGRAM_SIZE]);

/* The card's side: recovers the terms of an order. False if the cryptogram does not bind them. */
bool cmc_open_debit(const struct cmc_key *session, const struct cmc_order *order, uint8_t options,
                    struct cmc_terms *terms);
bool cmc_open_credit(const struct cmc_key *session, const struct cmc_key *key2,
                     const struct cmc_order *order, struct cmc_terms *terms);

/* The purse after a transaction, as its receipt reports it. */
struct cmc_receipt {
    int32_t balance;
    struct cmc_sealed sealed;
};

/* `balance` and `counters` are those after the transaction. */
void cmc_certificate(const struct cmc_key *signing, const struct cmc_terms *terms, int32_t balance,
                     const struct cmc_counters *counters, const uint8_t csn[CMC_CSN_SIZE],
                     uint8_t certificate[CMC_CERTIFICATE_SIZE]);

void cmc_seal_receipt(const struct cmc_key *session, const struct cmc_receipt *receipt,
                      uint8_t cryptogram[CMC_RECEIPT_SIZE]);
/* False unless the two copies of the certificate's first five bytes agree. */
bool cmc_open_receipt(const struct cmc_key *session, const uint8_t cryptogram[CMC_RECEIPT_SIZE],
                      struct cmc_receipt *receipt);

/* tapgate's own. The first half goes to the card, which answers with the second. */
void cmc_update_mac(const struct cmc_key *session, uint8_t sfi, uint8_t offset, struct tg_span data,
                    uint8_t mac[2 * CMC_MAC_SIZE]);

/* The data of Verify PIN: the PIN, padded with zeros, encrypted under itself. */
void cmc_pin_block(struct tg_span pin, uint8_t block[CMC_PIN_BLOCK_SIZE]);

#endif
