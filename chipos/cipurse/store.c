#include "chipos/cipurse/store.h"

#include <string.h>

bool cipurse_file_is(const struct cipurse_file *file, unsigned any_of_traits)
{
    return (cipurse_traits(file->descriptor) & any_of_traits) != 0;
}

uint16_t cipurse_file_fid(const struct cipurse_file *file)
{
    return (uint16_t)TG_LOAD(file->fid);
}

bool cipurse_file_is_predefined(const struct cipurse_file *file)
{
    uint16_t fid = cipurse_file_fid(file);

    return fid == CIPURSE_FID_FILELIST || fid == CIPURSE_FID_ID_INFO ||
           (fid == CIPURSE_FID_IO_CONFIG && file->home == CIPURSE_HOME_MF);
}

struct tg_span cipurse_file_body(const struct cipurse_file *file)
{
    return tg_span_of(file->body, TG_LOAD(file->size));
}

size_t cipurse_file_stride(const struct cipurse_file *file)
{
    return cipurse_file_is(file, CIPURSE_IS_VALUE) ? CIPURSE_VALUE_PLACE : file->record_size;
}

struct tg_span cipurse_file_record(const struct cipurse_file *file, size_t number)
{
    if (!cipurse_file_is(file, CIPURSE_HAS_RECORDS) || number < 1 || number > file->records_used)
        return TG_NO_BYTES;
    return tg_span_of(file->body + (number - 1) * cipurse_file_stride(file), file->record_size);
}

struct cipurse_rights cipurse_file_rights(const struct cipurse_file *file)
{
    struct cipurse_rights rights = {
        .key_count = file->rights.key_count,
        .smr = (uint16_t)TG_LOAD(file->rights.smr),
    };

    memcpy(rights.art, file->rights.art, 1U + rights.key_count);
    return rights;
}

void cipurse_file_set_rights(struct cipurse_file *file, const struct cipurse_rights *rights)
{
    file->rights.key_count = rights->key_count;
    TG_STORE(file->rights.smr, rights->smr);
    memcpy(file->rights.art, rights->art, sizeof rights->art);
}

const struct cipurse_directory *cipurse_directory_of(const struct cipurse_file *df)
{
    return (const struct cipurse_directory *)df->body;
}

struct cipurse_directory *cipurse_directory_to_change(struct cipurse_file *df)
{
    return (struct cipurse_directory *)df->body;
}

struct tg_span cipurse_directory_aid(const struct cipurse_file *df)
{
    return tg_span_of(cipurse_directory_of(df)->aid, cipurse_directory_of(df)->aid_size);
}

void cipurse_directory_describe(const struct cipurse_file *df, struct cipurse_adf *adf)
{
    const struct cipurse_directory *directory = cipurse_directory_of(df);

    *adf = (struct cipurse_adf){
        .descriptor = df->descriptor,
        .type = directory->type,
        .fid = cipurse_file_fid(df),
        .ef_limit = directory->ef_limit,
        .sfid_limit = directory->sfid_limit,
        .rights = cipurse_file_rights(df),
        .aid = cipurse_directory_aid(df),
        .proprietary = tg_span_of(directory->proprietary, directory->proprietary_size),
        .pxse = tg_span_of(directory->pxse, directory->pxse_size),
    };
    memcpy(adf->keys, directory->keys, sizeof adf->keys);
}

bool cipurse_directory_is_registered(const struct cipurse_file *df, struct tg_span pxse)
{
    const struct cipurse_directory *directory = cipurse_directory_of(df);

    return cipurse_file_is(df, CIPURSE_IS_DF) &&
           tg_span_equal(tg_span_of(directory->pxse, directory->pxse_size), pxse);
}

static size_t length_of(const struct cipurse_file *file)
{
    return sizeof *file + TG_LOAD(file->size);
}

static bool directory_is_sound(const struct cipurse_file *df)
{
    const struct cipurse_directory *directory = cipurse_directory_of(df);

    return TG_LOAD(df->size) == sizeof *directory && directory->aid_size <= CIPURSE_AID_MAX &&
           directory->pxse_size <= CIPURSE_AID_MAX &&
           directory->proprietary_size <= CIPURSE_PROPRIETARY_MAX;
}

static bool records_are_sound(const struct cipurse_file *file)
{
    if (cipurse_file_is(file, CIPURSE_IS_VALUE) && file->record_size != CIPURSE_VALUE_RECORD_SIZE)
        return false;
    return file->record_size > 0 && file->record_count > 0 &&
           file->records_used <= file->record_count &&
           TG_LOAD(file->size) == file->record_count * cipurse_file_stride(file);
}

static bool is_sound(const struct cipurse_file *file, size_t room)
{
    if (room < sizeof *file || room < length_of(file) || file->rights.key_count > CIPURSE_KEYS_MAX)
        return false;
    unsigned traits = cipurse_traits(file->descriptor);

    if (traits & CIPURSE_IS_DF)
        return directory_is_sound(file);
    if (traits & CIPURSE_HAS_RECORDS)
        return records_are_sound(file);
    return (traits & (CIPURSE_IS_BINARY | CIPURSE_IS_KEYS)) != 0;
}

static size_t end_of(struct cipurse_store store, const struct cipurse_file *file)
{
    return file ? (size_t)((const uint8_t *)file - store.bytes) + length_of(file) : 0;
}

struct cipurse_file *cipurse_store_next(struct cipurse_store store,
                                        const struct cipurse_file *previous)
{
    size_t start = end_of(store, previous);
    struct cipurse_file *file = (struct cipurse_file *)(store.bytes + start);

    return is_sound(file, store.size - start) ? file : NULL;
}

struct cipurse_file *cipurse_store_df(struct cipurse_store store, uint8_t home)
{
    struct cipurse_file *file = NULL;

    while ((file = cipurse_store_next(store, file)))
        if (file->home == home && cipurse_file_is(file, CIPURSE_IS_DF))
            break;
    return file;
}

struct cipurse_file *cipurse_store_df_by_fid(struct cipurse_store store, uint16_t fid)
{
    struct cipurse_file *file = NULL;

    while ((file = cipurse_store_next(store, file)))
        if (cipurse_file_is(file, CIPURSE_IS_DF) && cipurse_file_fid(file) == fid)
            break;
    return file;
}

struct cipurse_file *cipurse_store_df_by_aid(struct cipurse_store store, struct tg_span aid)
{
    struct cipurse_file *file = NULL;

    while (aid.size > 0 && (file = cipurse_store_next(store, file)))
        if (cipurse_file_is(file, CIPURSE_IS_DF) && tg_span_equal(cipurse_directory_aid(file), aid))
            break;
    return file;
}

struct cipurse_file *cipurse_store_ef(struct cipurse_store store, uint8_t home, uint16_t fid)
{
    struct cipurse_file *file = NULL;

    while ((file = cipurse_store_next(store, file)))
        if (file->home == home && !cipurse_file_is(file, CIPURSE_IS_DF) &&
            cipurse_file_fid(file) == fid)
            break;
    return file;
}

struct cipurse_file *cipurse_store_ef_by_sfid(struct cipurse_store store, uint8_t home,
                                              uint8_t sfid)
{
    struct cipurse_file *file = NULL;

    while (sfid != 0 && (file = cipurse_store_next(store, file)))
        if (file->home == home && !cipurse_file_is(file, CIPURSE_IS_DF) && file->sfid == sfid)
            break;
    return file;
}

struct cipurse_file *cipurse_store_twin(struct cipurse_store store, const struct cipurse_file *file)
{
    struct cipurse_file *twin = NULL;

    /* Sizes are compared too, so that a place in the one is a place in the other. */
    while ((twin = cipurse_store_next(store, twin)))
        if (memcmp(twin, file, offsetof(struct cipurse_file, records_used)) == 0)
            break;
    return twin;
}

size_t cipurse_store_free(struct cipurse_store store)
{
    const struct cipurse_file *file = NULL;
    size_t used = 0;

    while ((file = cipurse_store_next(store, file)))
        used += length_of(file);
    return store.size - used;
}

struct cipurse_file *cipurse_store_add(struct cipurse_store store,
                                       const struct cipurse_file *header)
{
    size_t room = cipurse_store_free(store);
    struct cipurse_file *file = (struct cipurse_file *)(store.bytes + store.size - room);

    if (room < length_of(header))
        return NULL;
    memset(file, 0, room);
    *file = *header;
    return file;
}

void cipurse_store_remove(struct cipurse_store store, struct cipurse_file *file)
{
    size_t length = length_of(file);
    size_t end = end_of(store, file);

    memmove(file, store.bytes + end, store.size - end);
    memset(store.bytes + store.size - length, 0, length);
}
