/* Generic cryptography, and the application that has nothing else. */
#include <string.h>

#include "core/crypto.h"
#include "core/padding.h"
#include "core/scheme/cipurse_generic_wire.h"
#include "sam-emul/cipurse/application.h"

enum {
    FLAGS = CIPURSE_GENERIC_MORE_FOLLOWS | CIPURSE_GENERIC_CONTINUED | CIPURSE_GENERIC_WITH_IV,
    DISABLED_ECB = 0x40,
    DISABLED_CBC = 0x80,
};

/* An operation under way. It keeps its key, so a chain counts as one use. */
struct chain {
    uint8_t operation; /* 0 for none */
    uint8_t cipher, mode, padding;
    uint8_t has_input;
    uint8_t key[CIPURSE_SAM_KEY_MAX];
    uint8_t last[TG_AES_BLOCK]; /* the IV, and then the last block of ciphertext */
};

_Static_assert(sizeof(struct chain) <= SAM_CHAIN_SIZE, "the work area holds the chain");

static bool is_des(const struct chain *chain)
{
    return chain->cipher <= CIPURSE_SAM_TDES3;
}

static size_t block_size(const struct chain *chain)
{
    return is_des(chain) ? TG_DES_BLOCK : TG_AES_BLOCK;
}

static struct tg_span key_of(const struct chain *chain)
{
    return tg_span_of(chain->key, cipurse_sam_key_size(chain->cipher));
}

static bool is_mac(const struct chain *chain)
{
    return chain->operation == CIPURSE_GENERIC_MAC || chain->operation == CIPURSE_GENERIC_VERIFY;
}

static uint16_t check_algorithm(const struct chain *chain, uint8_t disabled)
{
    bool ecb = chain->mode == CIPURSE_GENERIC_ECB;
    bool retail = chain->mode == CIPURSE_GENERIC_RETAIL;

    if (key_of(chain).size == 0 || chain->mode > CIPURSE_GENERIC_RETAIL ||
        chain->padding > CIPURSE_GENERIC_PAD_MARKED || (ecb && is_mac(chain)) ||
        (retail && (!is_mac(chain) || chain->cipher != CIPURSE_SAM_TDES2)))
        return TG_SW_WRONG_DATA;
    unsigned needed = 1U << (chain->cipher - CIPURSE_SAM_DES) | (ecb ? DISABLED_ECB : DISABLED_CBC);

    return disabled & needed ? TG_SW_UNSUPPORTED : TG_SW_OK;
}

static uint16_t get_algorithm(const struct cipurse_sam *sam, const struct tg_apdu *apdu,
                              struct tg_reader *in, struct chain *chain)
{
    uint8_t algorithm = tg_get_u8(in);
    bool has_iv = apdu->p2 & CIPURSE_GENERIC_WITH_IV;

    *chain = (struct chain){
        .operation = apdu->p1,
        .cipher = algorithm & CIPURSE_GENERIC_CIPHER,
        .mode = algorithm & CIPURSE_GENERIC_MODE,
        .padding = algorithm & CIPURSE_GENERIC_PADDING,
    };
    if (has_iv)
        tg_get_bytes(in, chain->last, block_size(chain));
    if (in->spoiled)
        return TG_SW_WRONG_LENGTH;
    if (has_iv && chain->mode == CIPURSE_GENERIC_ECB)
        return TG_SW_WRONG_DATA;
    return check_algorithm(chain, sam->config.disabled);
}

static uint16_t take_key(struct cipurse_sam *sam, uint16_t id, struct chain *chain)
{
    bool protects =
        chain->operation == CIPURSE_GENERIC_ENCIPHER || chain->operation == CIPURSE_GENERIC_MAC;
    struct cipurse_sam_key_request request = { CIPURSE_SAM_TRANSACTION, id, chain->cipher, 0 };
    struct cipurse_sam_key key;

    if (!(sam->config.options & CIPURSE_SAM_IGNORE_KEY_USE))
        request.use =
            CIPURSE_SAM_KEY_GENERIC | (protects ? CIPURSE_SAM_KEY_PROTECT : CIPURSE_SAM_KEY_CHECK);
    uint16_t sw = cipurse_sam_use_key(sam, request, &key);

    memcpy(chain->key, key.value, sizeof chain->key);
    tg_wipe(&key, sizeof key);
    if (sw == TG_SW_OK && sam->config.options & CIPURSE_SAM_CHECK_WEAK_KEYS && is_des(chain) &&
        tg_des_key_is_weak(key_of(chain)))
        return CIPURSE_GENERIC_SW_WEAK_KEY;
    return sw;
}

/* Writes whole blocks: the input without a MAC to verify, and padded if it is the last part. */
static uint16_t put_blocks(const struct chain *chain, bool last, struct tg_reader *in,
                           struct tg_writer *text)
{
    size_t block = block_size(chain);
    size_t mac_size = last && chain->operation == CIPURSE_GENERIC_VERIFY ? block : 0;
    bool deciphers = chain->operation == CIPURSE_GENERIC_DECIPHER;

    if (in->rest.size < mac_size)
        return TG_SW_WRONG_LENGTH;
    tg_put_span(text, tg_get_span(in, in->rest.size - mac_size));
    bool pads = last && !deciphers && chain->padding != CIPURSE_GENERIC_UNPADDED;

    if (pads && chain->padding == CIPURSE_GENERIC_PAD_MARKED) {
        tg_pad(text, block);
    } else if (pads) {
        if (text->size == 0 && !chain->has_input)
            tg_put_u8(text, 0);
        tg_put_fill(text, 0, (block - text->size % block) % block);
    }
    bool may_be_empty = last && chain->has_input && !deciphers;

    return text->size % block != 0 || (text->size == 0 && !may_be_empty) ? TG_SW_WRONG_LENGTH
                                                                         : TG_SW_OK;
}

/* In place. A retail MAC chains with single DES. */
static void transform(struct chain *chain, struct tg_writer *text)
{
    enum tg_direction direction =
        chain->operation == CIPURSE_GENERIC_DECIPHER ? TG_DECRYPT : TG_ENCRYPT;
    struct tg_span key = key_of(chain);
    size_t block = block_size(chain);
    uint8_t iv[TG_AES_BLOCK];

    if (text->size == 0)
        return;
    chain->has_input = true;
    if (chain->mode == CIPURSE_GENERIC_ECB) {
        (is_des(chain) ? tg_des_ecb : tg_aes_ecb)(direction, key, tg_written(text), text->data);
        return;
    }
    const uint8_t *end = text->data + text->size - block;

    if (chain->mode == CIPURSE_GENERIC_RETAIL)
        key.size = TG_DES_BLOCK;
    memcpy(iv, chain->last, block);
    memcpy(chain->last, end, block);
    (is_des(chain) ? tg_des_cbc : tg_aes_cbc)(direction, key, iv, tg_written(text), text->data);
    if (direction == TG_ENCRYPT)
        memcpy(chain->last, end, block);
    tg_wipe(iv, sizeof iv);
}

static uint16_t finish_mac(struct chain *chain, struct tg_span offered, struct tg_writer *out)
{
    struct tg_span mac = tg_span_of(chain->last, block_size(chain));

    if (chain->mode == CIPURSE_GENERIC_RETAIL) {
        tg_des_ecb(TG_DECRYPT, tg_span_of(chain->key + TG_DES_BLOCK, TG_DES_BLOCK), mac,
                   chain->last);
        tg_des_ecb(TG_ENCRYPT, tg_span_of(chain->key, TG_DES_BLOCK), mac, chain->last);
    }
    if (chain->operation == CIPURSE_GENERIC_VERIFY)
        return tg_secret_equal(mac, offered) ? TG_SW_OK : TG_SW_MAC_WRONG;
    tg_put_span(out, mac);
    return TG_SW_OK;
}

static uint16_t put_text(const struct chain *chain, bool last, struct tg_span text,
                         struct tg_writer *out)
{
    if (last && chain->operation == CIPURSE_GENERIC_DECIPHER &&
        chain->padding == CIPURSE_GENERIC_PAD_MARKED && !tg_unpad(&text, block_size(chain)))
        return TG_SW_WRONG_DATA;
    tg_put_span(out, text);
    return TG_SW_OK;
}

static uint16_t run_part(struct cipurse_sam *sam, const struct tg_apdu *apdu, struct chain *chain,
                         struct tg_writer *out)
{
    bool first = !(apdu->p2 & CIPURSE_GENERIC_CONTINUED);
    bool last = !(apdu->p2 & CIPURSE_GENERIC_MORE_FOLLOWS);
    struct tg_reader in = tg_reader_of(apdu->data);
    uint16_t id = first ? tg_get_u16(&in) : 0;
    uint8_t bytes[TG_ANSWER_MAX];
    struct tg_writer text = TG_WRITER(bytes);
    uint16_t sw = TG_SW_OK;

    if (apdu->p1 > CIPURSE_GENERIC_VERIFY || apdu->p2 & ~FLAGS ||
        (!first && apdu->p2 & CIPURSE_GENERIC_WITH_IV))
        return CIPURSE_SAM_SW_WRONG_P1P2;
    if (first)
        sw = get_algorithm(sam, apdu, &in, chain);
    else if (chain->operation != apdu->p1)
        sw = TG_SW_CONDITIONS;
    if (sw == TG_SW_OK)
        sw = put_blocks(chain, last, &in, &text);
    if (sw == TG_SW_OK && first)
        sw = take_key(sam, id, chain);
    if (sw == TG_SW_OK) {
        transform(chain, &text);
        if (!is_mac(chain))
            sw = put_text(chain, last, tg_written(&text), out);
        else if (last)
            sw = finish_mac(chain, in.rest, out);
    }
    tg_wipe(bytes, text.size);
    return sw;
}

uint16_t cipurse_sam_symcrypto(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    struct chain *chain = (struct chain *)((uint8_t *)sam->work + SAM_OWN_WORK_SIZE);

    if (apdu->p1 < CIPURSE_GENERIC_ENCIPHER)
        return cipurse_sam_back_office(sam, apdu, out);
    uint16_t sw = run_part(sam, apdu, chain, out);

    if (sw != TG_SW_OK || !(apdu->p2 & CIPURSE_GENERIC_MORE_FOLLOWS))
        tg_wipe(chain, sizeof *chain);
    return sw;
}

static const struct cipurse_sam_command commands[] = {
    { CIPURSE_SAM_VERIFY_PASSWORD, SAM_ANY_USE, SAM_ANY_STATE, cipurse_sam_verify_password },
    { CIPURSE_SAM_GET_KEY_INFO, SAM_ANY_USE, SAM_AUTHORIZED, cipurse_sam_get_key_info },
    { CIPURSE_SAM_LOAD_KEY, SAM_ANY_USE, SAM_AUTHORIZED, cipurse_sam_load_key },
    { CIPURSE_SAM_SYMCRYPTO, SAM_ANY_USE, SAM_AUTHORIZED, cipurse_sam_symcrypto },
};

const struct cipurse_sam_application cipurse_sam_generic_application = {
    CIPURSE_SAM_TYPE_GENERIC,
    commands,
    TG_COUNT(commands),
};
