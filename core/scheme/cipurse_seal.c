#include "core/scheme/cipurse_seal.h"

#include <string.h>

#include "core/crypto.h"
#include "core/padding.h"

enum {
    FOR_MAC = 0x01,
    FOR_CIPHER = 0x02,
    BLOCKS_MAX = 16 * TG_AES_BLOCK,
};

static void derive(const uint8_t *key, uint8_t purpose, uint8_t derived[TG_AES_BLOCK])
{
    memset(derived, purpose, TG_AES_BLOCK);
    tg_aes_ecb(TG_ENCRYPT, tg_span_of(key, CIPURSE_SEAL_KEY_SIZE),
               tg_span_of(derived, TG_AES_BLOCK), derived);
}

static void put_origin(struct tg_writer *out, const struct cipurse_seal_origin *origin)
{
    tg_put_u32(out, origin->counter);
    tg_put_span(out, TG_SPAN(origin->sam_id));
}

static void get_origin(struct tg_reader *in, struct cipurse_seal_origin *origin)
{
    origin->counter = tg_get_u32(in);
    tg_get_bytes(in, origin->sam_id, sizeof origin->sam_id);
}

/* The size comes first because CBC-MAC is sound only if no message is the start of another. */
static void put_mac(struct tg_writer *out, const uint8_t *key, uint8_t operation,
                    const struct cipurse_seal_origin *origin, struct tg_span record)
{
    uint8_t mac_key[TG_AES_BLOCK];
    uint8_t blocks[BLOCKS_MAX];
    struct tg_writer input = TG_WRITER(blocks);

    tg_put_u8(&input, operation);
    tg_put_u8(&input, (uint8_t)record.size);
    put_origin(&input, origin);
    tg_put_span(&input, record);
    tg_pad(&input, TG_AES_BLOCK);
    derive(key, FOR_MAC, mac_key);
    tg_aes_cbc(TG_ENCRYPT, TG_SPAN(mac_key), NULL, tg_written(&input), blocks);
    tg_put_bytes(out, &blocks[input.size - TG_AES_BLOCK], CIPURSE_SEAL_MAC_SIZE);
    tg_wipe(mac_key, sizeof mac_key);
    tg_wipe(blocks, sizeof blocks);
}

static bool has_mac(const uint8_t *key, uint8_t operation, const struct cipurse_seal_origin *origin,
                    struct tg_span record, struct tg_span mac)
{
    uint8_t expected[CIPURSE_SEAL_MAC_SIZE];
    struct tg_writer out = TG_WRITER(expected);

    put_mac(&out, key, operation, origin, record);
    return tg_secret_equal(TG_SPAN(expected), mac);
}

static void apply_cipher(enum tg_direction direction, const uint8_t *key,
                         const struct cipurse_seal_origin *origin, struct tg_span in, uint8_t *out)
{
    uint8_t cipher_key[TG_AES_BLOCK];
    uint8_t iv[TG_AES_BLOCK] = { 0 };
    struct tg_writer start = TG_WRITER(iv);

    derive(key, FOR_CIPHER, cipher_key);
    put_origin(&start, origin);
    tg_aes_ecb(TG_ENCRYPT, TG_SPAN(cipher_key), TG_SPAN(iv), iv);
    tg_aes_cbc(direction, TG_SPAN(cipher_key), iv, in, out);
    tg_wipe(cipher_key, sizeof cipher_key);
}

void cipurse_put_seal(struct tg_writer *out, const uint8_t key[CIPURSE_SEAL_KEY_SIZE],
                      const struct cipurse_seal_origin *origin, struct tg_span record)
{
    if (record.size > CIPURSE_SEAL_RECORD_MAX) {
        out->spoiled = true;
        return;
    }
    put_origin(out, origin);
    put_mac(out, key, CIPURSE_SAM_SEAL, origin, record);
}

void cipurse_put_envelope(struct tg_writer *out, const uint8_t key[CIPURSE_SEAL_KEY_SIZE],
                          const struct cipurse_seal_origin *origin, struct tg_span record)
{
    uint8_t blocks[BLOCKS_MAX];
    struct tg_writer content = TG_WRITER(blocks);

    if (record.size > CIPURSE_ENVELOPE_RECORD_MAX) {
        out->spoiled = true;
        return;
    }
    tg_put_span(&content, record);
    put_mac(&content, key, CIPURSE_SAM_ENCLOSE, origin, record);
    tg_pad(&content, TG_AES_BLOCK);
    apply_cipher(TG_ENCRYPT, key, origin, tg_written(&content), blocks);
    tg_put_span(out, tg_written(&content));
    put_origin(out, origin);
}

bool cipurse_seal_is_genuine(const uint8_t key[CIPURSE_SEAL_KEY_SIZE], struct tg_span record,
                             struct tg_span seal, struct cipurse_seal_origin *origin)
{
    struct tg_reader in = tg_reader_of(seal);
    struct cipurse_seal_origin claimed;

    get_origin(&in, &claimed);
    struct tg_span mac = tg_get_span(&in, CIPURSE_SEAL_MAC_SIZE);

    if (origin)
        *origin = claimed;
    return tg_reader_done(&in) && record.size <= CIPURSE_SEAL_RECORD_MAX &&
           has_mac(key, CIPURSE_SAM_SEAL, &claimed, record, mac);
}

/* Bad padding is checked as if the last byte were all of it, so that both faults cost a MAC. */
static bool unpad(struct tg_span *content)
{
    struct tg_span cut = *content;
    bool padded = tg_unpad(&cut, TG_AES_BLOCK) && cut.size >= CIPURSE_SEAL_MAC_SIZE;

    content->size = padded ? cut.size : content->size - 1;
    return padded;
}

bool cipurse_open_envelope(const uint8_t key[CIPURSE_SEAL_KEY_SIZE], struct tg_span envelope,
                           struct tg_writer *record)
{
    struct tg_reader in = tg_reader_of(envelope);
    struct tg_span cipher = tg_get_span(&in, envelope.size / TG_AES_BLOCK * TG_AES_BLOCK);
    struct cipurse_seal_origin origin;
    uint8_t blocks[BLOCKS_MAX];

    get_origin(&in, &origin);
    if (!tg_reader_done(&in) || cipher.size == 0 || cipher.size >= sizeof blocks)
        return false;
    apply_cipher(TG_DECRYPT, key, &origin, cipher, blocks);
    struct tg_span content = tg_span_of(blocks, cipher.size);
    bool padded = unpad(&content);
    struct tg_reader fields = tg_reader_of(content);
    struct tg_span clear = tg_get_span(&fields, content.size - CIPURSE_SEAL_MAC_SIZE);
    bool genuine =
        has_mac(key, CIPURSE_SAM_ENCLOSE, &origin, clear, tg_get_rest(&fields)) && padded;

    if (genuine)
        tg_put_span(record, clear);
    tg_wipe(blocks, sizeof blocks);
    return genuine;
}
