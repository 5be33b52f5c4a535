/* DIVERSIFY_KEYSET: the only ways for a key to leave the SAM. */
#include <string.h>

#include "sam-emul/cipurse/internal.h"

enum {
    DATA_SIZE = 16,    /* of the diversification data for a card's key */
    ADF_HEAD_SKIP = 6, /* from descriptor to SFID limit */
    KEY_TRIPLET = 3,
};

struct source {
    uint16_t id;
    uint8_t algorithm; /* 0 for any */
    uint8_t mode;
    struct tg_span data;
    bool exposed; /* the host will be able to read the key */
};

static uint16_t derive(struct cipurse_sam *sam, struct source source, struct cipurse_sam_key *key)
{
    struct cipurse_sam_key_request request = { CIPURSE_SAM_PERSONALISATION, source.id,
                                               source.algorithm,
                                               CIPURSE_SAM_KEY_EXPORT_DIVERSIFIED };

    if (source.mode == CIPURSE_SAM_MASTER)
        request.use = CIPURSE_SAM_KEY_EXPORT_MASTER;
    if (source.exposed)
        request.use |= CIPURSE_SAM_KEY_EXPORT_CLEAR;
    uint16_t sw = cipurse_sam_use_key(sam, request, key);

    return sw == TG_SW_OK ? cipurse_sam_diversify(key, source.mode, source.data) : sw;
}

static uint16_t export_key(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                           struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    struct source source = { .exposed = apdu->p1 == CIPURSE_SAM_EXPORT_CLEAR };
    uint8_t value[CIPURSE_SAM_KEY_MAX];
    struct cipurse_sam_key key;

    source.id = tg_get_u16(&in);
    source.mode = tg_get_u8(&in);
    uint16_t kek = source.exposed ? 0 : tg_get_u16(&in);

    source.data = tg_get_rest(&in);
    if (apdu->p2 != apdu->p1)
        return CIPURSE_SAM_SW_WRONG_P1P2;
    if (!tg_reader_done(&in))
        return TG_SW_WRONG_LENGTH;
    uint16_t sw = derive(sam, source, &key);
    size_t size = source.exposed ? key.size : cipurse_sam_enciphered_size(key.size);

    memcpy(value, key.value, sizeof value);
    if (sw == TG_SW_OK && !source.exposed)
        sw = cipurse_sam_apply_kek(sam, kek, TG_ENCRYPT, tg_span_of(value, size), value);
    if (sw == TG_SW_OK) {
        tg_put_bytes(out, value, size);
        cipurse_sam_put_kvv(out, &key);
    }
    tg_wipe(value, sizeof value);
    tg_wipe(&key, sizeof key);
    return sw;
}

/* Writes the key, then `between`, then its KVV. */
static uint16_t put_key(struct cipurse_sam *sam, struct source source, struct tg_span between,
                        struct tg_writer *data)
{
    struct cipurse_sam_key key;

    source.exposed = cipurse_sam_channel_is_readable(sam);
    uint16_t sw = derive(sam, source, &key);

    if (sw == TG_SW_OK) {
        tg_put_bytes(data, key.value, key.size);
        tg_put_span(data, between);
        cipurse_sam_put_kvv(data, &key);
    }
    tg_wipe(&key, sizeof key);
    return sw;
}

static uint16_t for_update_key(struct cipurse_sam *sam, struct tg_reader *in,
                               struct tg_writer *data)
{
    struct source source = { 0 };
    uint8_t info = tg_get_u8(in);
    uint8_t size = tg_get_u8(in);

    source.algorithm = tg_get_u8(in);
    source.data = tg_get_span(in, DATA_SIZE);
    source.id = tg_get_u16(in);
    source.mode = tg_get_u8(in);
    tg_get_u8(in);
    if (!tg_reader_done(in))
        return TG_SW_WRONG_LENGTH;
    if (size != CIPURSE_KEY_SIZE || source.algorithm != CIPURSE_SAM_AES128)
        return TG_SW_WRONG_DATA;
    tg_put_u8(data, info);
    tg_put_u8(data, size);
    tg_put_u8(data, source.algorithm);
    return put_key(sam, source, TG_NO_BYTES, data);
}

static uint16_t for_load_key(struct cipurse_sam *sam, struct tg_reader *in, struct tg_writer *data)
{
    struct source source = { .algorithm = tg_get_u8(in) };

    source.data = tg_get_span(in, cipurse_sam_diversifier_size(source.algorithm));
    source.id = tg_get_u16(in);
    tg_put_u8(data, tg_get_u8(in));   /* the target's set */
    tg_put_u16(data, tg_get_u16(in)); /* and key ID */
    tg_put_u8(data, source.algorithm);
    source.mode = tg_get_u8(in);
    tg_get_u8(in);
    if (cipurse_sam_key_size(source.algorithm) == 0)
        return TG_SW_WRONG_DATA;
    return tg_reader_done(in) ? put_key(sam, source, TG_NO_BYTES, data) : TG_SW_WRONG_LENGTH;
}

/* The SAM writes both DGIs' lengths itself, so no key can land in a field that can be read. */
static uint16_t for_create_file(struct cipurse_sam *sam, struct tg_reader *in,
                                struct tg_writer *data)
{
    struct tg_reader ahead = *in;

    tg_get_span(&ahead, ADF_HEAD_SKIP);
    size_t count = tg_get_u8(&ahead);
    size_t rights_size = 1 + sizeof(uint16_t) + 1 + count;
    struct tg_span head = tg_get_span(in, ADF_HEAD_SKIP + rights_size + count * KEY_TRIPLET);
    uint8_t tag = tg_get_u8(in);
    struct tg_span fcp = tg_get_span(in, tg_get_u8(in));
    uint16_t sw = TG_SW_OK;

    if (in->spoiled || in->rest.size != count * (DATA_SIZE + sizeof(uint16_t) + 2))
        return TG_SW_WRONG_LENGTH;
    if (count == 0 || count > CIPURSE_KEYS_MAX || tag != CIPURSE_SAM_TAG_CREATE)
        return TG_SW_WRONG_DATA;
    tg_put_u16(data, CIPURSE_DGI_ADF);
    tg_put_u8(data, (uint8_t)(head.size + fcp.size));
    tg_put_span(data, head);
    tg_put_span(data, fcp);
    tg_put_u16(data, CIPURSE_DGI_KEYS);
    tg_put_u8(data, (uint8_t)(count * (CIPURSE_KEY_SIZE + 1 + CIPURSE_KVV_SIZE)));
    for (size_t i = 0; i < count && sw == TG_SW_OK; i++) {
        struct source source = { .algorithm = CIPURSE_SAM_AES128 };

        source.data = tg_get_span(in, DATA_SIZE);
        source.id = tg_get_u16(in);
        source.mode = tg_get_u8(in);
        sw = put_key(sam, source, tg_get_span(in, 1), data); /* the key's info byte */
    }
    return sw;
}

struct form {
    uint8_t p1;
    uint16_t target; /* the one command that may carry the keys */
    unsigned uses;
    uint16_t (*put_data)(struct cipurse_sam *sam, struct tg_reader *in, struct tg_writer *data);
};

static const struct form forms[] = {
    { CIPURSE_SAM_EXPORT_CLEAR, 0, SAM_PERSO, NULL },
    { CIPURSE_SAM_EXPORT_ENCIPHERED, 0, SAM_PERSO | SAM_LOAD, NULL },
    { CIPURSE_SAM_FOR_UPDATE_KEY, CIPURSE_UPDATE_KEY, SAM_PERSO | SAM_LOAD, for_update_key },
    { CIPURSE_SAM_FOR_CREATE_FILE, CIPURSE_CREATE_FILE, SAM_PERSO | SAM_LOAD, for_create_file },
    { CIPURSE_SAM_FOR_LOAD_KEY, CIPURSE_SAM_LOAD_KEY, SAM_LOAD, for_load_key },
};

static uint16_t convey(struct cipurse_sam *sam, const struct form *form, const struct tg_apdu *apdu,
                       struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    bool known_version =
        form->target != CIPURSE_CREATE_FILE || tg_get_u8(&in) == CIPURSE_SAM_CREATE_VERSION;
    struct tg_apdu target = { .le = TG_LE_NONE };
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer data = TG_WRITER(bytes);
    uint16_t sw = cipurse_sam_can_convey(sam, apdu->p2);

    target.cla = tg_get_u8(&in);
    target.ins = tg_get_u8(&in);
    target.p1 = tg_get_u8(&in);
    target.p2 = tg_get_u8(&in);
    tg_get_u8(&in);
    if (sw != TG_SW_OK)
        return sw;
    if (in.spoiled)
        return TG_SW_WRONG_LENGTH;
    if (!known_version || tg_apdu_code(&target) != form->target || target.p1 != 0)
        return TG_SW_WRONG_DATA;
    sw = form->put_data(sam, &in, &data);
    target.data = tg_written(&data);
    if (sw == TG_SW_OK)
        sw = data.spoiled ? TG_SW_WRONG_LENGTH : cipurse_sam_wrap(sam, apdu->p2, &target, out);
    tg_wipe(bytes, sizeof bytes);
    return sw;
}

uint16_t cipurse_sam_diversify_keyset(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                                      struct tg_writer *out)
{
    for (size_t i = 0; i < TG_COUNT(forms); i++) {
        if (forms[i].p1 != apdu->p1)
            continue;
        if (!cipurse_sam_has_use(sam, forms[i].uses))
            return CIPURSE_SAM_SW_WRONG_USE;
        return forms[i].put_data ? convey(sam, &forms[i], apdu, out) : export_key(sam, apdu, out);
    }
    return CIPURSE_SAM_SW_WRONG_P1P2;
}
