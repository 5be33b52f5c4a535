/* Making files: the MF at the factory, and CREATE_FILE. */
#include <string.h>

#include "chipos/cipurse/internal.h"
#include "core/crypto.h"

enum {
    VERSION = 0x0200,
    FEATURES = 0x05, /* personalisation by files, and transactions */
    PROFILES = 0x07, /* L, S and T */
    NO_MAKER = 0xFF, /* ISO 7816-6 gives it to nobody */
    ADF_TYPE_OPTIONS = CIPURSE_PXSE_SELECTS | CIPURSE_PXSE_SHOWS_FCP,
    ADF_SIZE = sizeof(struct cipurse_file) + sizeof(struct cipurse_directory),
    PREDEFINED_SIZE = 2 * sizeof(struct cipurse_file) + CIPURSE_ID_INFO_SIZE,
};

static uint8_t record_count_of(const struct cipurse_ef *ef)
{
    return (uint8_t)(ef->size >> 8);
}

static uint8_t record_size_of(const struct cipurse_ef *ef)
{
    return (uint8_t)ef->size;
}

static void make_header(struct cipurse_file *header, uint8_t home, const struct cipurse_ef *ef)
{
    *header = (struct cipurse_file){ .descriptor = ef->descriptor, .home = home, .sfid = ef->sfid };
    TG_STORE(header->fid, ef->fid);
    TG_STORE(header->size, ef->size);
    cipurse_file_set_rights(header, &ef->rights);
    if (cipurse_file_is(header, CIPURSE_HAS_RECORDS)) {
        header->record_count = record_count_of(ef);
        header->record_size = record_size_of(ef);
        header->records_used =
            cipurse_file_is(header, CIPURSE_IS_CYCLIC) ? 0 : header->record_count;
        TG_STORE(header->size, (uint32_t)(header->record_count * cipurse_file_stride(header)));
    }
}

static void copy_field(uint8_t *field, uint8_t *size, struct tg_span value)
{
    *size = (uint8_t)value.size;
    if (value.size > 0)
        memcpy(field, value.data, value.size);
}

/* The caller has made sure of the room, here and in add_predefined. */
static void add_df(struct cipurse_store store, uint8_t home, const struct cipurse_adf *adf)
{
    struct cipurse_file header = { .descriptor = adf->descriptor, .home = home };

    TG_STORE(header.fid, adf->fid);
    TG_STORE(header.size, sizeof(struct cipurse_directory));
    cipurse_file_set_rights(&header, &adf->rights);
    struct cipurse_directory *directory =
        cipurse_directory_to_change(cipurse_store_add(store, &header));

    directory->type = adf->type;
    directory->ef_limit = adf->ef_limit;
    directory->sfid_limit = adf->sfid_limit;
    copy_field(directory->aid, &directory->aid_size, adf->aid);
    copy_field(directory->pxse, &directory->pxse_size, adf->pxse);
    copy_field(directory->proprietary, &directory->proprietary_size, adf->proprietary);
    memcpy(directory->keys, adf->keys, adf->rights.key_count * sizeof adf->keys[0]);
}

/* Anyone may read them, and whoever may change the DF's attributes may change theirs. */
static void add_predefined(struct cipurse_store store, uint8_t home, const struct cipurse_adf *adf,
                           const uint8_t id_info[CIPURSE_ID_INFO_SIZE])
{
    struct cipurse_ef ef = { CIPURSE_FD_BINARY, CIPURSE_SFID_FILELIST, CIPURSE_FID_FILELIST, 0,
                             adf->rights };
    struct cipurse_file header;

    for (size_t i = 0; i <= ef.rights.key_count; i++)
        ef.rights.art[i] = (ef.rights.art[i] & CIPURSE_MAY_UPDATE_ATTRIBUTES) | CIPURSE_EF_READ |
                           CIPURSE_MAY_READ_ATTRIBUTES;
    make_header(&header, home, &ef);
    cipurse_store_add(store, &header);
    ef.sfid = CIPURSE_SFID_ID_INFO;
    ef.fid = CIPURSE_FID_ID_INFO;
    ef.size = CIPURSE_ID_INFO_SIZE;
    make_header(&header, home, &ef);
    memcpy(cipurse_store_add(store, &header)->body, id_info, CIPURSE_ID_INFO_SIZE);
}

void cipurse_os_manufacture(struct cipurse_os *os)
{
    struct cipurse_store store = cipurse_os_memory(os);
    struct cipurse_id_info info = { VERSION, FEATURES, PROFILES, .software = { 1 } };
    uint8_t id_info[CIPURSE_ID_INFO_SIZE];
    struct tg_writer out = TG_WRITER(id_info);
    struct cipurse_adf mf = {
        .descriptor = CIPURSE_FD_ADF,
        .fid = CIPURSE_FID_MF,
        .ef_limit = CIPURSE_EFS_MAX,
        .sfid_limit = CIPURSE_SFID_MAX,
        .rights = { .key_count = CIPURSE_KEYS_MAX, .art = { CIPURSE_MAY_ALL, CIPURSE_MAY_ALL } },
    };
    struct cipurse_ef config = { CIPURSE_FD_BINARY, 0, CIPURSE_FID_IO_CONFIG,
                                 CIPURSE_IO_CONFIG_SIZE, mf.rights };
    struct cipurse_file header;

    /* An issuer who replaces key 1 must not be left with seven more that everyone knows. */
    for (size_t i = 0; i < CIPURSE_KEYS_MAX; i++) {
        mf.keys[i] = cipurse_key_of(cipurse_delivery_key.data);
        if (i > 0)
            mf.keys[i].security |= CIPURSE_KEY_INVALID;
    }
    tg_random_fill(os->chip->random, info.chip_id, sizeof info.chip_id);
    info.chip_id[0] = NO_MAKER;
    memcpy(info.product, os->product->name, sizeof info.product);
    cipurse_put_id_info(&out, &info);
    add_df(store, CIPURSE_HOME_MF, &mf);
    add_predefined(store, CIPURSE_HOME_MF, &mf, id_info);
    make_header(&header, CIPURSE_HOME_MF, &config);
    cipurse_store_add(store, &header);
}

/* By ISO 7816-4. */
static bool is_reserved(uint16_t fid)
{
    return fid == 0x0000 || fid == 0x3FFF || fid == 0xFFFF;
}

static uint16_t check_fid(const struct cipurse_os *os, uint16_t fid)
{
    const struct cipurse_file *df = cipurse_store_df_by_fid(cipurse_os_view(os), fid);
    uint8_t home = os->session->home;

    if (is_reserved(fid))
        return TG_SW_WRONG_DATA;
    if (fid == CIPURSE_FID_MF || fid == CIPURSE_FID_FILELIST || fid == CIPURSE_FID_ID_INFO ||
        cipurse_os_ef(os, fid) || (df && (home == CIPURSE_HOME_MF || df->home == home)))
        return CIPURSE_SW_ID_IN_USE;
    return TG_SW_OK;
}

static bool type_is_known(const struct cipurse_os *os, const struct cipurse_adf *adf)
{
    unsigned profile = adf->type & ~(unsigned)ADF_TYPE_OPTIONS;

    if (adf->descriptor == CIPURSE_FD_PXSE)
        return adf->type == 0 && adf->rights.key_count == 0 && adf->pxse.size == 0;
    if (adf->descriptor == CIPURSE_FD_SAM_ADF)
        return os->product->is_sam;
    return adf->descriptor == CIPURSE_FD_ADF &&
           (profile == CIPURSE_PROFILE_L || profile == CIPURSE_PROFILE_S ||
            profile == CIPURSE_PROFILE_T);
}

static uint16_t check_registration(struct cipurse_store store, struct tg_span aid)
{
    const struct cipurse_file *pxse = cipurse_store_df_by_aid(store, aid);
    const struct cipurse_file *file = NULL;
    size_t members = 0;

    if (!pxse || pxse->descriptor != CIPURSE_FD_PXSE)
        return TG_SW_NO_FILE;
    while ((file = cipurse_store_next(store, file)))
        members += cipurse_directory_is_registered(file, aid);
    return members < cipurse_directory_of(pxse)->ef_limit ? TG_SW_OK : TG_SW_NO_SPACE;
}

static uint16_t check_adf(const struct cipurse_os *os, const struct cipurse_adf *adf)
{
    if (!type_is_known(os, adf) || !cipurse_rights_are_sound(&adf->rights, CIPURSE_KEYS_MAX) ||
        adf->ef_limit > CIPURSE_EFS_MAX || adf->sfid_limit > CIPURSE_EFS_MAX ||
        adf->aid.size < CIPURSE_AID_MIN || adf->aid.size > CIPURSE_AID_MAX ||
        adf->proprietary.size > CIPURSE_PROPRIETARY_MAX)
        return TG_SW_WRONG_DATA;
    if (cipurse_store_df_by_aid(cipurse_os_memory(os), adf->aid))
        return CIPURSE_SW_AID_IN_USE;
    uint16_t sw = check_fid(os, adf->fid);

    if (sw != TG_SW_OK || adf->pxse.size == 0)
        return sw;
    return check_registration(cipurse_os_memory(os), adf->pxse);
}

static uint16_t create_adf(struct cipurse_os *os, const struct cipurse_adf *adf)
{
    struct cipurse_store store = cipurse_os_memory(os);
    const struct cipurse_file *identity =
        cipurse_store_ef(store, CIPURSE_HOME_MF, CIPURSE_FID_ID_INFO);
    bool is_bare = adf->descriptor == CIPURSE_FD_PXSE || tg_span_equal(adf->aid, cipurse_nfc_aid);
    uint16_t sw = check_adf(os, adf);
    uint8_t home = 1;

    if (sw != TG_SW_OK)
        return sw;
    if (!identity || cipurse_file_body(identity).size != CIPURSE_ID_INFO_SIZE)
        return TG_SW_MEMORY_FAILURE;
    while (home <= CIPURSE_ADFS_MAX && cipurse_store_df(store, home))
        home++;
    if (home > CIPURSE_ADFS_MAX ||
        cipurse_store_free(store) < ADF_SIZE + (is_bare ? 0U : PREDEFINED_SIZE))
        return TG_SW_NO_SPACE;
    add_df(store, home, adf);
    if (!is_bare)
        add_predefined(store, home, adf, identity->body);
    /* Nothing but SELECT works in a PxSE, so the MF stays current. */
    cipurse_os_enter(os, adf->descriptor == CIPURSE_FD_PXSE ? CIPURSE_HOME_MF : home);
    return TG_SW_OK;
}

uint16_t cipurse_os_deliver_adf(struct cipurse_os *os, const struct cipurse_adf *adf)
{
    os->session->home = CIPURSE_HOME_MF;
    return create_adf(os, adf);
}

static bool shape_is_allowed(const struct cipurse_os *os, const struct cipurse_ef *ef)
{
    unsigned traits = cipurse_traits(ef->descriptor);
    size_t count = record_count_of(ef);
    size_t size = record_size_of(ef);

    if (traits & CIPURSE_IS_BINARY || (traits & CIPURSE_IS_KEYS && os->product->is_sam))
        return ef->size >= 1 && ef->size <= CIPURSE_BINARY_MAX;
    if (traits & CIPURSE_IS_VALUE && size != CIPURSE_VALUE_RECORD_SIZE)
        return false;
    return traits & CIPURSE_HAS_RECORDS && count >= 1 && count <= CIPURSE_RECORDS_MAX &&
           size >= 1 && size <= CIPURSE_RECORD_MAX && count * size <= CIPURSE_RECORD_FILE_MAX;
}

static bool has_place_for(const struct cipurse_os *os, const struct cipurse_ef *ef)
{
    const struct cipurse_directory *directory = cipurse_directory_of(cipurse_os_df(os));
    const struct cipurse_file *file = NULL;
    size_t efs = 0;
    size_t sfids = 0;

    while ((file = cipurse_store_next(cipurse_os_view(os), file))) {
        if (file->home != os->session->home || cipurse_file_is(file, CIPURSE_IS_DF) ||
            cipurse_file_is_predefined(file))
            continue;
        efs++;
        sfids += file->sfid != 0;
    }
    return efs < directory->ef_limit && (ef->sfid == 0 || sfids < directory->sfid_limit);
}

static uint16_t create_ef(struct cipurse_os *os, const struct cipurse_ef *ef, bool at_once)
{
    static const struct cipurse_value unlimited = { 0, INT32_MAX, INT32_MIN };
    struct cipurse_store store = cipurse_os_view(os);
    struct cipurse_file header;

    if (!shape_is_allowed(os, ef) || ef->sfid > CIPURSE_SFID_MAX ||
        !cipurse_rights_are_sound(&ef->rights, cipurse_os_df(os)->rights.key_count))
        return TG_SW_WRONG_DATA;
    make_header(&header, os->session->home, ef);
    uint16_t sw = check_fid(os, ef->fid);

    if (sw != TG_SW_OK)
        return sw;
    if (cipurse_store_ef_by_sfid(store, header.home, ef->sfid))
        return CIPURSE_SW_ID_IN_USE;
    if (!has_place_for(os, ef) || cipurse_store_free(store) < sizeof header + TG_LOAD(header.size))
        return TG_SW_NO_SPACE;
    header.provisional = !at_once;
    struct cipurse_file *file = cipurse_store_add(at_once ? store : cipurse_os_draft(os), &header);

    for (size_t i = 1; cipurse_file_is(file, CIPURSE_IS_VALUE) && i <= file->record_count; i++)
        cipurse_file_reset_value(file, i, &unlimited);
    cipurse_os_select_ef(os, file);
    return TG_SW_OK;
}

uint16_t cipurse_os_deliver_ef(struct cipurse_os *os, const struct cipurse_ef *ef)
{
    return create_ef(os, ef, true);
}

static uint16_t receive_adf(const struct cipurse_call *call, struct cipurse_adf *adf)
{
    uint16_t sw = TG_SW_OK;

    if (!cipurse_parse_adf(call->apdu->data, adf))
        return TG_SW_WRONG_DATA;
    if (call->file->home != CIPURSE_HOME_MF)
        return TG_SW_UNSUPPORTED;
    for (size_t i = 0; i < adf->rights.key_count && sw == TG_SW_OK; i++)
        sw = cipurse_os_receive_key(call->os, call->apdu->p1, &adf->keys[i]);
    return sw == TG_SW_OK ? create_adf(call->os, adf) : sw;
}

uint16_t cipurse_run_create(const struct cipurse_call *call)
{
    struct cipurse_ef ef;
    struct cipurse_adf adf;

    if (call->apdu->p2 != 0)
        return CIPURSE_SW_WRONG_P1P2;
    if (cipurse_parse_ef(call->apdu->data, &ef))
        return call->apdu->p1 == 0 ? create_ef(call->os, &ef, false) : CIPURSE_SW_WRONG_P1P2;
    uint16_t sw = receive_adf(call, &adf);

    tg_wipe(&adf, sizeof adf);
    return sw;
}
