/* The E-card SAM's memory and session, and the handlers of its commands. */
#ifndef TG_SAM_EMUL_ECARD_INTERNAL_H
#define TG_SAM_EMUL_ECARD_INTERNAL_H

#include "chipos/chip.h"
#include "chipos/fs_access.h"
#include "core/scheme/ecard_wire.h"

enum {
    ECARD_FS_SIZE = 512,
    ECARD_KEY_PLACES = 12, /* in each of the MF and the application */
};

enum ecard_lock {
    ECARD_UNLOCKED,
    ECARD_LOCKED,
    ECARD_LOCKED_FOR_GOOD,
};

struct ecard_key {
    uint8_t size; /* 0 for a free place */
    uint8_t usage;
    uint8_t version;
    uint8_t algorithm;
    uint8_t failures; /* in a row */
    uint8_t value[PBOC_KEY_SIZE];
};

/* What has keys and a lock of its own: the MF, which also rules the DDF, and the application. */
struct ecard_domain {
    uint8_t lock;
    struct ecard_key keys[ECARD_KEY_PLACES];
};

struct ecard_memory {
    uint8_t fs[ECARD_FS_SIZE];
    struct ecard_domain mf;
    struct ecard_domain application;
    uint8_t terminal_counter[4];
    uint8_t mac2_failures; /* in a row */
};

/* What an INIT command leaves for the command that completes it. */
struct ecard_work {
    uint16_t awaits; /* that command's code; 0 if there is none */
    struct pboc_key key;
    struct pboc_transaction purchase;
    uint8_t sam_random[PBOC_RANDOM_SIZE];
    uint8_t key_type;
    uint8_t chain[TG_DES_BLOCK];
};

struct ecard_session {
    struct tg_selection selection;
    size_t record;      /* the current one; 0 for none */
    bool authenticated; /* in the current directory */
    bool challenged;    /* the last command was GET CHALLENGE */
    uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE];
    struct ecard_work work;
};

/* The SAM as one command sees it. */
struct ecard_sam {
    const struct tg_chip_context *chip;
    struct ecard_memory *memory;
    struct ecard_session *session;
    struct tg_fs fs;
    struct ecard_domain *domain; /* of the current directory */
};

typedef uint16_t ecard_handler(struct ecard_sam *sam, const struct tg_apdu *apdu,
                               struct tg_writer *out);

/* files.c */
void ecard_make_files(struct ecard_sam *sam);
struct ecard_domain *ecard_domain_of(const struct ecard_sam *sam, uint8_t directory);
/* Empty if the directory has no such file. */
struct tg_span ecard_file_body(const struct ecard_sam *sam, uint8_t directory, uint8_t sfi);
ecard_handler ecard_select, ecard_read, ecard_update;

/* keys.c */
enum {
    ECARD_ANY_VERSION = -1,
};

void ecard_make_keys(struct ecard_sam *sam);
/* In the current domain; NULL if there is none. */
struct ecard_key *ecard_find_key(const struct ecard_sam *sam, unsigned type, int version);
struct tg_span ecard_key_value(const struct ecard_key *key);
/* Checks a command's MAC under the maintenance key, and yields the data in front of it. */
uint16_t ecard_check_maintenance(struct ecard_sam *sam, const struct tg_apdu *apdu,
                                 struct tg_span *body);
ecard_handler ecard_get_challenge, ecard_authenticate, ecard_write_key, ecard_unblock;

/* des.c */
ecard_handler ecard_init_for_des, ecard_des_crypt;

/* transactions.c */
ecard_handler ecard_init_purchase, ecard_credit_purchase, ecard_init_identify,
    ecard_credit_identify, ecard_offline_cancel;

#endif
