/*
 * The purse application on a CIPURSE card, and what the journal keeps of a transaction with it. All
 * of it is tapgate's own. A transaction changes the value and appends to the log, both or neither.
 */
#ifndef TG_CORE_SCHEME_CIPURSE_PURSE_H
#define TG_CORE_SCHEME_CIPURSE_PURSE_H

#include "core/scheme.h"
#include "core/scheme/cipurse_seal.h"
#include "core/scheme/cipurse_wire.h"

#define CIPURSE_SEALS_IN_TRANSACTION 2 /* of its intent, and of its being done */

enum {
    CIPURSE_SFID_VALUE = 0x01,
    CIPURSE_SFID_LOG = 0x02,
    CIPURSE_SFID_PRODUCT = 0x05,
};

enum {
    CIPURSE_CAPACITY = 999999999, /* twice this fits a value record, which a top-up needs */
    CIPURSE_PRODUCT_SIZE = 64,
    CIPURSE_NUMBER_SIZE = 8,
    CIPURSE_NONCE_SIZE = 8,
    CIPURSE_LOG_RECORDS = 10,
    CIPURSE_LOG_HEAD_SIZE = 57,
    CIPURSE_LOG_TRAIL_SIZE = 164, /* follows the head */
    CIPURSE_LOG_RECORD_SIZE = CIPURSE_LOG_HEAD_SIZE + CIPURSE_LOG_TRAIL_SIZE,
};

/* Cards store these. */
enum cipurse_event {
    CIPURSE_EVENT_ISSUE = 1,
    CIPURSE_EVENT_TAP,
    CIPURSE_EVENT_DEBIT,
    CIPURSE_EVENT_TOP_UP,
    CIPURSE_EVENT_REFUND,
    CIPURSE_EVENT_CANCEL,
    CIPURSE_EVENTS,
};

/* The last charge, while the value record would still give it back. Otherwise all zero. */
struct cipurse_charge {
    uint32_t counter;
    uint32_t amount;
    uint32_t wall;
    bool is_tap;
};

/* The head of a log record, in the order of its bytes. The newest record is the card's state. */
struct cipurse_log_head {
    uint8_t number[CIPURSE_NUMBER_SIZE]; /* BCD */
    uint32_t last_day;                   /* 3 bytes */
    uint32_t counter;                    /* 0 in the record of the card's issue */
    uint8_t event;
    int32_t amount;
    int32_t balance; /* afterwards */
    uint32_t wall;
    uint32_t terminal;
    uint8_t nonce[CIPURSE_NONCE_SIZE]; /* of the SAM's random, so no two attempts are alike */
    uint32_t undoes;                   /* the counter of the charge that it gives back; or 0 */
    struct cipurse_charge charge;
};

void cipurse_put_log_head(struct tg_writer *out, const struct cipurse_log_head *head);
/* False if no terminal would have written it. */
bool cipurse_get_log_head(struct tg_reader *in, struct cipurse_log_head *head);

void cipurse_number_format(const struct cipurse_log_head *head, char id[TG_CARD_ID_SIZE]);

/* Commands to the card, as they are before secure messaging. */
struct tg_command cipurse_select_purse(struct tg_span aid);
struct tg_command cipurse_read_chip_id(void);
struct tg_command cipurse_read_value(void);
/* 0 is the newest. */
struct tg_command cipurse_read_log(size_t index);
struct tg_command cipurse_read_product(size_t offset, size_t size);

/* The evidence of a money transaction. */
struct cipurse_evidence {
    uint8_t chip_id[CIPURSE_CHIP_ID_SIZE];
    struct cipurse_log_head head;
    uint8_t intent_seal[CIPURSE_SEAL_SIZE];
};

void cipurse_put_evidence(struct tg_writer *out, const struct cipurse_evidence *evidence);
bool cipurse_parse_evidence(struct tg_span bytes, struct cipurse_evidence *evidence);

enum cipurse_stage {
    CIPURSE_STAGE_INTENDED = 1,
    CIPURSE_STAGE_DONE, /* this seal is the receipt */
};

/* What a journal row says that the card's record does not. */
struct cipurse_setting {
    const char *stop, *route, *currency;
};

/* What the SAM seals: the stage, the chip's ID, the head, and a digest of the setting. */
void cipurse_put_sealed(struct tg_writer *out, enum cipurse_stage stage,
                        const struct cipurse_evidence *evidence, struct cipurse_setting setting);

#endif
