/* The general DES commands: a temporary key, and then encryption or a MAC under it. */
#include "sam-emul/ecard/internal.h"

enum {
    ENCRYPTS = 1 << 0,
    MACS = 1 << 1,
    MODE_BITS = ECARD_DES_MAC | ECARD_DES_MORE | ECARD_DES_WITH_IV,
};

/*
 * Purchase and identify keys have no use here. One block enciphered under either is a session key,
 * with which anyone could play the card to this SAM, or sign a cancel that it never counted.
 */
static const unsigned uses[ECARD_KEY_TYPES] = {
    [ECARD_KEY_PIN_UNBLOCK] = ENCRYPTS | MACS,
    [ECARD_KEY_FOLDED] = ENCRYPTS | MACS,
    [ECARD_KEY_CARD_MAINTENANCE] = ENCRYPTS | MACS,
    [ECARD_KEY_MAC] = MACS,
    [ECARD_KEY_ENCRYPT] = ENCRYPTS,
    [ECARD_KEY_MAC_AND_ENCRYPT] = ENCRYPTS | MACS,
};

uint16_t ecard_init_for_des(struct ecard_sam *sam, const struct tg_apdu *apdu,
                            struct tg_writer *out)
{
    struct ecard_work *work = &sam->session->work;
    uint8_t type = ECARD_TYPE_OF(apdu->p1);
    const struct ecard_key *key = ecard_find_key(sam, type, apdu->p2);

    (void)out;
    if (type >= ECARD_KEY_TYPES || uses[type] == 0)
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size % PBOC_FACTOR_SIZE != 0)
        return TG_SW_WRONG_LENGTH;
    if (!key)
        return ECARD_SW_NO_KEY;
    if (key->usage != apdu->p1 || apdu->data.size / PBOC_FACTOR_SIZE != ECARD_LEVELS_OF(key->usage))
        return TG_SW_WRONG_DATA;

    work->key = pboc_diversify(ecard_key_value(key), apdu->data);
    if (type == ECARD_KEY_FOLDED)
        work->key = pboc_fold(pboc_key_bytes(&work->key));
    work->key_type = type;
    work->awaits = ECARD_SAM_DES_CRYPT;
    return TG_SW_OK;
}

static void encrypt(const struct ecard_work *work, struct tg_span data, struct tg_writer *out)
{
    uint8_t blocks[TG_DATA_MAX];

    tg_des_ecb(TG_ENCRYPT, pboc_key_bytes(&work->key), data, blocks);
    tg_put_bytes(out, blocks, data.size);
    tg_wipe(blocks, sizeof blocks);
}

/* The retail MAC: single DES along the chain, and the whole key for the very last block. */
static void chain_mac(struct ecard_work *work, uint8_t mode, struct tg_span data,
                      struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(data);
    bool ends = !(mode & ECARD_DES_MORE);

    if (mode & ECARD_DES_WITH_IV)
        tg_get_bytes(&in, work->chain, sizeof work->chain);
    while (in.rest.size > 0) {
        struct tg_span block = tg_get_span(&in, TG_DES_BLOCK);
        size_t key_size = ends && in.rest.size == 0 ? work->key.size : TG_DES_BLOCK;

        tg_des_cbc(TG_ENCRYPT, tg_span_of(work->key.bytes, key_size), work->chain, block,
                   work->chain);
    }
    if (ends)
        tg_put_bytes(out, work->chain, PBOC_MAC_SIZE);
}

uint16_t ecard_des_crypt(struct ecard_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct ecard_work *work = &sam->session->work;
    uint8_t mode = apdu->p1;
    bool mac = mode & ECARD_DES_MAC;
    bool with_iv = mode & ECARD_DES_WITH_IV;
    size_t blocks = apdu->data.size / TG_DES_BLOCK;

    if (apdu->p2 != 0 || mode > MODE_BITS || (with_iv && !mac) ||
        !(uses[work->key_type] & (mac ? MACS : ENCRYPTS)))
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size % TG_DES_BLOCK != 0 || blocks < (mode == ECARD_DES_WHOLE_MAC ? 2U : 1U))
        return TG_SW_WRONG_LENGTH;

    if (mac)
        chain_mac(work, mode, apdu->data, out);
    else
        encrypt(work, apdu->data, out);
    if (!(mode & ECARD_DES_MORE))
        tg_wipe(work, sizeof *work);
    return TG_SW_OK;
}
