/*
 * The PBOC purse on the wire: the card's instructions, its files and its answers.
 *
 * `start` is key index 1, amount 4, terminal 6. `dt` is a date and time in 7 BCD bytes.
 *
 * Select    00 A4 04 00 aid                            FCI, with file 15 in A5 / 9F0C
 * Balance   80 5C 00 02                                balance 4
 * Load      00 20 00 00 PIN                            (again for each load)
 *           80 50 00 02 start                          struct pboc_load_answer
 *           80 52 00 00 dt, MAC2                       TAC
 * Purchase  80 50 01 02 start                          struct pboc_purchase_answer
 *           80 54 01 00 terminal counter 4, dt, MAC1   TAC, MAC2
 * Compound  00 B2 01 CC                                the CAPP record
 *           80 50 03 02 start                          struct pboc_purchase_answer
 *           80 DC AA C8 the whole new CAPP record
 *           80 54 01 00 as above, with type 09         TAC, MAC2
 * Proof     80 5A 00 type, INITIALIZE's counter + 1    MAC2, TAC; of the last transaction only
 * Log       00 B2 n C4                                 struct pboc_log_record; 1 is the newest
 * Product   00 B0 85 offset                            bytes
 *           00 84 00 00 (4), 04 D6 85 offset data MAC  under the maintenance key
 * Block     00 84 00 00 (4), 84 1E 00 00 MAC           likewise; 84 18 unblocks
 *
 * A transaction is abandoned by any command that is not its next step, and by any refusal.
 * These two operations are tapgate's own, and a card that lacks them answers as
 * pboc_sw_is_unsupported() expects:
 *
 * Cancel    80 56 00 02                                the log record of the purchase that can be
 *                                                      cancelled, or 6A83
 *           80 50 22 02 start                          struct pboc_load_answer, offline counter
 *           80 DC as above                             (optional)
 *           80 58 00 00 terminal counter 4, dt, MAC2   TAC
 *   The MACs are a load's, under the purchase key and with type 22; the TAC is a purchase's. It
 *   counts on the offline counter, is logged, and is proved by 80 5A 00 22.
 * Identity  00 B0 96 00                                struct pboc_subapplication, unproved
 *           00 84 00 00 (4)                            RAND1
 *           84 57 00 00 enterprise 6, index 1, RAND2, MAC1       the same structure, MAC2
 *   The session key is RAND1 and RAND2 enciphered under the identify key. MAC1 covers what
 *   pboc_put_identify_request() writes, and MAC2 the structure and RAND2.
 */
#ifndef TG_CORE_SCHEME_PBOC_WIRE_H
#define TG_CORE_SCHEME_PBOC_WIRE_H

#include "core/apdu.h"
#include "core/scheme/timecos.h"

enum {
    PBOC_CARD_ERASE_DF = 0x800E,
    PBOC_CARD_INITIALIZE = 0x8050,
    PBOC_CARD_CREDIT_FOR_LOAD = 0x8052,
    PBOC_CARD_DEBIT = 0x8054,
    PBOC_CARD_GET_PROOF = 0x805A,
    PBOC_CARD_GET_BALANCE = 0x805C,
    PBOC_CARD_UPDATE_CAPP = 0x80DC,
    PBOC_CARD_UPDATE_BINARY_MAC = 0x04D6,
    PBOC_CARD_UNBLOCK = 0x8418,
    PBOC_CARD_BLOCK = 0x841E,
    /* tapgate's own */
    PBOC_CARD_GET_CANCELLABLE = 0x8056,
    PBOC_CARD_CREDIT_FOR_CANCEL = 0x8058,
    PBOC_CARD_IDENTIFY = 0x8457,
};

extern const struct tg_dictionary pboc_card_dictionary;

enum {
    PBOC_FOR_LOAD = 0x00, /* P1 of INITIALIZE */
    PBOC_FOR_PURCHASE = 0x01,
    PBOC_FOR_CAPP = 0x03,
    PBOC_FOR_CANCEL = 0x22,
    PBOC_P2_PURSE = 0x02,      /* of INITIALIZE, GET BALANCE and GET CANCELLABLE */
    PBOC_P1_DEBIT = 0x01,      /* of DEBIT */
    PBOC_BLOCK_FOR_GOOD = 0x01 /* P2 of APPLICATION BLOCK */
};

/* P2 of a record command. */
#define PBOC_BY_NUMBER(sfi) ((uint8_t)((sfi) << 3 | 0x04))
#define PBOC_BY_TAG(sfi) ((uint8_t)((sfi) << 3))

/* A blocked application answers SELECT with 6A81, and stays selected, to be unblocked. */
enum {
    PBOC_SW_WRONG_STATE = 0x6901,
    PBOC_SW_BAD_MAC = TG_TIMECOS_SW_BAD_MAC,
    PBOC_SW_LOCKED = 0x9303, /* for good */
    PBOC_SW_NO_FUNDS = 0x9401,
    PBOC_SW_COUNTER_FULL = 0x9402,
    PBOC_SW_NO_KEY = TG_TIMECOS_SW_NO_KEY,
    PBOC_SW_NO_PROOF = 0x9406,
};

/* Whether this is how a card says that it has no such command, or no such form of it. */
bool pboc_sw_is_unsupported(uint16_t sw);

enum pboc_type {
    PBOC_TYPE_DEPOSIT_LOAD = 0x01,
    PBOC_TYPE_LOAD = 0x02,
    PBOC_TYPE_UNLOAD = 0x03,
    PBOC_TYPE_CASH = 0x04,
    PBOC_TYPE_DEPOSIT_PURCHASE = 0x05,
    PBOC_TYPE_PURCHASE = 0x06,
    PBOC_TYPE_OVERDRAFT = 0x07,
    PBOC_TYPE_CAPP = 0x09,
    PBOC_TYPE_CANCEL = 0x22,
};

/* From the purse, plain or compound. */
bool pboc_is_purchase(uint8_t type);

enum {
    PBOC_SFI_PRODUCT = 0x05,
    PBOC_SFI_ISSUER = 0x15,
    PBOC_SFI_SUBAPPLICATION = 0x16,
    PBOC_SFI_LOG = 0x18,
    PBOC_SFI_CAPP = 0x19,
    PBOC_TAG_FCI = 0x6F,
    PBOC_TAG_PROPRIETARY = 0xA5,
    PBOC_TAG_ISSUER_FILE = 0x9F0C,
};

enum {
    PBOC_FACTOR_SIZE = 8,
    PBOC_MAC_SIZE = 4,
    PBOC_RANDOM_SIZE = 4,
    PBOC_TERMINAL_SIZE = 6,
    PBOC_ENTERPRISE_SIZE = 6,
    PBOC_DATE_SIZE = 4, /* YYYYMMDD in BCD */
    PBOC_TIME_SIZE = 7, /* and hhmmss */
};

enum {
    PBOC_PRODUCT_SIZE = 64,
    PBOC_ISSUER_FILE_SIZE = 30,
    PBOC_SUBAPPLICATION_SIZE = 37,
    PBOC_LOG_RECORD_SIZE = 23,
    PBOC_LOG_RECORDS = 10,
    PBOC_CAPP_TAG = 0xAA,
    PBOC_CAPP_DATA_SIZE = 173, /* the terminal's to lay out; issued as zeros */
    PBOC_CAPP_RECORD_SIZE = 3 + PBOC_CAPP_DATA_SIZE, /* after tag, length and lock flag */
    PBOC_PURCHASE_ANSWER_SIZE = 15,
    PBOC_LOAD_ANSWER_SIZE = 16,
    PBOC_SUBAPPLICATION_INDEX = 0x01, /* of the one that tapgate issues */
    PBOC_ID_TEXT_SIZE = 21,
    PBOC_BALANCE_MAX = 0x7FFFFFFF, /* readers drop the top bit */
};

/* Each put spoils the cursor if the year has not four digits. A day is as in core/calendar.h. */
void pboc_put_time(struct tg_writer *out, int64_t wall);
void pboc_put_date(struct tg_writer *out, int64_t day);
/* False if the bytes are no date, as happens on real cards. */
bool pboc_time_wall(const uint8_t time[PBOC_TIME_SIZE], int64_t *wall);
bool pboc_date_day(const uint8_t date[PBOC_DATE_SIZE], int64_t *day);

/* File 15. */
struct pboc_issuer_file {
    uint8_t issuer[PBOC_FACTOR_SIZE]; /* the issuer's diversification factor */
    uint8_t type;
    uint8_t version;
    uint8_t serial[10];
    uint8_t start[PBOC_DATE_SIZE];
    uint8_t expiry[PBOC_DATE_SIZE];
    uint8_t issuer_data[2];
};

void pboc_put_issuer_file(struct tg_writer *out, const struct pboc_issuer_file *file);
struct pboc_issuer_file pboc_get_issuer_file(struct tg_reader *in);
/* The issuer's data in an answer to SELECT, which on a card is file 15. False if it is absent. */
bool pboc_fci_issuer_data(struct tg_span fci, struct tg_span *data);
bool pboc_fci_issuer_file(struct tg_span fci, struct pboc_issuer_file *file);
/* The card's diversification factor: the last 8 bytes of its serial number. */
struct tg_span pboc_card_factor(const struct pboc_issuer_file *file);
/* 16 digits, or all 20 if the first four are not zeros. Returns `text`. */
char *pboc_id_format(const struct pboc_issuer_file *file, char text[PBOC_ID_TEXT_SIZE]);

/* A record of file 18. */
struct pboc_log_record {
    uint16_t counter; /* the one that INITIALIZE gave, plus 1; loads count apart */
    uint32_t overdraft;
    uint32_t amount;
    uint8_t type;
    uint8_t terminal[PBOC_TERMINAL_SIZE];
    uint8_t time[PBOC_TIME_SIZE];
};

void pboc_put_log_record(struct tg_writer *out, const struct pboc_log_record *record);
struct pboc_log_record pboc_get_log_record(struct tg_reader *in);

void pboc_put_capp_record(struct tg_writer *out, const uint8_t data[PBOC_CAPP_DATA_SIZE]);
/* Another tag or length spoils the cursor. */
void pboc_get_capp_record(struct tg_reader *in, uint8_t data[PBOC_CAPP_DATA_SIZE]);

/* The data of every INITIALIZE. */
struct pboc_start {
    uint8_t key_index;
    uint32_t amount;
    uint8_t terminal[PBOC_TERMINAL_SIZE];
};

void pboc_put_start(struct tg_writer *out, const struct pboc_start *start);
struct pboc_start pboc_get_start(struct tg_reader *in);

struct pboc_purchase_answer {
    uint32_t balance;
    uint16_t counter; /* offline */
    uint32_t overdraft;
    uint8_t key_version;
    uint8_t algorithm;
    uint8_t random[PBOC_RANDOM_SIZE];
};

void pboc_put_purchase_answer(struct tg_writer *out, const struct pboc_purchase_answer *answer);
struct pboc_purchase_answer pboc_get_purchase_answer(struct tg_reader *in);

struct pboc_load_answer {
    uint32_t balance;
    uint16_t counter; /* online for a load, offline for a cancel */
    uint8_t key_version;
    uint8_t algorithm;
    uint8_t random[PBOC_RANDOM_SIZE];
    uint8_t mac1[PBOC_MAC_SIZE];
};

void pboc_put_load_answer(struct tg_writer *out, const struct pboc_load_answer *answer);
struct pboc_load_answer pboc_get_load_answer(struct tg_reader *in);

/* File 16, and what the identity check proves. */
struct pboc_subapplication {
    uint8_t enterprise[PBOC_ENTERPRISE_SIZE]; /* BCD */
    uint8_t holder[20];                       /* text, filled with zeros */
    uint32_t holder_number;
    uint8_t index;
    uint8_t expiry[PBOC_DATE_SIZE];
    uint8_t type;
    uint8_t locked;
};

void pboc_put_subapplication(struct tg_writer *out, const struct pboc_subapplication *data);
struct pboc_subapplication pboc_get_subapplication(struct tg_reader *in);

/* The 12 bytes under the identity check's MAC1, which also start INIT_SAM_FOR_IDENTIFY's data. */
void pboc_put_identify_request(struct tg_writer *out,
                               const uint8_t enterprise[PBOC_ENTERPRISE_SIZE], uint8_t index);

#endif
