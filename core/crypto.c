#include "core/crypto.h"

#include <assert.h>
#include <string.h>

#include <mbedtls/aes.h>
#include <mbedtls/des.h>
#include <mbedtls/platform_util.h>
#include <mbedtls/rsa.h>
#include <mbedtls/sha1.h>
#include <mbedtls/sha256.h>
#include <mbedtls/version.h>

#if MBEDTLS_VERSION_MAJOR < 3
#define mbedtls_sha256_starts mbedtls_sha256_starts_ret
#define mbedtls_sha256_update mbedtls_sha256_update_ret
#define mbedtls_sha256_finish mbedtls_sha256_finish_ret
#define mbedtls_sha1_starts mbedtls_sha1_starts_ret
#define mbedtls_sha1_update mbedtls_sha1_update_ret
#define mbedtls_sha1_finish mbedtls_sha1_finish_ret
#define mbedtls_rsa_init(rsa) mbedtls_rsa_init(rsa, MBEDTLS_RSA_PKCS_V15, 0)
#define mbedtls_rsa_pkcs1_verify(rsa, ...)                                                         \
    mbedtls_rsa_pkcs1_verify(rsa, NULL, NULL, MBEDTLS_RSA_PUBLIC, __VA_ARGS__)
#endif

/* The software ciphers fail only on a wrong size, and carrying on would emit a wrong cryptogram. */
static void require(bool holds)
{
    assert(holds);
    (void)holds;
}

/* Single DES is triple DES with three equal keys, and two-key triple DES repeats its first. */
static void start_des(mbedtls_des3_context *des, enum tg_direction direction, struct tg_span key)
{
    uint8_t triple[3 * TG_DES_BLOCK];

    require(key.size > 0 && key.size <= sizeof triple && key.size % TG_DES_BLOCK == 0);
    for (size_t i = 0; i < sizeof triple; i++)
        triple[i] = key.data[i % key.size];
    mbedtls_des3_init(des);
    require((direction == TG_ENCRYPT ? mbedtls_des3_set3key_enc(des, triple)
                                     : mbedtls_des3_set3key_dec(des, triple)) == 0);
    tg_wipe(triple, sizeof triple);
}

void tg_des_ecb(enum tg_direction direction, struct tg_span key, struct tg_span in, uint8_t *out)
{
    mbedtls_des3_context des;

    require(in.size % TG_DES_BLOCK == 0);
    start_des(&des, direction, key);
    for (size_t at = 0; at < in.size; at += TG_DES_BLOCK)
        require(mbedtls_des3_crypt_ecb(&des, in.data + at, out + at) == 0);
    mbedtls_des3_free(&des);
}

void tg_des_cbc(enum tg_direction direction, struct tg_span key, const uint8_t *iv,
                struct tg_span in, uint8_t *out)
{
    int mode = direction == TG_ENCRYPT ? MBEDTLS_DES_ENCRYPT : MBEDTLS_DES_DECRYPT;
    uint8_t chain[TG_DES_BLOCK] = { 0 };
    mbedtls_des3_context des;

    if (iv)
        memcpy(chain, iv, sizeof chain);
    start_des(&des, direction, key);
    require(mbedtls_des3_crypt_cbc(&des, mode, in.size, chain, in.data, out) == 0);
    mbedtls_des3_free(&des);
    tg_wipe(chain, sizeof chain);
}

void tg_des_mac(struct tg_span key, const uint8_t *iv, struct tg_span message,
                uint8_t mac[TG_DES_BLOCK])
{
    uint8_t chain[TG_DES_BLOCK] = { 0 };
    mbedtls_des3_context des;

    if (iv)
        memcpy(chain, iv, sizeof chain);
    start_des(&des, TG_ENCRYPT, key);
    for (size_t i = 0; i <= message.size; i++) {
        chain[i % TG_DES_BLOCK] ^= i < message.size ? message.data[i] : 0x80;
        if (i == message.size || (i + 1) % TG_DES_BLOCK == 0)
            require(mbedtls_des3_crypt_ecb(&des, chain, chain) == 0);
    }
    mbedtls_des3_free(&des);
    memcpy(mac, chain, sizeof chain);
}

void tg_retail_mac(struct tg_span key, const uint8_t *iv, struct tg_span message,
                   uint8_t mac[TG_DES_BLOCK])
{
    struct tg_reader halves = tg_reader_of(key);
    struct tg_span left = tg_get_span(&halves, TG_DES_BLOCK);

    tg_des_mac(left, iv, message, mac);
    if (halves.rest.size > 0) {
        tg_des_ecb(TG_DECRYPT, halves.rest, tg_span_of(mac, TG_DES_BLOCK), mac);
        tg_des_ecb(TG_ENCRYPT, left, tg_span_of(mac, TG_DES_BLOCK), mac);
    }
}

bool tg_des_key_is_weak(struct tg_span key)
{
    struct tg_reader in = tg_reader_of(key);
    uint8_t part[TG_DES_BLOCK];
    bool weak = false;

    while (in.rest.size >= sizeof part) {
        tg_get_bytes(&in, part, sizeof part);
        mbedtls_des_key_set_parity(part);
        weak = weak || mbedtls_des_key_check_weak(part) != 0;
    }
    tg_wipe(part, sizeof part);
    return weak;
}

void tg_des_check_value(struct tg_span key, uint8_t value[TG_CHECK_VALUE_SIZE])
{
    uint8_t block[TG_DES_BLOCK] = { 0 };

    tg_des_ecb(TG_ENCRYPT, key, TG_SPAN(block), block);
    memcpy(value, block, TG_CHECK_VALUE_SIZE);
    tg_wipe(block, sizeof block);
}

/* Returns the library's name for the direction. */
static int start_aes(mbedtls_aes_context *aes, enum tg_direction direction, struct tg_span key)
{
    unsigned bits = 8 * (unsigned)key.size;

    mbedtls_aes_init(aes);
    require((direction == TG_ENCRYPT ? mbedtls_aes_setkey_enc(aes, key.data, bits)
                                     : mbedtls_aes_setkey_dec(aes, key.data, bits)) == 0);
    return direction == TG_ENCRYPT ? MBEDTLS_AES_ENCRYPT : MBEDTLS_AES_DECRYPT;
}

void tg_aes_ecb(enum tg_direction direction, struct tg_span key, struct tg_span in, uint8_t *out)
{
    mbedtls_aes_context aes;
    int mode = start_aes(&aes, direction, key);

    require(in.size % TG_AES_BLOCK == 0);
    for (size_t at = 0; at < in.size; at += TG_AES_BLOCK)
        require(mbedtls_aes_crypt_ecb(&aes, mode, in.data + at, out + at) == 0);
    mbedtls_aes_free(&aes);
}

void tg_aes_cbc(enum tg_direction direction, struct tg_span key, const uint8_t *iv,
                struct tg_span in, uint8_t *out)
{
    uint8_t chain[TG_AES_BLOCK] = { 0 };
    mbedtls_aes_context aes;
    int mode = start_aes(&aes, direction, key);

    if (iv)
        memcpy(chain, iv, sizeof chain);
    require(mbedtls_aes_crypt_cbc(&aes, mode, in.size, chain, in.data, out) == 0);
    mbedtls_aes_free(&aes);
    tg_wipe(chain, sizeof chain);
}

void tg_sha256(const struct tg_span *parts, size_t count, uint8_t digest[TG_SHA256_SIZE])
{
    mbedtls_sha256_context sha;

    mbedtls_sha256_init(&sha);
    require(mbedtls_sha256_starts(&sha, 0) == 0);
    for (size_t i = 0; i < count; i++)
        require(mbedtls_sha256_update(&sha, parts[i].data, parts[i].size) == 0);
    require(mbedtls_sha256_finish(&sha, digest) == 0);
    mbedtls_sha256_free(&sha);
}

void tg_sha1(const struct tg_span *parts, size_t count, uint8_t digest[TG_SHA1_SIZE])
{
    mbedtls_sha1_context sha;

    mbedtls_sha1_init(&sha);
    require(mbedtls_sha1_starts(&sha) == 0);
    for (size_t i = 0; i < count; i++)
        require(mbedtls_sha1_update(&sha, parts[i].data, parts[i].size) == 0);
    require(mbedtls_sha1_finish(&sha, digest) == 0);
    mbedtls_sha1_free(&sha);
}

bool tg_rsa_sha1_verify(struct tg_span modulus, struct tg_span exponent, struct tg_span message,
                        struct tg_span signature)
{
    uint8_t digest[TG_SHA1_SIZE];
    mbedtls_rsa_context rsa;
    bool valid;

    tg_sha1(&message, 1, digest);
    mbedtls_rsa_init(&rsa);
    valid =
        mbedtls_rsa_import_raw(&rsa, modulus.data, modulus.size, NULL, 0, NULL, 0, NULL, 0,
                               exponent.data, exponent.size) == 0 &&
        mbedtls_rsa_complete(&rsa) == 0 && mbedtls_rsa_check_pubkey(&rsa) == 0 &&
        mbedtls_rsa_get_len(&rsa) == signature.size &&
        mbedtls_rsa_pkcs1_verify(&rsa, MBEDTLS_MD_SHA1, sizeof digest, digest, signature.data) == 0;
    mbedtls_rsa_free(&rsa);
    return valid;
}

bool tg_secret_equal(struct tg_span a, struct tg_span b)
{
    volatile uint8_t difference = 0;

    if (a.size != b.size)
        return false;
    for (size_t i = 0; i < a.size; i++)
        difference = (uint8_t)(difference | (a.data[i] ^ b.data[i]));
    return difference == 0;
}

void tg_wipe(void *secret, size_t size)
{
    mbedtls_platform_zeroize(secret, size);
}
