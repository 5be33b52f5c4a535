/* All that tapgate takes from its cryptographic library. Nothing else includes Mbed TLS. */
#ifndef TG_CORE_CRYPTO_H
#define TG_CORE_CRYPTO_H

#include "core/bytes.h"

enum {
    TG_DES_BLOCK = 8,
    TG_AES_BLOCK = 16,
    TG_CHECK_VALUE_SIZE = 3,
    TG_SHA1_SIZE = 20,
    TG_SHA256_SIZE = 32,
};

enum tg_direction {
    TG_ENCRYPT,
    TG_DECRYPT,
};

/*
 * The key's size chooses the cipher: 8 bytes for DES, 16 or 24 for triple DES. Parity and weak
 * keys are not checked, as on the chips. `in` is whole blocks, `out` is as long and may be the
 * same, and a NULL `iv` is zero. Any other size is a programming error, and is asserted.
 */
void tg_des_ecb(enum tg_direction direction, struct tg_span key, struct tg_span in, uint8_t *out);
void tg_des_cbc(enum tg_direction direction, struct tg_span key, const uint8_t *iv,
                struct tg_span in, uint8_t *out);

/* The last CBC block of `message` padded with 80 00.. (ISO 9797-1 algorithm 1, padding 2). */
void tg_des_mac(struct tg_span key, const uint8_t *iv, struct tg_span message,
                uint8_t mac[TG_DES_BLOCK]);

/* The same under the key's left half, finished under both (algorithm 3). 8 or 16 bytes of key. */
void tg_retail_mac(struct tg_span key, const uint8_t *iv, struct tg_span message,
                   uint8_t mac[TG_DES_BLOCK]);

/* Whether any of its 8-byte parts is a weak or semi-weak key, whatever the parity. */
bool tg_des_key_is_weak(struct tg_span key);

/* What tells keys apart without showing them: the start of a block of zeros, enciphered. */
void tg_des_check_value(struct tg_span key, uint8_t value[TG_CHECK_VALUE_SIZE]);

/* As for DES, with a key of 16, 24 or 32 bytes. */
void tg_aes_ecb(enum tg_direction direction, struct tg_span key, struct tg_span in, uint8_t *out);
void tg_aes_cbc(enum tg_direction direction, struct tg_span key, const uint8_t *iv,
                struct tg_span in, uint8_t *out);

/* The digest of the parts, one after another. */
void tg_sha256(const struct tg_span *parts, size_t count, uint8_t digest[TG_SHA256_SIZE]);

/* Only for protocols that prescribe it. */
void tg_sha1(const struct tg_span *parts, size_t count, uint8_t digest[TG_SHA1_SIZE]);

/* RSASSA-PKCS1-v1_5 with SHA-1. Numbers are big-endian; a key that is none verifies nothing. */
bool tg_rsa_sha1_verify(struct tg_span modulus, struct tg_span exponent, struct tg_span message,
                        struct tg_span signature);

/* Takes the same time wherever the difference is. */
bool tg_secret_equal(struct tg_span a, struct tg_span b);

/* Zeroes in a way that the compiler keeps. */
void tg_wipe(void *secret, size_t size);

#endif
