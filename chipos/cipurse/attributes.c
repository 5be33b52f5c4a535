/* The attributes of files, and the keys of a DF. */
#include "chipos/cipurse/internal.h"
#include "core/crypto.h"

enum {
    KEY_SECURITY_BITS = CIPURSE_KEY_SELF_CHANGED | CIPURSE_KEY_CHANGEABLE | CIPURSE_KEY_NO_KEK |
                        CIPURSE_KEY_INVALID,
};

static void put_df(const struct cipurse_call *call)
{
    struct cipurse_adf adf;

    cipurse_directory_describe(call->file, &adf);
    cipurse_put_df_attributes(call->out, &adf);
    tg_wipe(&adf, sizeof adf);
    if (call->file->home == CIPURSE_HOME_MF) {
        tg_put_u24(call->out, (uint32_t)call->os->product->files_size);
        tg_put_u24(call->out, (uint32_t)cipurse_store_free(cipurse_os_view(call->os)));
    }
}

static void put_ef(const struct cipurse_call *call)
{
    const struct cipurse_file *file = call->file;
    uint8_t list_bytes[TG_ANSWER_MAX];
    struct tg_writer list = TG_WRITER(list_bytes);
    struct cipurse_ef ef = { file->descriptor, file->sfid, cipurse_file_fid(file),
                             (uint16_t)TG_LOAD(file->size), cipurse_file_rights(file) };

    if (cipurse_file_is(file, CIPURSE_HAS_RECORDS))
        ef.size = CIPURSE_RECORDS(file->record_count, file->record_size);
    if (ef.fid == CIPURSE_FID_FILELIST) {
        cipurse_os_put_file_list(call->os, &list);
        ef.size = (uint16_t)list.size;
    }
    cipurse_put_ef_attributes(call->out, &ef);
}

uint16_t cipurse_run_read_attributes(const struct cipurse_call *call)
{
    if (cipurse_file_is(call->file, CIPURSE_IS_DF))
        put_df(call);
    else
        put_ef(call);
    return TG_SW_OK;
}

static void set_proprietary(struct cipurse_file *df, struct tg_span value)
{
    struct cipurse_directory *directory = cipurse_directory_to_change(df);
    struct tg_writer field = TG_WRITER(directory->proprietary);

    tg_put_span(&field, value);
    tg_put_fill(&field, 0, sizeof directory->proprietary - value.size);
    directory->proprietary_size = (uint8_t)value.size;
}

uint16_t cipurse_run_update_attributes(const struct cipurse_call *call)
{
    struct tg_reader in = tg_reader_of(call->apdu->data);
    bool is_df = cipurse_file_is(call->file, CIPURSE_IS_DF);
    uint8_t key_count = cipurse_os_df(call->os)->rights.key_count;
    struct tg_span proprietary = TG_NO_BYTES;
    struct cipurse_rights rights;

    cipurse_get_rights(&in, &rights);
    bool has_proprietary = is_df && in.rest.size > 0;

    if (has_proprietary && tg_get_u8(&in) != CIPURSE_TAG_PROPRIETARY)
        return TG_SW_WRONG_DATA;
    if (has_proprietary)
        proprietary = tg_get_span(&in, tg_get_u8(&in));
    if (!tg_reader_done(&in) || !cipurse_rights_are_sound(&rights, key_count) ||
        proprietary.size > CIPURSE_PROPRIETARY_MAX)
        return TG_SW_WRONG_DATA;
    /* A DF keeps the keys that were left out; they just have no rights. */
    if (is_df)
        rights.key_count = key_count;
    struct cipurse_copies copies = cipurse_os_change(call->os, call->file);

    for (size_t i = 0; i < copies.count; i++) {
        cipurse_file_set_rights(copies.files[i], &rights);
        if (has_proprietary)
            set_proprietary(copies.files[i], proprietary);
    }
    return TG_SW_OK;
}

const struct cipurse_key *cipurse_os_key(const struct cipurse_os *os, uint8_t number)
{
    const struct cipurse_file *df = cipurse_store_df(cipurse_os_memory(os), os->session->home);

    if (!df || number < 1 || number > df->rights.key_count)
        return NULL;
    return &cipurse_directory_of(df)->keys[number - 1];
}

uint16_t cipurse_os_receive_key(const struct cipurse_os *os, uint8_t kek, struct cipurse_key *key)
{
    const struct cipurse_key *wrapper = cipurse_os_key(os, kek);
    uint8_t kvv[CIPURSE_KVV_SIZE];

    if (kek != 0 && !wrapper)
        return CIPURSE_SW_NO_KEY;
    if (wrapper && wrapper->security & (CIPURSE_KEY_NO_KEK | CIPURSE_KEY_INVALID))
        return CIPURSE_SW_KEY_INVALID;
    if (wrapper)
        tg_aes_ecb(TG_DECRYPT, TG_SPAN(wrapper->value), TG_SPAN(key->value), key->value);
    cipurse_kvv(key->value, kvv);
    return tg_secret_equal(TG_SPAN(kvv), TG_SPAN(key->kvv)) ? TG_SW_OK : TG_SW_WRONG_DATA;
}

static bool is_in_other_hands(const struct cipurse_call *call, const struct cipurse_key *key)
{
    return key->security & CIPURSE_KEY_SELF_CHANGED &&
           !(call->os->session->levels & 1U << (call->apdu->p2 - 1));
}

static struct cipurse_key *key_to_change(const struct cipurse_call *call)
{
    struct cipurse_file *df = cipurse_store_df(cipurse_os_draft(call->os), call->file->home);

    return &cipurse_directory_to_change(df)->keys[call->apdu->p2 - 1];
}

uint16_t cipurse_run_update_key(const struct cipurse_call *call)
{
    const struct cipurse_key *old = cipurse_os_key(call->os, call->apdu->p2);
    struct cipurse_key key;

    if (!old)
        return CIPURSE_SW_NO_KEY;
    if (!(old->security & CIPURSE_KEY_CHANGEABLE) || is_in_other_hands(call, old))
        return TG_SW_SECURITY;
    uint16_t sw = cipurse_parse_key_update(call->apdu->data, &key)
                      ? cipurse_os_receive_key(call->os, call->apdu->p1, &key)
                      : TG_SW_WRONG_DATA;

    if (sw == TG_SW_OK) {
        struct cipurse_key *place = key_to_change(call);

        key.security = place->security;
        *place = key;
    }
    tg_wipe(&key, sizeof key);
    return sw;
}

uint16_t cipurse_run_update_key_attributes(const struct cipurse_call *call)
{
    const struct cipurse_key *key = cipurse_os_key(call->os, call->apdu->p2);
    struct tg_reader in = tg_reader_of(call->apdu->data);
    uint8_t security = tg_get_u8(&in);

    if (call->apdu->p1 != 0)
        return CIPURSE_SW_WRONG_P1P2;
    if (!tg_reader_done(&in))
        return TG_SW_WRONG_LENGTH;
    if (!key)
        return CIPURSE_SW_NO_KEY;
    if (security & ~KEY_SECURITY_BITS)
        return TG_SW_WRONG_DATA;
    /* A frozen key stays frozen. */
    if (security & ~key->security & CIPURSE_KEY_CHANGEABLE || is_in_other_hands(call, key))
        return TG_SW_SECURITY;
    key_to_change(call)->security = security;
    return TG_SW_OK;
}
