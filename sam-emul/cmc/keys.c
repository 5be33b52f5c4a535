/* Loading, deriving and locking master keys, and the diversification data that goes with them. */
#include "sam-emul/cmc/internal.h"

enum {
    LIMIT_SIZE = 3,
};

static bool is_master(const struct cmc_sam *sam)
{
    return sam->memory->type == CMC_SAM_MASTER;
}

static struct tg_span channel_key(const struct cmc_sam *sam)
{
    return cmc_key_bytes(&sam->work->channel.key);
}

static struct cmc_key_ref key_in_p1p2(const struct tg_apdu *apdu)
{
    return (struct cmc_key_ref){ apdu->p1, apdu->p2 };
}

uint16_t cmc_sam_check_put_key(struct cmc_sam *sam, const struct tg_apdu *apdu)
{
    bool for_master = apdu->p1 & CMC_P1_PUT_IN_MASTER;
    size_t size = apdu->data.size;

    if (apdu->p1 & ~(CMC_P1_PUT_IN_MASTER | CMC_SFI_MAX))
        return TG_SW_WRONG_P1P2;
    if (for_master != is_master(sam))
        return TG_SW_CONDITIONS;
    if (!cmc_sam_has_key_file(sam, apdu->p1 & CMC_SFI_MAX))
        return TG_SW_NO_FILE;
    if (size != CMC_KEY_BODY_SIZE && size != CMC_SEALED_KEY_SIZE)
        return TG_SW_WRONG_LENGTH;
    return for_master == (size == CMC_KEY_BODY_SIZE) ? TG_SW_OK : TG_SW_WRONG_DATA;
}

uint16_t cmc_sam_put_key(struct cmc_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct cmc_key_record *key = &sam->scratch.master;
    struct tg_writer clear = TG_WRITER(sam->scratch.clear);

    (void)out;
    if (is_master(sam)) {
        tg_put_u8(&clear, apdu->p2);
        tg_put_span(&clear, apdu->data);
    } else if (!cmc_open_payload(&clear, channel_key(sam), apdu->data)) {
        return TG_SW_SECURITY;
    }
    struct tg_reader in = tg_reader_of(tg_written(&clear));

    *key = cmc_get_key_record(&in);
    if (key->number != apdu->p2 || key->limit < 0 || cmc_sam_is_blocked(key->tries))
        return TG_SW_WRONG_DATA;
    return cmc_sam_save_key(sam, apdu->p1 & CMC_SFI_MAX);
}

uint16_t cmc_sam_check_get_key(struct cmc_sam *sam, const struct tg_apdu *apdu)
{
    size_t size = apdu->data.size;

    (void)sam;
    return size == 0 || size == LIMIT_SIZE || size == CMC_KEY_SIZE ||
                   size == LIMIT_SIZE + CMC_KEY_SIZE
               ? TG_SW_OK
               : TG_SW_WRONG_LENGTH;
}

uint16_t cmc_sam_get_key(struct cmc_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct cmc_key_record *key = &sam->scratch.master;
    struct tg_writer clear = TG_WRITER(sam->scratch.clear);
    struct tg_reader in = tg_reader_of(apdu->data);
    uint16_t sw = cmc_sam_use_key(sam, key_in_p1p2(apdu), CMC_USE_DERIVE);

    if (sw != TG_SW_OK)
        return sw;
    if (apdu->data.size % CMC_KEY_SIZE == LIMIT_SIZE) {
        key->limit = tg_get_i24(&in);
        if (key->limit <= 0)
            return TG_SW_WRONG_DATA;
    }
    key->key = cmc_derive_sam_key(&key->key, tg_get_rest(&in));
    key->tries.wrong = 0;
    cmc_put_key_record(&clear, key);
    cmc_seal_payload(out, channel_key(sam), tg_written(&clear));
    return TG_SW_OK;
}

uint16_t cmc_sam_lock_key(struct cmc_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct cmc_key_record *key = &sam->scratch.master;
    struct tg_reader in = tg_reader_of(apdu->data);
    struct cmc_key_ref where = cmc_get_key_ref(&in);
    uint16_t sw = cmc_sam_load_key(sam, where);
    bool locked = !(key->uses & CMC_USE_VALID) || cmc_sam_is_blocked(key->tries);

    (void)out;
    if (sw != TG_SW_OK)
        return sw;
    if (locked == (apdu->p1 == CMC_P1_LOCK))
        return TG_SW_CONDITIONS;
    if (locked) {
        key->uses |= CMC_USE_VALID;
        key->tries.wrong = 0;
    } else {
        key->uses &= (uint8_t)~CMC_USE_VALID;
    }
    return cmc_sam_save_key(sam, where.file);
}

uint16_t cmc_sam_set_diversification(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                     struct tg_writer *out)
{
    struct tg_span clear = apdu->data;
    struct cmc_diversification stored;

    (void)out;
    if (!is_master(sam)) {
        tg_des_cbc(TG_DECRYPT, channel_key(sam), NULL, apdu->data, sam->scratch.clear);
        clear.data = sam->scratch.clear;
    }
    struct tg_reader in = tg_reader_of(clear);
    struct cmc_diversification record = cmc_get_diversification(&in);

    if (cmc_sam_find_diversification(sam, record.id, &stored) ||
        (record.algorithm != CMC_ALGORITHM_CBC && record.algorithm != CMC_ALGORITHM_ECB))
        return TG_SW_WRONG_DATA;
    for (size_t place = 0; place < CMC_DIVERSIFICATIONS_MAX; place++) {
        struct tg_writer free_place = TG_WRITER(sam->memory->diversifications[place]);

        if (!cmc_sam_diversification_at(sam, place, &stored)) {
            cmc_put_diversification(&free_place, &record);
            return TG_SW_OK;
        }
    }
    return TG_SW_NO_SPACE;
}

uint16_t cmc_sam_get_diversification(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                     struct tg_writer *out)
{
    struct tg_writer block = TG_WRITER(sam->scratch.clear);
    struct cmc_diversification record;
    uint16_t sw = cmc_sam_load_key(sam, key_in_p1p2(apdu));

    if (sw != TG_SW_OK)
        return sw;
    if (!cmc_sam_find_diversification(sam, sam->scratch.master.diversification, &record))
        return TG_SW_WRONG_DATA;
    cmc_put_diversification(&block, &record);
    tg_des_cbc(TG_ENCRYPT, channel_key(sam), NULL, tg_written(&block), block.data);
    tg_put_span(out, tg_written(&block));
    return TG_SW_OK;
}

uint16_t cmc_sam_diversify_key(struct cmc_sam *sam, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    struct tg_span can = tg_get_span(&in, CMC_CAN_SIZE);
    struct tg_span csn = tg_get_span(&in, CMC_CSN_SIZE);
    uint16_t sw = cmc_sam_use_key(sam, key_in_p1p2(apdu), CMC_USE_VALID);

    if (sw == TG_SW_OK)
        sw = cmc_sam_diversify(sam, can.data, csn.data, cmc_get_key_ref(&in), &sam->scratch.key);
    if (sw == TG_SW_OK)
        tg_put_span(out, cmc_key_bytes(&sam->scratch.key));
    return sw;
}
