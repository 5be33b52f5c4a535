/*
 * How CIPURSE files lie in memory: one after another, each a header and a body. The list ends at
 * the first header that makes no sense, so a file that these functions return can be trusted to
 * lie within the store and to agree with its own sizes.
 */
#ifndef TG_CHIPOS_CIPURSE_STORE_H
#define TG_CHIPOS_CIPURSE_STORE_H

#include "core/scheme/cipurse_wire.h"

enum {
    CIPURSE_HOME_MF = 0,
    /* A value record is followed by the value before its last change, which a refund may reach. */
    CIPURSE_VALUE_PLACE = CIPURSE_VALUE_RECORD_SIZE + CIPURSE_AMOUNT_SIZE,
};

struct cipurse_stored_rights {
    uint8_t key_count;
    uint8_t smr[2];
    uint8_t art[1 + CIPURSE_KEYS_MAX];
};

struct cipurse_file {
    uint8_t descriptor;
    uint8_t home; /* the number that a DF shares with its EFs */
    uint8_t fid[2];
    uint8_t sfid;
    uint8_t size[2]; /* of the body */
    uint8_t record_size;
    uint8_t record_count;
    uint8_t records_used; /* fewer only in a cyclic file, whose newest comes first */
    uint8_t provisional;  /* created in the open transaction */
    struct cipurse_stored_rights rights;
    uint8_t body[];
};

/* The body of a DF. */
struct cipurse_directory {
    uint8_t type;
    uint8_t ef_limit;
    uint8_t sfid_limit;
    uint8_t deactivated;
    uint8_t aid_size;
    uint8_t aid[CIPURSE_AID_MAX];
    uint8_t pxse_size;
    uint8_t pxse[CIPURSE_AID_MAX];
    uint8_t proprietary_size;
    uint8_t proprietary[CIPURSE_PROPRIETARY_MAX];
    struct cipurse_key keys[CIPURSE_KEYS_MAX];
};

struct cipurse_store {
    uint8_t *bytes;
    size_t size;
};

/* Each returns NULL if there is none. `previous` is NULL for the first. */
struct cipurse_file *cipurse_store_next(struct cipurse_store store,
                                        const struct cipurse_file *previous);
struct cipurse_file *cipurse_store_df(struct cipurse_store store, uint8_t home);
struct cipurse_file *cipurse_store_df_by_fid(struct cipurse_store store, uint16_t fid);
struct cipurse_file *cipurse_store_df_by_aid(struct cipurse_store store, struct tg_span aid);
struct cipurse_file *cipurse_store_ef(struct cipurse_store store, uint8_t home, uint16_t fid);
struct cipurse_file *cipurse_store_ef_by_sfid(struct cipurse_store store, uint8_t home,
                                              uint8_t sfid);
/* The same file in another copy of the store. */
struct cipurse_file *cipurse_store_twin(struct cipurse_store store,
                                        const struct cipurse_file *file);

size_t cipurse_store_free(struct cipurse_store store);
/* With a zeroed body. NULL if it does not fit. */
struct cipurse_file *cipurse_store_add(struct cipurse_store store,
                                       const struct cipurse_file *header);
/* The files after it move. */
void cipurse_store_remove(struct cipurse_store store, struct cipurse_file *file);

bool cipurse_file_is(const struct cipurse_file *file, unsigned any_of_traits);
uint16_t cipurse_file_fid(const struct cipurse_file *file);
bool cipurse_file_is_predefined(const struct cipurse_file *file);
struct tg_span cipurse_file_body(const struct cipurse_file *file);
/* How far apart its records lie. */
size_t cipurse_file_stride(const struct cipurse_file *file);
/* Records count from 1. Empty if there is none. */
struct tg_span cipurse_file_record(const struct cipurse_file *file, size_t number);

struct cipurse_rights cipurse_file_rights(const struct cipurse_file *file);
void cipurse_file_set_rights(struct cipurse_file *file, const struct cipurse_rights *rights);

const struct cipurse_directory *cipurse_directory_of(const struct cipurse_file *df);
struct cipurse_directory *cipurse_directory_to_change(struct cipurse_file *df);
/* All that is known of a DF, its keys included, so its holder wipes it. */
void cipurse_directory_describe(const struct cipurse_file *df, struct cipurse_adf *adf);
bool cipurse_directory_is_registered(const struct cipurse_file *df, struct tg_span pxse);
struct tg_span cipurse_directory_aid(const struct cipurse_file *df);

#endif
