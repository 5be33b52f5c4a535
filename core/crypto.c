#include "core/crypto.h"

#include <assert.h>
#include <string.h>

#include <mbedtls/aes.h>
#include <mbedtls/des.h>
#include <mbedtls/platform_util.h>
#include <mbedtls/sha256.h>
#include <mbedtls/version.h>

#if MBEDTLS_VERSION_MAJOR < 3
#define mbedtls_sha256_starts mbedtls_sha256_starts_ret
#define mbedtls_sha256_update mbedtls_sha256_update_ret
#define mbedtls_sha256_finish mbedtls_sha256_finish_ret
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
