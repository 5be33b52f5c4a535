/* What the parts of the CMC SAM share. Who may run a handler is in the table of sam.c. */
#ifndef TG_SAM_EMUL_CMC_INTERNAL_H
#define TG_SAM_EMUL_CMC_INTERNAL_H

#include "chipos/timecos_keys.h"
#include "core/scheme/cmc_admin.h"

enum {
    CMC_SAM_FILES_SIZE = 8000,
    CMC_SFI_MAX = 0x1F,
};

struct cmc_sam_memory {
    uint8_t type; /* 0 until it is set */
    uint8_t state;
    uint8_t uses_left[4]; /* or CMC_UNSET */
    uint8_t trp[4];       /* or CMC_UNSET */
    /* A free place has algorithm 0. */
    uint8_t diversifications[CMC_DIVERSIFICATIONS_MAX][CMC_DIVERSIFICATION_SIZE];
    uint8_t files[CMC_SAM_FILES_SIZE];
};

/* What a session has proved. All flags clear is the manual's IDLE. */
enum cmc_sam_flag {
    CMC_HAS_PIN1 = 1 << 0,
    CMC_HAS_PIN2 = 1 << 1,
    CMC_HAS_CHANNEL = 1 << 2,    /* the manual's AUTHENTICATED */
    CMC_HAS_MASTER_KEY = 1 << 3, /* by External Authentication */
    CMC_HAS_HANDSHAKE = 1 << 4,  /* Initialize Update awaits its External Authenticate */
    CMC_HAS_PURSE = 1 << 5,
};

/* The card in the field, as Verify Read Purse and the receipts since have shown it. */
struct cmc_sam_card {
    struct cmc_purse purse;
    struct cmc_counters counters;
    struct cmc_key read_key;
};

/* What a Compute command leaves for its Verify. */
struct cmc_sam_pending {
    struct cmc_terms terms;
    struct cmc_key session_key;
    struct cmc_key signing_key;
    uint8_t update_mac[2 * CMC_MAC_SIZE];
};

/* All that a refusal wipes. */
struct cmc_sam_work {
    unsigned flags;
    uint16_t previous; /* the code of the command before this one */
    struct cmc_channel channel;
    struct cmc_sam_card card;
    struct cmc_sam_pending pending;
};

struct cmc_sam_session {
    struct tg_timecos_session os;
    /* Counter and binding take effect at the power-up after they were set. */
    bool counting;
    uint32_t bound_trp;
    struct cmc_sam_work work;
};

/* The keys and PINs that one command has in hand. They are wiped when it ends, however it ends. */
struct cmc_sam_scratch {
    struct cmc_key_record master;
    struct cmc_key key;
    struct cmc_key key2;
    struct cmc_pin pin;
    uint8_t clear[CMC_SEALED_KEY_SIZE];
};

struct cmc_sam {
    struct cmc_sam_memory *memory;
    struct cmc_sam_session *session;
    struct cmc_sam_work *work;
    struct tg_timecos os;
    struct cmc_sam_scratch scratch;
};

typedef uint16_t cmc_sam_handler(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                 struct tg_writer *out);
/* The steps that the manual puts before the question of who may run the command. */
typedef uint16_t cmc_sam_check(struct cmc_sam *sam, const struct tg_apdu *apdu);

/* store.c: keys and PINs, in record files of the MF, and diversification data. */

bool cmc_sam_is_blocked(struct cmc_tries tries);
bool cmc_sam_has_key_file(const struct cmc_sam *sam, uint8_t sfi);
/* Into scratch.master. 6A82 if there is no such file, 6A80 if no such key. */
uint16_t cmc_sam_load_key(struct cmc_sam *sam, struct cmc_key_ref key);
uint16_t cmc_sam_save_key(struct cmc_sam *sam, uint8_t sfi);
/* Loads a key that is valid, unblocked and good for one of `uses`. A wrong use spends a try. */
uint16_t cmc_sam_use_key(struct cmc_sam *sam, struct cmc_key_ref key, unsigned uses);
/* The card's key, from scratch.master. */
uint16_t cmc_sam_diversify(const struct cmc_sam *sam, const uint8_t can[CMC_CAN_SIZE],
                           const uint8_t csn[CMC_CSN_SIZE], struct cmc_key_ref card_key,
                           struct cmc_key *key);
/* Into and from scratch.pin. */
bool cmc_sam_load_pin(struct cmc_sam *sam, uint8_t number);
uint16_t cmc_sam_save_pin(struct cmc_sam *sam, uint8_t number);
/* False for a free place. */
bool cmc_sam_diversification_at(const struct cmc_sam *sam, size_t place,
                                struct cmc_diversification *record);
bool cmc_sam_find_diversification(const struct cmc_sam *sam, uint8_t id,
                                  struct cmc_diversification *record);

/* channel.c */
cmc_sam_handler cmc_sam_get_challenge, cmc_sam_authenticate_key, cmc_sam_initialize_update,
    cmc_sam_get_host_cryptogram, cmc_sam_external_authenticate;
/* The flags that count now. */
unsigned cmc_sam_flags(const struct cmc_sam *sam);
/* Key 00 of the MF, unless it is blocked. */
uint16_t cmc_sam_master_key(const struct cmc_sam *sam, struct tg_timecos_key *key);
/* Uses it up. False unless there is one, of 8 bytes. */
bool cmc_sam_take_challenge(struct cmc_sam *sam, uint8_t challenge[CMC_RANDOM_SIZE]);

/* keys.c */
cmc_sam_check cmc_sam_check_put_key, cmc_sam_check_get_key;
cmc_sam_handler cmc_sam_put_key, cmc_sam_get_key, cmc_sam_lock_key, cmc_sam_set_diversification,
    cmc_sam_get_diversification, cmc_sam_diversify_key;

/* pins.c */
cmc_sam_check cmc_sam_check_manage_pin;
cmc_sam_handler cmc_sam_manage_pin, cmc_sam_verify_pin;

/* life_cycle.c */
cmc_sam_handler cmc_sam_set_type_or_state, cmc_sam_set_counter_or_trp, cmc_sam_get_card_info;

/* transactions.c */
cmc_sam_check cmc_sam_check_update;
cmc_sam_handler cmc_sam_verify_read_purse, cmc_sam_compute_credit, cmc_sam_verify_credit,
    cmc_sam_compute_debit, cmc_sam_verify_debit, cmc_sam_compute_update_mac,
    cmc_sam_verify_update_mac;

#endif
