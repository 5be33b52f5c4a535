#include "core/scheme/cipurse_crypto.h"

#include <assert.h>
#include <string.h>

#include "core/crc.h"
#include "core/crypto.h"

#define NLM_POLYNOMIAL UINT64_C(0x135B088CCE173)

enum {
    NLM_BITS = 8 * CIPURSE_NLM_SIZE,
    STEP_KEY_BYTE = 0x74,
};

static void aes(enum tg_direction direction, const uint8_t *key, const uint8_t *block, uint8_t *out)
{
    tg_aes_ecb(direction, tg_span_of(key, CIPURSE_KEY_SIZE), tg_span_of(block, CIPURSE_BLOCK), out);
}

static void xor_bytes(const uint8_t *a, const uint8_t *b, size_t size, uint8_t *out)
{
    for (size_t i = 0; i < size; i++)
        out[i] = a[i] ^ b[i];
}

/* E(key, x) ^ x. `out` may be either input. */
static void one_way(const uint8_t key[CIPURSE_KEY_SIZE], const uint8_t x[CIPURSE_BLOCK],
                    uint8_t out[CIPURSE_BLOCK])
{
    uint8_t block[CIPURSE_BLOCK];

    aes(TG_ENCRYPT, key, x, block);
    xor_bytes(block, x, sizeof block, out);
    tg_wipe(block, sizeof block);
}

/* Masks stand in for branches, since one operand is part of a key. */
void cipurse_nlm(const uint8_t a[CIPURSE_NLM_SIZE], const uint8_t b[CIPURSE_NLM_SIZE],
                 uint8_t out[CIPURSE_NLM_SIZE])
{
    uint64_t x = 0, y = 0, product = 0;

    for (size_t i = 0; i < CIPURSE_NLM_SIZE; i++) {
        x = x << 8 | a[i];
        y = y << 8 | b[i];
    }
    for (int bit = NLM_BITS - 1; bit >= 0; bit--) {
        product <<= 1;
        product ^= NLM_POLYNOMIAL & -(product >> NLM_BITS);
        product ^= x & -(y >> bit & 1);
    }
    for (size_t i = CIPURSE_NLM_SIZE; i-- > 0; product >>= 8)
        out[i] = (uint8_t)product;
}

void cipurse_kvv(const uint8_t key[CIPURSE_KEY_SIZE], uint8_t kvv[CIPURSE_KVV_SIZE])
{
    uint8_t block[CIPURSE_BLOCK] = { 0 };

    aes(TG_ENCRYPT, key, block, block);
    memcpy(kvv, block, CIPURSE_KVV_SIZE);
    tg_wipe(block, sizeof block);
}

void cipurse_mic(struct tg_span message, uint8_t mic[CIPURSE_MIC_SIZE])
{
    /* The first checksum covers each group of four bytes with its halves exchanged. */
    static const size_t exchanges[] = { 2, 0 };
    size_t size = (message.size + 3) / 4 * 4;
    struct tg_writer out = tg_writer_of(mic, CIPURSE_MIC_SIZE);
    uint8_t filled[TG_COMMAND_MAX + 3];
    uint8_t crc[TG_CRC_SIZE];

    assert(size <= sizeof filled);
    for (size_t pass = 0; pass < TG_COUNT(exchanges); pass++) {
        for (size_t i = 0; i < size; i++)
            filled[i ^ exchanges[pass]] = i < message.size ? message.data[i] : 0;
        tg_crc_a(tg_span_of(filled, size), crc);
        tg_put_u8(&out, crc[1]);
        tg_put_u8(&out, crc[0]);
    }
    tg_wipe(filled, size);
}

void cipurse_diversify(const uint8_t master[CIPURSE_KEY_SIZE],
                       const uint8_t data[CIPURSE_DIVERSIFIER_SIZE], uint8_t key[CIPURSE_KEY_SIZE])
{
    one_way(master, data, key);
}

void cipurse_channel_open(struct cipurse_channel *channel, const uint8_t key[CIPURSE_KEY_SIZE])
{
    cipurse_channel_close(channel);
    memcpy(channel->key, key, sizeof channel->key);
    channel->open = true;
}

void cipurse_channel_close(struct cipurse_channel *channel)
{
    tg_wipe(channel, sizeof *channel);
}

/* k0. The card's key is the data here, so no challenge ever meets it as an AES key. */
static void session_key(const uint8_t *key, const uint8_t *card_short,
                        const uint8_t *terminal_short, uint8_t k0[CIPURSE_KEY_SIZE])
{
    uint8_t mixed[CIPURSE_KEY_SIZE] = { 0 };
    uint8_t *last = mixed + (CIPURSE_KEY_SIZE - CIPURSE_NLM_SIZE);
    uint8_t *kp = last - CIPURSE_NLM_SIZE;

    cipurse_nlm(key + (CIPURSE_KEY_SIZE - CIPURSE_NLM_SIZE), card_short, kp);
    xor_bytes(kp, terminal_short, CIPURSE_NLM_SIZE, last);
    one_way(mixed, key, k0);
    tg_wipe(mixed, sizeof mixed);
}

void cipurse_authenticate_start(struct cipurse_handshake *handshake,
                                const uint8_t key[CIPURSE_KEY_SIZE],
                                const uint8_t challenge[CIPURSE_CHALLENGE_SIZE],
                                const uint8_t random[CIPURSE_CHALLENGE_SIZE],
                                uint8_t authentication[CIPURSE_AUTHENTICATION_SIZE])
{
    uint8_t k0[CIPURSE_KEY_SIZE];

    session_key(key, challenge + CIPURSE_BLOCK, random + CIPURSE_BLOCK, k0);
    aes(TG_ENCRYPT, k0, challenge, authentication);
    memcpy(authentication + CIPURSE_BLOCK, random, CIPURSE_CHALLENGE_SIZE);
    aes(TG_ENCRYPT, k0, random, handshake->proof);
    xor_bytes(k0, random, sizeof k0, k0);
    one_way(challenge, k0, handshake->first_key);
    handshake->started = true;
    tg_wipe(k0, sizeof k0);
}

bool cipurse_authenticate_finish(struct cipurse_handshake *handshake, struct tg_span proof,
                                 struct cipurse_channel *channel)
{
    bool genuine = handshake->started && tg_secret_equal(proof, TG_SPAN(handshake->proof));

    cipurse_channel_close(channel);
    if (genuine)
        cipurse_channel_open(channel, handshake->first_key);
    tg_wipe(handshake, sizeof *handshake);
    return genuine;
}

bool cipurse_authenticate_accept(const uint8_t key[CIPURSE_KEY_SIZE],
                                 const uint8_t challenge[CIPURSE_CHALLENGE_SIZE],
                                 struct tg_span authentication, uint8_t proof[CIPURSE_PROOF_SIZE],
                                 struct cipurse_channel *channel)
{
    struct tg_reader in = tg_reader_of(authentication);
    uint8_t expected[CIPURSE_AUTHENTICATION_SIZE];
    uint8_t random[CIPURSE_CHALLENGE_SIZE];
    struct cipurse_handshake handshake;

    tg_get_span(&in, CIPURSE_BLOCK);
    tg_get_bytes(&in, random, sizeof random);
    cipurse_authenticate_start(&handshake, key, challenge, random, expected);
    bool genuine = tg_secret_equal(authentication, TG_SPAN(expected));

    cipurse_channel_close(channel);
    if (genuine) {
        memcpy(proof, handshake.proof, CIPURSE_PROOF_SIZE);
        cipurse_channel_open(channel, handshake.first_key);
    }
    tg_wipe(&handshake, sizeof handshake);
    tg_wipe(expected, sizeof expected);
    return genuine;
}

void cipurse_chain_mac(struct cipurse_channel *channel, struct tg_span blocks,
                       uint8_t mac[CIPURSE_MAC_SIZE])
{
    uint8_t old[CIPURSE_KEY_SIZE];

    assert(blocks.size % CIPURSE_BLOCK == 0);
    memcpy(old, channel->key, sizeof old);
    for (size_t at = 0; at < blocks.size; at += CIPURSE_BLOCK)
        one_way(channel->key, blocks.data + at, channel->key);
    one_way(old, channel->key, old);
    memcpy(mac, old, CIPURSE_MAC_SIZE);
    channel->after_enc = false;
    tg_wipe(channel->last_clear, sizeof channel->last_clear);
    tg_wipe(old, sizeof old);
}

static void chain_cipher(struct cipurse_channel *channel, enum tg_direction direction,
                         struct tg_span blocks, uint8_t *out)
{
    uint8_t step_key[CIPURSE_KEY_SIZE];

    assert(blocks.size % CIPURSE_BLOCK == 0);
    memset(step_key, STEP_KEY_BYTE, sizeof step_key);
    for (size_t at = 0; at < blocks.size; at += CIPURSE_BLOCK) {
        memcpy(channel->last_clear, blocks.data + at, CIPURSE_BLOCK);
        one_way(step_key, channel->key, channel->key);
        aes(direction, channel->key, blocks.data + at, out + at);
        if (direction == TG_DECRYPT)
            memcpy(channel->last_clear, out + at, CIPURSE_BLOCK);
        channel->after_enc = true;
    }
}

void cipurse_chain_encipher(struct cipurse_channel *channel, struct tg_span blocks, uint8_t *out)
{
    chain_cipher(channel, TG_ENCRYPT, blocks, out);
}

void cipurse_chain_decipher(struct cipurse_channel *channel, struct tg_span blocks, uint8_t *out)
{
    chain_cipher(channel, TG_DECRYPT, blocks, out);
}
