#include "core/scheme/cipurse_wire.h"

#include <string.h>

#include "core/crypto.h"
#include "core/tlv.h"

enum {
    ID_INFO_RESERVED = 4,
    ID_INFO_MAKER_DATA = 10,
};

static const struct tg_instruction instructions[] = { CIPURSE_INSTRUCTIONS(0) };

const struct tg_dictionary cipurse_card_dictionary = { instructions, TG_COUNT(instructions) };

static const uint8_t delivery_key[] = { 0x73, 0x73, 0x73, 0x73, 0x73, 0x73, 0x73, 0x73,
                                        0x73, 0x73, 0x73, 0x73, 0x73, 0x73, 0x73, 0x73 };
static const uint8_t format_word[] = { 'C', 'o', 'n', 'f', 'i', 'r', 'M' };
static const uint8_t nfc_aid[] = { 0xD2, 0x76, 0x00, 0x00, 0x85, 0x01, 0x01 };

const struct tg_span cipurse_delivery_key = { delivery_key, sizeof delivery_key };
const struct tg_span cipurse_format_word = { format_word, sizeof format_word };
const struct tg_span cipurse_nfc_aid = { nfc_aid, sizeof nfc_aid };

/* The specification that groups the commands is not public. Whoever has it corrects this table. */
static const struct cipurse_groups groups[] = {
    /* command, access group, SM group */
    { CIPURSE_READ_BINARY, CIPURSE_EF_READ, 1 },
    { CIPURSE_READ_RECORD, CIPURSE_EF_READ, 1 },
    { CIPURSE_READ_VALUE, CIPURSE_EF_READ, 1 },
    { CIPURSE_UPDATE_BINARY, CIPURSE_EF_UPDATE, 2 },
    { CIPURSE_UPDATE_RECORD, CIPURSE_EF_UPDATE, 2 },
    { CIPURSE_APPEND_RECORD, CIPURSE_EF_APPEND, 2 },
    { CIPURSE_DECREASE_VALUE, CIPURSE_EF_DECREASE, 2 },
    { CIPURSE_INCREASE_VALUE, CIPURSE_EF_INCREASE, 2 },
    { CIPURSE_LIMITED_INCREASE, CIPURSE_EF_LIMITED_INCREASE, 2 },
    { CIPURSE_LIMITED_DECREASE, CIPURSE_EF_LIMITED_DECREASE, 2 },
    { CIPURSE_READ_ATTRIBUTES, CIPURSE_MAY_READ_ATTRIBUTES, 3 },
    { CIPURSE_UPDATE_ATTRIBUTES, CIPURSE_MAY_UPDATE_ATTRIBUTES, 4 },
    { CIPURSE_ACTIVATE_FILE, CIPURSE_DF_ACTIVATE, 1 },
    { CIPURSE_DEACTIVATE_FILE, CIPURSE_DF_DEACTIVATE, 1 },
    { CIPURSE_DELETE_FILE, CIPURSE_DF_CREATE_DELETE, 1 },
    { CIPURSE_FORMAT_ALL, CIPURSE_DF_CREATE_DELETE, 1 },
    { CIPURSE_UPDATE_KEY, CIPURSE_DF_UPDATE_KEY, 2 },
    { CIPURSE_UPDATE_KEY_ATTRIBUTES, CIPURSE_DF_KEY_ATTRIBUTES, 2 },
    { CIPURSE_CREATE_FILE, CIPURSE_DF_CREATE_DELETE, 4 },
    { CIPURSE_PERFORM_TRANSACTION, CIPURSE_DF_PERFORM, 0 },
};

const struct cipurse_groups *cipurse_groups_of(uint16_t code)
{
    for (size_t i = 0; i < TG_COUNT(groups); i++)
        if (groups[i].code == code)
            return &groups[i];
    return NULL;
}

unsigned cipurse_traits(uint8_t descriptor)
{
    static const uint8_t traits[] = {
        [CIPURSE_FD_BINARY] = CIPURSE_IS_BINARY,
        [CIPURSE_FD_LINEAR] = CIPURSE_IS_LINEAR,
        [CIPURSE_FD_CYCLIC] = CIPURSE_IS_CYCLIC,
        [CIPURSE_FD_VALUE] = CIPURSE_IS_VALUE,
        [CIPURSE_FD_BINARY_CTM] = CIPURSE_IS_BINARY | CIPURSE_IS_TRANSACTED,
        [CIPURSE_FD_LINEAR_CTM] = CIPURSE_IS_LINEAR | CIPURSE_IS_TRANSACTED,
        [CIPURSE_FD_CYCLIC_CTM] = CIPURSE_IS_CYCLIC | CIPURSE_IS_TRANSACTED,
        [CIPURSE_FD_VALUE_CTM] = CIPURSE_IS_VALUE | CIPURSE_IS_TRANSACTED,
        [CIPURSE_FD_KEYS] = CIPURSE_IS_KEYS,
        [CIPURSE_FD_ADF] = CIPURSE_IS_DF | CIPURSE_IS_TRANSACTED,
        [CIPURSE_FD_SAM_ADF] = CIPURSE_IS_DF | CIPURSE_IS_TRANSACTED,
        [CIPURSE_FD_PXSE] = CIPURSE_IS_DF | CIPURSE_IS_TRANSACTED,
    };

    return descriptor < sizeof traits ? traits[descriptor] : 0;
}

static size_t key_count_of(const struct cipurse_rights *rights)
{
    return rights->key_count <= CIPURSE_KEYS_MAX ? rights->key_count : 0;
}

static void put_rules(struct tg_writer *out, const struct cipurse_rights *rights)
{
    out->spoiled = out->spoiled || rights->key_count > CIPURSE_KEYS_MAX;
    tg_put_u16(out, rights->smr);
    tg_put_bytes(out, rights->art, 1 + key_count_of(rights));
}

static void get_rules(struct tg_reader *in, struct cipurse_rights *rights)
{
    in->spoiled = in->spoiled || rights->key_count > CIPURSE_KEYS_MAX;
    rights->smr = tg_get_u16(in);
    tg_get_bytes(in, rights->art, 1 + key_count_of(rights));
}

void cipurse_put_rights(struct tg_writer *out, const struct cipurse_rights *rights)
{
    tg_put_u8(out, rights->key_count);
    put_rules(out, rights);
}

void cipurse_get_rights(struct tg_reader *in, struct cipurse_rights *rights)
{
    *rights = (struct cipurse_rights){ .key_count = tg_get_u8(in) };
    get_rules(in, rights);
}

struct cipurse_key cipurse_key_of(const uint8_t value[CIPURSE_KEY_SIZE])
{
    struct cipurse_key key = { .security = CIPURSE_KEY_CHANGEABLE };

    memcpy(key.value, value, sizeof key.value);
    cipurse_kvv(key.value, key.kvv);
    return key;
}

static void put_algorithm(struct tg_writer *out)
{
    tg_put_u8(out, CIPURSE_KEY_SIZE);
    tg_put_u8(out, CIPURSE_ALGORITHM_AES);
}

static void get_algorithm(struct tg_reader *in)
{
    if (tg_get_u16(in) != (CIPURSE_KEY_SIZE << 8 | CIPURSE_ALGORITHM_AES))
        in->spoiled = true;
}

void cipurse_put_key_update(struct tg_writer *out, const struct cipurse_key *key)
{
    tg_put_u8(out, key->info);
    put_algorithm(out);
    tg_put_span(out, TG_SPAN(key->value));
    tg_put_span(out, TG_SPAN(key->kvv));
}

bool cipurse_parse_key_update(struct tg_span data, struct cipurse_key *key)
{
    struct tg_reader in = tg_reader_of(data);

    key->info = tg_get_u8(&in);
    get_algorithm(&in);
    tg_get_bytes(&in, key->value, sizeof key->value);
    tg_get_bytes(&in, key->kvv, sizeof key->kvv);
    return tg_reader_done(&in);
}

static void put_dgi(struct tg_writer *out, uint16_t tag, const struct tg_writer *value)
{
    out->spoiled = out->spoiled || value->spoiled;
    tg_put_u16(out, tag);
    tg_put_u8(out, (uint8_t)value->size);
    tg_put_span(out, tg_written(value));
}

static struct tg_span get_dgi(struct tg_reader *in, uint16_t tag)
{
    if (tg_get_u16(in) != tag)
        in->spoiled = true;
    return tg_get_span(in, tg_get_u8(in));
}

static void put_df_start(struct tg_writer *out, const struct cipurse_adf *adf)
{
    tg_put_u8(out, adf->descriptor);
    tg_put_u8(out, adf->type);
    tg_put_u16(out, adf->fid);
    tg_put_u8(out, adf->ef_limit);
    tg_put_u8(out, adf->sfid_limit);
    tg_put_u8(out, adf->rights.key_count);
    if (adf->rights.key_count > 0)
        put_rules(out, &adf->rights);
}

static void get_df_start(struct tg_reader *in, struct cipurse_adf *adf)
{
    *adf = (struct cipurse_adf){ .rights.art = { CIPURSE_MAY_ALL } };
    adf->descriptor = tg_get_u8(in);
    adf->type = tg_get_u8(in);
    adf->fid = tg_get_u16(in);
    adf->ef_limit = tg_get_u8(in);
    adf->sfid_limit = tg_get_u8(in);
    adf->rights.key_count = tg_get_u8(in);
    if (adf->rights.key_count > 0)
        get_rules(in, &adf->rights);
}

void cipurse_put_adf_head(struct tg_writer *out, const struct cipurse_adf *adf)
{
    put_df_start(out, adf);
    for (size_t i = 0; i < key_count_of(&adf->rights); i++) {
        tg_put_u8(out, adf->keys[i].security);
        put_algorithm(out);
    }
}

void cipurse_put_fcp(struct tg_writer *out, const struct cipurse_adf *adf)
{
    uint8_t bytes[INT8_MAX];
    struct tg_writer fcp = TG_WRITER(bytes);

    if (adf->aid.size > 0)
        tg_put_tlv(&fcp, CIPURSE_TAG_AID, adf->aid);
    if (adf->proprietary.size > 0)
        tg_put_tlv(&fcp, CIPURSE_TAG_PROPRIETARY, adf->proprietary);
    if (adf->pxse.size > 0)
        tg_put_tlv(&fcp, CIPURSE_TAG_PXSE, adf->pxse);
    out->spoiled = out->spoiled || fcp.spoiled;
    tg_put_tlv(out, CIPURSE_TAG_FCP, tg_written(&fcp));
}

/* Nothing in an FCP is long enough to need more than one byte for its tag or its length. */
static void get_fcp(struct tg_reader *in, struct cipurse_adf *adf)
{
    bool sound = tg_get_u8(in) == CIPURSE_TAG_FCP;
    struct tg_reader fcp = tg_reader_of(tg_get_span(in, tg_get_u8(in)));

    while (sound && fcp.rest.size > 0) {
        uint8_t tag = tg_get_u8(&fcp);
        struct tg_span value = tg_get_span(&fcp, tg_get_u8(&fcp));

        if (tag == CIPURSE_TAG_AID)
            adf->aid = value;
        else if (tag == CIPURSE_TAG_PROPRIETARY)
            adf->proprietary = value;
        else if (tag == CIPURSE_TAG_PXSE)
            adf->pxse = value;
        else
            fcp.spoiled = true;
        sound = !fcp.spoiled;
    }
    in->spoiled = in->spoiled || !sound;
}

void cipurse_put_adf(struct tg_writer *out, const struct cipurse_adf *adf)
{
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer value = TG_WRITER(bytes);

    cipurse_put_adf_head(&value, adf);
    cipurse_put_fcp(&value, adf);
    put_dgi(out, CIPURSE_DGI_ADF, &value);
    value = TG_WRITER(bytes);
    for (size_t i = 0; i < key_count_of(&adf->rights); i++) {
        tg_put_span(&value, TG_SPAN(adf->keys[i].value));
        tg_put_u8(&value, adf->keys[i].info);
        tg_put_span(&value, TG_SPAN(adf->keys[i].kvv));
    }
    if (value.size > 0)
        put_dgi(out, CIPURSE_DGI_KEYS, &value);
    tg_wipe(bytes, sizeof bytes);
}

bool cipurse_parse_adf(struct tg_span data, struct cipurse_adf *adf)
{
    struct tg_reader in = tg_reader_of(data);
    struct tg_reader head = tg_reader_of(get_dgi(&in, CIPURSE_DGI_ADF));

    get_df_start(&head, adf);
    size_t count = key_count_of(&adf->rights);
    struct tg_reader keys = tg_reader_of(count > 0 ? get_dgi(&in, CIPURSE_DGI_KEYS) : TG_NO_BYTES);

    for (struct cipurse_key *key = adf->keys; key < adf->keys + count; key++) {
        key->security = tg_get_u8(&head);
        get_algorithm(&head);
        tg_get_bytes(&keys, key->value, sizeof key->value);
        key->info = tg_get_u8(&keys);
        tg_get_bytes(&keys, key->kvv, sizeof key->kvv);
    }
    get_fcp(&head, adf);
    return tg_reader_done(&head) && tg_reader_done(&keys) && tg_reader_done(&in);
}

void cipurse_put_df_attributes(struct tg_writer *out, const struct cipurse_adf *adf)
{
    put_df_start(out, adf);
    for (size_t i = 0; i < key_count_of(&adf->rights); i++) {
        tg_put_u8(out, adf->keys[i].info);
        put_algorithm(out);
        tg_put_u8(out, adf->keys[i].security);
        tg_put_span(out, TG_SPAN(adf->keys[i].kvv));
    }
    cipurse_put_fcp(out, adf);
}

void cipurse_get_df_attributes(struct tg_reader *in, struct cipurse_adf *adf)
{
    get_df_start(in, adf);
    for (size_t i = 0; i < key_count_of(&adf->rights); i++) {
        adf->keys[i].info = tg_get_u8(in);
        get_algorithm(in);
        adf->keys[i].security = tg_get_u8(in);
        tg_get_bytes(in, adf->keys[i].kvv, sizeof adf->keys[i].kvv);
    }
    get_fcp(in, adf);
}

void cipurse_put_ef_attributes(struct tg_writer *out, const struct cipurse_ef *ef)
{
    tg_put_u8(out, ef->descriptor);
    tg_put_u8(out, ef->sfid);
    tg_put_u16(out, ef->fid);
    tg_put_u16(out, ef->size);
    cipurse_put_rights(out, &ef->rights);
}

void cipurse_put_ef(struct tg_writer *out, const struct cipurse_ef *ef)
{
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer value = TG_WRITER(bytes);

    cipurse_put_ef_attributes(&value, ef);
    put_dgi(out, CIPURSE_DGI_EF, &value);
}

bool cipurse_parse_ef(struct tg_span data, struct cipurse_ef *ef)
{
    struct tg_reader in = tg_reader_of(data);
    struct tg_reader fields = tg_reader_of(get_dgi(&in, CIPURSE_DGI_EF));

    *ef = (struct cipurse_ef){ .rights.art = { CIPURSE_MAY_ALL } };
    ef->descriptor = tg_get_u8(&fields);
    ef->sfid = tg_get_u8(&fields);
    ef->fid = tg_get_u16(&fields);
    ef->size = tg_get_u16(&fields);
    if (fields.rest.size > 0)
        cipurse_get_rights(&fields, &ef->rights);
    return tg_reader_done(&fields) && tg_reader_done(&in);
}

void cipurse_put_value(struct tg_writer *out, const struct cipurse_value *record)
{
    tg_put_u32(out, (uint32_t)record->value);
    tg_put_u32(out, (uint32_t)record->maximum);
    tg_put_u32(out, (uint32_t)record->minimum);
}

void cipurse_get_value(struct tg_reader *in, struct cipurse_value *record)
{
    record->value = (int32_t)tg_get_u32(in);
    record->maximum = (int32_t)tg_get_u32(in);
    record->minimum = (int32_t)tg_get_u32(in);
}

void cipurse_put_id_info(struct tg_writer *out, const struct cipurse_id_info *info)
{
    tg_put_u16(out, info->version);
    tg_put_u8(out, info->features);
    tg_put_u8(out, info->profiles);
    tg_put_fill(out, 0, ID_INFO_RESERVED);
    tg_put_span(out, TG_SPAN(info->chip_id));
    tg_put_fill(out, 0, ID_INFO_MAKER_DATA);
    tg_put_span(out, TG_SPAN(info->software));
    tg_put_span(out, TG_SPAN(info->product));
}

bool cipurse_parse_id_info(struct tg_span file, struct cipurse_id_info *info)
{
    struct tg_reader in = tg_reader_of(file);

    info->version = tg_get_u16(&in);
    info->features = tg_get_u8(&in);
    info->profiles = tg_get_u8(&in);
    tg_get_span(&in, ID_INFO_RESERVED);
    tg_get_bytes(&in, info->chip_id, sizeof info->chip_id);
    tg_get_span(&in, ID_INFO_MAKER_DATA);
    tg_get_bytes(&in, info->software, sizeof info->software);
    tg_get_bytes(&in, info->product, sizeof info->product);
    return tg_reader_done(&in);
}
