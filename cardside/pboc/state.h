/* What the parts of the PBOC card share. */
#ifndef TG_CARDSIDE_PBOC_STATE_H
#define TG_CARDSIDE_PBOC_STATE_H

#include "chipos/chip.h"
#include "chipos/timecos_files.h"
#include "chipos/timecos_keys.h"
#include "core/scheme/pboc_crypto.h"
#include "core/scheme/pboc_wire.h"

enum {
    PBOC_CARD_FILES_SIZE = 4095,
    PBOC_CARD_CACHED_MAX = 4, /* records that one transaction can change */
};

enum pboc_card_feature {
    PBOC_CARD_OWN_COMMANDS = 1 << 0,
    PBOC_CARD_CAPP = 1 << 1,
};

enum pboc_card_lock {
    PBOC_CARD_OPEN,
    PBOC_CARD_BLOCKED,
    PBOC_CARD_BLOCKED_FOR_GOOD,
};

struct pboc_card_memory {
    uint8_t features;
    uint8_t files[PBOC_CARD_FILES_SIZE];
};

/* The body of a purse file. */
struct pboc_card_purse {
    uint8_t balance[4];
    uint8_t online_counter[2];
    uint8_t offline_counter[2];
    struct pboc_card_proof {
        uint8_t type; /* 0 for none */
        uint8_t counter[2];
        uint8_t mac2[PBOC_MAC_SIZE];
        uint8_t tac[PBOC_MAC_SIZE];
    } proof;
    uint8_t cancellable[PBOC_LOG_RECORD_SIZE]; /* a log record; of amount 0 for none */
};

/* A transaction from its INITIALIZE to its last command. */
struct pboc_card_pending {
    struct pboc_transaction txn; /* of type 0 for none */
    struct pboc_key key;
    struct pboc_key tac_key;
    struct pboc_card_cached {
        uint8_t file; /* its number */
        size_t record;
        size_t size;
        uint8_t bytes[TG_DATA_MAX];
    } cached[PBOC_CARD_CACHED_MAX];
    size_t cached_count;
};

struct pboc_card_session {
    struct tg_timecos_session os;
    bool pin_verified;
    struct pboc_card_pending pending;
};

struct pboc_card {
    struct tg_timecos os;
    struct pboc_card_session *session;
    unsigned features;
    /* For the commands that need a purse. */
    const struct tg_file *purse_file;
    struct pboc_card_purse *purse;
};

typedef uint16_t pboc_card_handler(struct pboc_card *card, const struct tg_apdu *apdu,
                                   struct tg_writer *out);

pboc_card_handler pboc_card_select, pboc_card_verify, pboc_card_block, pboc_card_unblock,
    pboc_card_identify;
pboc_card_handler pboc_card_get_balance, pboc_card_get_proof, pboc_card_get_cancellable,
    pboc_card_initialize, pboc_card_update_capp, pboc_card_debit, pboc_card_credit_for_load,
    pboc_card_credit_for_cancel;

/* 9000, or how the selected directory's lock refuses a command. */
uint16_t pboc_card_check_lock(const struct pboc_card *card);

#endif
