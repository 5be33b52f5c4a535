/* CMC on the wire: the instructions of card and SAM, and the records that they exchange. */
#ifndef TG_CORE_SCHEME_CMC_WIRE_H
#define TG_CORE_SCHEME_CMC_WIRE_H

#include "core/apdu.h"

/* The SAM's instructions, beyond those of ISO 7816-4. */
enum {
    CMC_SAM_VERIFY_PIN = 0x8020,
    CMC_SAM_INITIALIZE_UPDATE = 0x8050,
    CMC_SAM_DIVERSIFY_KEY = 0x8054,
    CMC_SAM_VERIFY_READ_PURSE = 0x8056,
    CMC_SAM_COMPUTE_CREDIT = 0x8058,
    CMC_SAM_VERIFY_CREDIT = 0x805A,
    CMC_SAM_COMPUTE_DEBIT = 0x805B,
    CMC_SAM_PUT_KEY = 0x805C,
    CMC_SAM_VERIFY_DEBIT = 0x805D,
    CMC_SAM_GET_KEY = 0x805E,
    CMC_SAM_MANAGE_PIN = 0x8062,
    CMC_SAM_LOCK_KEY = 0x8064,
    CMC_SAM_SET_DIVERSIFICATION = 0x8066,
    CMC_SAM_SET_TYPE_OR_STATE = 0x8068,
    CMC_SAM_GET_CARD_INFO = 0x806A,
    CMC_SAM_SET_COUNTER_OR_TRP = 0x806C,
    CMC_SAM_GET_DIVERSIFICATION = 0x806E,
    CMC_SAM_EXTERNAL_AUTHENTICATE = 0x8082,
    CMC_SAM_GET_HOST_CRYPTOGRAM = 0x8086,
    CMC_SAM_COMPUTE_UPDATE_MAC = 0x808C,
    CMC_SAM_VERIFY_UPDATE_MAC = 0x808E,
    CMC_SAM_WRITE_KEY = 0x80D4,
    CMC_SAM_CREATE_FILE = 0x80E0,
    CMC_SAM_WRITE_KEY_SECURE = 0x84D4,
};

/* The card's instructions. From Atomic Update on they are tapgate's own. */
enum {
    CMC_CARD_READ_PURSE = 0x9032,
    CMC_CARD_DEBIT = 0x9034,
    CMC_CARD_CREDIT = 0x9036,
    CMC_CARD_ATOMIC_UPDATE = 0x9040,
    CMC_CARD_GET_STATUS = 0x9050,
    CMC_CARD_BEGIN_PERSO = 0x9052,
    CMC_CARD_LOAD_KEY = 0x9054,
    CMC_CARD_CREATE_PURSE = 0x9056,
    CMC_CARD_LOAD_PRODUCT = 0x9058,
};

extern const struct tg_dictionary cmc_sam_dictionary;
extern const struct tg_dictionary cmc_card_dictionary;

enum cmc_sam_type {
    CMC_SAM_MASTER = 1,
    CMC_SAM_PERSO = 2,
    CMC_SAM_CREDIT = 3,
    CMC_SAM_DEBIT = 4,
    CMC_SAM_PRODUCT = 5,
    CMC_SAM_COMBO = 6,
};

enum cmc_sam_state {
    CMC_STATE_MANUFACTURED = 1,
    CMC_STATE_PERSO = 2,
    CMC_STATE_USAGE = 3,
    CMC_STATE_BLOCKED = 4,
};

/* "debit", "combo" and so on; "unknown" for any other byte. */
const char *cmc_sam_type_name(uint8_t type);

enum {
    CMC_RANDOM_SIZE = 8,
    CMC_CAN_SIZE = 8,
    CMC_CSN_SIZE = 8,
    CMC_HEADER_SIZE = 8,
    CMC_USER_DATA_SIZE = 8,
    CMC_RECORD_SIZE = CMC_HEADER_SIZE + CMC_USER_DATA_SIZE,
    CMC_COUNTERS_SIZE = 8,
    CMC_CERTIFICATE_SIZE = 8,
    CMC_CRYPTOGRAM_SIZE = 16,
    CMC_RECEIPT_SIZE = 24,
    CMC_ORDER_SIZE = 37,
    CMC_SEALED_SIZE = CMC_CERTIFICATE_SIZE + CMC_COUNTERS_SIZE,
    CMC_MAC_SIZE = 4,
    CMC_LOG_RECORDS = 30,
    CMC_ISSUER_DATA_MAX = 175, /* what an authenticated read leaves of a short answer */
};

/* Where a key is, in a card or in a SAM. */
struct cmc_key_ref {
    uint8_t file;
    uint8_t number;
};

void cmc_put_key_ref(struct tg_writer *out, struct cmc_key_ref key);
struct cmc_key_ref cmc_get_key_ref(struct tg_reader *in);

enum cmc_type {
    CMC_TYPE_DISABLE = 0x11,
    CMC_TYPE_RAIL = 0x30,
    CMC_TYPE_BUS = 0x31,
    CMC_TYPE_CASH_BACK = 0x66, /* a credit that repays any earlier charge */
    CMC_TYPE_TOP_UP = 0x75,
    CMC_TYPE_REFUND = 0x76, /* a debit that undoes the last charge */
    CMC_TYPE_PAYMENT = 0xA0,
    CMC_TYPE_MODIFY = 0xF0, /* its amount is not money */
};

/* P2 of Debit: one of the first four, with any of the flags. */
enum cmc_option {
    CMC_OPTION_PLAIN = 0x00,
    CMC_OPTION_REFUNDABLE = 0x01,
    CMC_OPTION_CUMULATIVE = 0x02,
    CMC_OPTION_DISABLE = 0x03,
    CMC_OPTION_END_AUTOLOAD = 0x40,
    CMC_OPTION_SKIP_EXPIRY = 0x80,
};

struct cmc_header {
    uint8_t type;
    int32_t amount;   /* 24 bits; a charge is negative */
    uint32_t seconds; /* from the epoch */
};

void cmc_put_header(struct tg_writer *out, const struct cmc_header *header);
struct cmc_header cmc_get_header(struct tg_reader *in);

/* One line of the card's log. */
struct cmc_record {
    struct cmc_header header;
    uint8_t user_data[CMC_USER_DATA_SIZE];
};

void cmc_put_record(struct tg_writer *out, const struct cmc_record *record);
struct cmc_record cmc_get_record(struct tg_reader *in);
bool cmc_record_equal(const struct cmc_record *a, const struct cmc_record *b);

struct cmc_counters {
    uint32_t transactions; /* 24 bits: the PTC */
    uint32_t top_ups;      /* 24 bits */
    uint16_t modifications;
};

void cmc_put_counters(struct tg_writer *out, const struct cmc_counters *counters);
struct cmc_counters cmc_get_counters(struct tg_reader *in);

enum {
    CMC_PURSE_ENABLED = 0x01,
    CMC_PURSE_AUTOLOAD = 0x02,
};

/* The answer to a plain Read Purse, and the start of an authenticated one. */
struct cmc_purse {
    uint8_t version;
    uint8_t status;
    int32_t balance;
    int32_t autoload;
    uint8_t can[CMC_CAN_SIZE];
    uint8_t csn[CMC_CSN_SIZE];
    uint16_t expiry; /* days from the epoch; the last day of use */
    uint16_t creation;
    uint32_t last_credit_trp;
    struct cmc_header last_credit;
    uint8_t log_count;
    uint8_t issuer_data_size;
    uint32_t last_trp;
    struct cmc_record last;
    uint8_t issuer_data[CMC_ISSUER_DATA_MAX];
    uint8_t last_options;
};

void cmc_put_purse(struct tg_writer *out, const struct cmc_purse *purse);
void cmc_get_purse(struct tg_reader *in, struct cmc_purse *purse);

/* The data field of Debit and of Credit. */
struct cmc_order {
    uint8_t purse;
    struct cmc_key_ref key; /* the debit key, or credit key 1 */
    struct cmc_key_ref signing;
    uint8_t terminal_random[CMC_RANDOM_SIZE];
    uint8_t cryptogram[CMC_CRYPTOGRAM_SIZE];
    uint8_t user_data[CMC_USER_DATA_SIZE];
};

void cmc_put_order(struct tg_writer *out, const struct cmc_order *order);
struct cmc_order cmc_get_order(struct tg_reader *in);

#endif
