/*
 * GemClub on the wire, and the card as tapgate issues it. Headers and lengths are the manual's. The
 * order of fields, the access condition byte and the tags that it does not list are tapgate's own.
 *
 * The card speaks strict T=0 even behind a reader that passes for T=1, so no command built here has
 * both data and Le. tg_link_exchange follows the 61xx, and that Get Response is what commits.
 * `td` is 8 bytes of terminal data, and every MAC is in core/scheme/gemclub_crypto.h.
 *
 * Detect    00 A4 04 00 aid                       FCI; a blank card has no such name
 * Serial    80 BE 00 00 (1C)                      serial 8, issuer reference 4, 16 more
 * Identity  00 B2 01 14 (0E)                      struct gemclub_identity; 6A83 until issued
 * CTC       80 BE 27 01 code 8                    2 bytes; the next command is signed for CTC + 1
 * Points    80 BE 70 01 code 8                    3 bytes; 71 all ever awarded 3; 72 visits 2
 * Award     80 4E 01 01 td, date, amount, MAC     CTC, balance 3, proof, MAC; the award key
 * Redeem    80 4E 02 01 td, date, amount, MAC     the same; the redeem key
 * Use Rule  80 4E 03 rule td, date, amount, MAC   CTC, version, macros run, proof, MAC; award key
 * Product   00 B2 01 1C (18)                      24 bytes
 *           04 DC 01 1C 24 bytes, MAC             CTC, MAC; the product key
 * Marks     as Product, with P2 24 under the award key and 2C under the redeem key
 *
 * An amount may be zero, which proves card, number and balance. 6985 is a date outside the window,
 * an overflow or too few points; 6982 a wrong MAC, which costs the key a try; 6983 a blocked key or
 * a full CTC. A record is written at once, without waiting for Get Response.
 *
 * After a tear: the CTC rises even if the change is rolled back, so only a CTC below the one signed
 * for says anything (the command never came). Two totals never fall: the cumulative balance, which
 * only awards raise (each adds a visit too, even one of zero), and cumulative minus balance, which
 * only redeeming raises. If its total has not risen by the amount, a torn command had no effect. If
 * it has, another terminal may have moved as much in its place, and the card keeps no log. The
 * marks are there for that: a terminal first writes its td and the total into the mark of the key
 * it is about to use. While the mark is still its own, the total is the whole answer.
 */
#ifndef TG_CORE_SCHEME_GEMCLUB_WIRE_H
#define TG_CORE_SCHEME_GEMCLUB_WIRE_H

#include "core/apdu.h"

enum {
    GEMCLUB_SELECT_SPEED = 0x8014,
    GEMCLUB_TRANSACT = 0x804E,
    GEMCLUB_READ_PARAMETER = 0x80BE,
    GEMCLUB_DELETE_OBJECT = 0x80CE,
    GEMCLUB_UPDATE_PARAMETER = 0x80DE,
    GEMCLUB_CREATE_OBJECT = 0x80EE,
    GEMCLUB_UPDATE_RECORD_MAC = 0x04DC,
    GEMCLUB_APPEND_RECORD_MAC = 0x04E2,
};

/* Whatever may carry a secret code is secret. The builders below know better, and say so. */
extern const struct tg_dictionary gemclub_card_dictionary;

/* The system file, or a key or code that is needed, is missing or damaged. */
#define GEMCLUB_SW_INVALID 0x6400

/* P1 of GEMCLUB_TRANSACT. The first two are also what a macro does. */
enum gemclub_action {
    GEMCLUB_AWARD = 1,
    GEMCLUB_REDEEM,
    GEMCLUB_USE_RULE,
};

/* Each type has SFIs 1 to GEMCLUB_SFI_MAX of its own. */
enum gemclub_type {
    GEMCLUB_SYSTEM = 1,
    GEMCLUB_RECORDS,
    GEMCLUB_COUNTER,
    GEMCLUB_RULE,
    GEMCLUB_CODE,
    GEMCLUB_KEY,
};

/* A group is the one-byte elements that follow it, read or written at once. */
enum gemclub_tag {
    GEMCLUB_TAG_SYSTEM = 0x20,
    GEMCLUB_TAG_CREATE_ACCESS = 0x23,
    GEMCLUB_TAG_PIN = 0x24,
    GEMCLUB_TAG_DIRECTORY = 0x26,
    GEMCLUB_TAG_CTC = 0x27,
    GEMCLUB_TAG_RECORDS = 0x40,
    GEMCLUB_TAG_COUNTER = 0x60,
    GEMCLUB_TAG_COUNTER_PROOF = 0x63,
    GEMCLUB_TAG_AWARD_ACCESS = 0x64,
    GEMCLUB_TAG_REDEEM_ACCESS = 0x65,
    GEMCLUB_TAG_BALANCE = 0x70,
    GEMCLUB_TAG_CUMULATIVE = 0x71, /* this and the next five are optional */
    GEMCLUB_TAG_VISITS = 0x72,
    GEMCLUB_TAG_AWARD_DATES = 0x73,
    GEMCLUB_TAG_REDEEM_DATES = 0x74,
    GEMCLUB_TAG_RULES_ALLOWED = 0x75,
    GEMCLUB_TAG_LABEL = 0x76,
    GEMCLUB_TAG_RULE = 0x80,
    GEMCLUB_TAG_RULE_PROOF = 0x83,
    GEMCLUB_TAG_USE_ACCESS = 0x84,
    GEMCLUB_TAG_VERSION = 0x85,
    GEMCLUB_TAG_MACRO = 0x90, /* to 93 */
    GEMCLUB_TAG_CODE = 0xA0,
    GEMCLUB_TAG_CODE_TRIES = 0xA3,
    GEMCLUB_TAG_CODE_VALUE = 0xB0,
    GEMCLUB_TAG_KEY = 0xC0,
    GEMCLUB_TAG_KEY_TRIES = 0xC3,
    GEMCLUB_TAG_KEY_LEFT = 0xD0,
    GEMCLUB_TAG_KEY_RIGHT = 0xD1,
};

#define GEMCLUB_TYPE_OF(tag) ((uint8_t)((tag) >> 5))
#define GEMCLUB_UPDATE_ACCESS_TAG(type) ((uint8_t)((type) << 5 | 1))
/* In the first attribute of a new counter, and in GEMCLUB_TAG_RULES_ALLOWED. */
#define GEMCLUB_OPTION(tag) (1U << ((tag)-GEMCLUB_TAG_CUMULATIVE))
#define GEMCLUB_RULE_BIT(sfi) (UINT32_C(1) << ((sfi)&GEMCLUB_SFI_BITS) >> 1)

/* An access condition is a method, perhaps the PIN too, and the SFI of the code or key. */
enum {
    GEMCLUB_FREE = 0x00,
    GEMCLUB_BY_CODE = 0x40,
    GEMCLUB_BY_MAC = 0x80,
    GEMCLUB_LOCKED = 0xC0,
    GEMCLUB_METHOD_BITS = 0xC0,
    GEMCLUB_WITH_PIN = 0x20,
    GEMCLUB_SFI_BITS = 0x1F,
};

enum {
    GEMCLUB_SFI_MAX = 30,
    GEMCLUB_BUFFER_SIZE = 32,
    GEMCLUB_SERIAL_SIZE = 8,
    GEMCLUB_INFORMATION_SIZE = 28,
    GEMCLUB_TERMINAL_DATA_SIZE = 8,
    GEMCLUB_MAC_SIZE = 8, /* and of a secret code, which takes its place */
    GEMCLUB_BODY_MAX = GEMCLUB_BUFFER_SIZE - GEMCLUB_MAC_SIZE,
    GEMCLUB_DATE_SIZE = 3,
    GEMCLUB_ATTRIBUTES_SIZE = 4,
    GEMCLUB_LABEL_SIZE = 8,
    GEMCLUB_MACRO_SIZE = 8,
    GEMCLUB_MACROS_MAX = 4,
    GEMCLUB_TRIES_MAX = 15,
    GEMCLUB_POINTS_MAX = 0xFFFFFF,
    GEMCLUB_VISITS_MAX = 0xFFFF,
    GEMCLUB_CTC_MAX = 0xFFFF,
    GEMCLUB_ALL_OPTIONS = 0x3F,
    GEMCLUB_LINEAR_FILE = 0x04, /* a record file's descriptor; 05 if its records are TLV */
    GEMCLUB_FILE_OVERHEAD = 8,
};

#define GEMCLUB_RECORD_SPACE(size) (((size_t)(size) + 4) / 4 * 4)
#define GEMCLUB_BY_NUMBER(sfi) ((uint8_t)((sfi) << 3 | 0x04))

enum {
    GEMCLUB_TAG_DIRECTORY_RECORD = 0x70,
    GEMCLUB_TAG_APPLICATION = 0x61,
    GEMCLUB_TAG_AID = 0x4F,
};

/* The issued card. All of it can be read freely but the keys, and every rule SFI is free. */
enum {
    GEMCLUB_SFI_SYSTEM = 1,
    GEMCLUB_SFI_POINTS = 1, /* a counter with every option; its dates are the card's */
    /* Record files, of one record each. */
    GEMCLUB_SFI_DIRECTORY = 1,
    GEMCLUB_SFI_IDENTITY = 2,
    GEMCLUB_SFI_PRODUCT = 3,
    GEMCLUB_SFI_AWARD_MARK = 4,
    GEMCLUB_SFI_REDEEM_MARK = 5,
    GEMCLUB_PRODUCT_SIZE = GEMCLUB_BODY_MAX, /* the most that one command writes under a MAC */
    GEMCLUB_MARK_SIZE = GEMCLUB_BODY_MAX,    /* the terminal's to lay out; issued as zeros */
    GEMCLUB_NUMBER_SIZE = 8,
    GEMCLUB_IDENTITY_SIZE = GEMCLUB_NUMBER_SIZE + 2 * GEMCLUB_DATE_SIZE,
};

/* Its keys, by SFI. Those that a SAM holds have that number as their version there. */
enum gemclub_key_id {
    GEMCLUB_KEY_BATCH = 1, /* the factory's; issuing deletes it */
    GEMCLUB_KEY_AWARD,     /* credit SAM; it also runs rules */
    GEMCLUB_KEY_REDEEM,    /* debit SAM */
    GEMCLUB_KEY_PRODUCT,   /* product SAM */
    GEMCLUB_KEY_PROOF,     /* in no SAM, so only a card or the issuer can make a proof */
    GEMCLUB_KEY_ADMIN = GEMCLUB_SFI_MAX, /* in no SAM; creates, deletes and sets everything */
};

/* BCD YY MM DD. A year outside 2000 to 2099 spoils the cursor, as does reading what is no date. */
void gemclub_put_date(struct tg_writer *out, int64_t day);
int64_t gemclub_get_date(struct tg_reader *in);

struct gemclub_identity {
    uint8_t number[GEMCLUB_NUMBER_SIZE]; /* 16 BCD digits */
    int64_t first_day, last_day;
};

void gemclub_put_identity(struct tg_writer *out, const struct gemclub_identity *identity);
struct gemclub_identity gemclub_get_identity(struct tg_reader *in);

/* Moves `points` for each whole `unit` of the amount, or just once if `unit` is 0. */
struct gemclub_macro {
    uint8_t action;
    uint8_t counter;
    uint32_t unit;
    uint32_t points;
};

void gemclub_put_macro(struct tg_writer *out, const struct gemclub_macro *macro);
struct gemclub_macro gemclub_get_macro(struct tg_reader *in);
uint64_t gemclub_macro_points(const struct gemclub_macro *macro, uint32_t amount);

struct tg_command gemclub_read_information(void);
/* For an element that needs no secret code. */
struct tg_command gemclub_read_parameter(uint8_t tag, uint8_t sfi);
struct tg_command gemclub_read_record(uint8_t sfi, uint8_t number, size_t size);

/* A command that changes the card, up to its MAC. */
struct gemclub_request {
    uint16_t code;
    uint8_t p1, p2;
    uint8_t body[GEMCLUB_BODY_MAX];
    size_t size; /* 0 if a value did not fit; a link refuses the command */
};

struct gemclub_transaction {
    enum gemclub_action action;
    uint8_t sfi; /* of the counter or the rule */
    uint8_t terminal_data[GEMCLUB_TERMINAL_DATA_SIZE];
    int64_t day;
    uint32_t amount;
};

struct gemclub_request gemclub_transaction_request(const struct gemclub_transaction *transaction);
/* `record` 0 appends. */
struct gemclub_request gemclub_record_request(uint8_t sfi, uint8_t record, struct tg_span content);
struct tg_command gemclub_command_of(const struct gemclub_request *request,
                                     const uint8_t mac[GEMCLUB_MAC_SIZE]);

/* The answer to a request. Only a transaction has `result` and `proof`. */
struct gemclub_receipt {
    uint16_t ctc;
    uint32_t result; /* the balance; for a rule, version << 8 | a bit for each macro that moved */
    uint8_t proof[GEMCLUB_MAC_SIZE];
    uint8_t mac[GEMCLUB_MAC_SIZE];
};

void gemclub_put_result(struct tg_writer *out, const struct gemclub_request *request,
                        uint32_t result);
/* All that comes before its MAC. */
void gemclub_put_receipt_body(struct tg_writer *out, const struct gemclub_request *request,
                              const struct gemclub_receipt *receipt);
bool gemclub_parse_receipt(struct tg_span answer, const struct gemclub_request *request,
                           struct gemclub_receipt *receipt);

#endif
