/*
 * What a host and the E-card SAM agree on. A terminal sends these; `factors` is the card's (file 15
 * bytes 12-19) and then the issuer's (bytes 0-7), and `time` is 7 bytes of BCD.
 *
 * Ready     00 A4 04 00 ecard_pse_name  -> FCI, for ecard_parse_sam_info: type, stage, terminal id
 *           00 A4 04 00 ecard_aid       -> FCI; 6A81 if locked, 9303 if for good
 * Purchase  80 70 00 00 random 4, card counter 2, amount 4, type, time, key version, algorithm,
 *                       factors         -> terminal counter 4, MAC1 4
 *           80 72 00 00 MAC2            -> 9000 and the counter moves on, or 63Cx. One attempt.
 * Cancel    84 78 00 00 balance 4, amount 4, card counter 2, time, key version, algorithm,
 *                       random 4, MAC1 4, factors -> terminal counter 4, MAC2 4; or 6988
 * Identify  80 74 00 00 request 12, card random 4, factors -> SAM random 4, MAC1 4
 *           80 76 00 00 identity 37, MAC2 4               -> 9000 or 63Cx. One attempt.
 * Load      80 1A 47 01 factors
 *           80 FA 00 00 pboc_put_load_session_input -> the session key, for MAC1 and MAC2
 *           80 1A 44 01 factors
 *           80 FA 05 00 ecard_put_mac_input of pboc_put_load_tac_input -> the TAC to expect
 * Product   80 1A 45 01 factors
 *           80 FA 05 00 ecard_put_mac_input of the card's challenge and the command -> its MAC
 *
 * The MACs of purchase and cancel cover the terminal id of the SAM's file 22, so that is the id to
 * give the card.
 */
#ifndef TG_CORE_SCHEME_ECARD_WIRE_H
#define TG_CORE_SCHEME_ECARD_WIRE_H

#include "core/scheme/pboc_crypto.h"

enum {
    ECARD_SAM_WRITE_KEY = 0x84D4,
    ECARD_SAM_INIT_FOR_DES = 0x801A,
    ECARD_SAM_DES_CRYPT = 0x80FA,
    ECARD_SAM_UNBLOCK = 0x8418,
    ECARD_SAM_INIT_PURCHASE = 0x8070,
    ECARD_SAM_CREDIT_PURCHASE = 0x8072,
    ECARD_SAM_INIT_IDENTIFY = 0x8074,
    ECARD_SAM_CREDIT_IDENTIFY = 0x8076,
    ECARD_SAM_OFFLINE_CANCEL = 0x8478,
    ECARD_SAM_UPDATE_BINARY_MAC = TG_ISO_UPDATE_BINARY | TG_TIMECOS_SECURE,
    ECARD_SAM_UPDATE_RECORD_MAC = TG_ISO_UPDATE_RECORD | TG_TIMECOS_SECURE,
};

/*
 * DES_CRYPT's answer is marked secret, since it may be a session key. A caller that asks it for a
 * MAC can clear its command's `secrecy`.
 */
extern const struct tg_dictionary ecard_sam_dictionary;

enum {
    ECARD_SW_NOT_AUTHENTICATED = TG_SW_NOT_AUTHENTIC,
    ECARD_SW_WRONG_STATE = PBOC_SW_WRONG_STATE,
    ECARD_SW_NO_SECURE_MESSAGING = TG_SW_NO_SECURE_MESSAGING,
    ECARD_SW_NO_CHALLENGE = TG_SW_DATA_UNUSABLE,
    ECARD_SW_LOCKED = TG_SW_CONDITIONS,
    ECARD_SW_SELECTED_LOCKED = TG_SW_UNSUPPORTED,
    ECARD_SW_LOCKED_FOR_GOOD = PBOC_SW_LOCKED,
    ECARD_SW_COUNTER_FULL = PBOC_SW_COUNTER_FULL,
    ECARD_SW_NO_KEY = PBOC_SW_NO_KEY,
};

/* P1 of DES_CRYPT. */
enum {
    ECARD_DES_ENCRYPT = 0x00,
    ECARD_DES_MAC = 0x01,
    ECARD_DES_MORE = 0x02,    /* another block follows */
    ECARD_DES_WITH_IV = 0x04, /* the data starts with the MAC's initial value */
    ECARD_DES_WHOLE_MAC = ECARD_DES_MAC | ECARD_DES_WITH_IV,
};

/* All the data of ECARD_DES_WHOLE_MAC. `challenge` is up to 8 bytes; empty for a zero start. */
void ecard_put_mac_input(struct tg_writer *out, struct tg_span challenge, struct tg_span message);

/* A key's usage byte is its type, with the number of diversification levels above it. */
enum ecard_key_type {
    ECARD_KEY_MASTER = 0,
    ECARD_KEY_SAM_MAINTENANCE = 1,
    ECARD_KEY_PURCHASE = 2,
    ECARD_KEY_PIN_UNBLOCK = 3,
    ECARD_KEY_FOLDED = 4, /* "PIN reload", which terminals use for the TAC key */
    ECARD_KEY_CARD_MAINTENANCE = 5,
    ECARD_KEY_MAC = 6,
    ECARD_KEY_ENCRYPT = 7,
    ECARD_KEY_MAC_AND_ENCRYPT = 8,
    ECARD_KEY_IDENTIFY = 9, /* tapgate's own number */
    ECARD_KEY_TYPES,
};

#define ECARD_USAGE(type, levels) ((levels) << 5 | (type))
#define ECARD_TYPE_OF(usage) ((usage)&0x1F)
#define ECARD_LEVELS_OF(usage) ((size_t)((usage) >> 5))

enum {
    ECARD_LEVELS_MAX = 3,
    ECARD_CHALLENGE_SIZE = 4,
    ECARD_MAC2_TRIES = 15,
    ECARD_KEY_TRIES = 3,
    ECARD_ALGORITHM_3DES = 0x00,
    ECARD_ALGORITHM_DES = 0x01,
};

/* Where tapgate keeps a site's PBOC keys. All have ECARD_KEY_VERSION and ECARD_ALGORITHM_3DES. */
enum {
    ECARD_USAGE_PURCHASE = ECARD_USAGE(ECARD_KEY_PURCHASE, 2),            /* debit SAM */
    ECARD_USAGE_IDENTIFY = ECARD_USAGE(ECARD_KEY_IDENTIFY, 2),            /* debit SAM */
    ECARD_USAGE_LOAD = ECARD_USAGE(ECARD_KEY_ENCRYPT, 2),                 /* credit SAM */
    ECARD_USAGE_TAC = ECARD_USAGE(ECARD_KEY_FOLDED, 2),                   /* credit SAM */
    ECARD_USAGE_MAINTENANCE = ECARD_USAGE(ECARD_KEY_CARD_MAINTENANCE, 2), /* product SAM */
    ECARD_KEY_VERSION = 0x01,
};

/* Both master keys of a blank SAM, the MF's and the application's: "tapgate ecardSAM". */
#define ECARD_TRANSPORT_KEY_HEX "7461706761746520656361726453414D"

extern const struct tg_span ecard_pse_name; /* the MF */
extern const struct tg_span ecard_ddf_name;
extern const struct tg_span ecard_aid;

enum {
    ECARD_SFI_DIRECTORY = 1,    /* in the PSE and the DDF */
    ECARD_SFI_SAM = 21,         /* in the MF */
    ECARD_SFI_TERMINAL = 22,    /* in the MF */
    ECARD_SFI_APPLICATION = 23, /* in the ADF, as are the next two */
    ECARD_SFI_PLAIN_RECORDS = 24,
    ECARD_SFI_PLAIN_BYTES = 25,
    ECARD_SERIAL_SIZE = 10,
    ECARD_SAM_FILE_SIZE = 14,
    ECARD_APPLICATION_FILE_SIZE = 25,
    ECARD_INSTRUCTION_SET = 0x1F, /* version 1, released */
};

enum {
    ECARD_TAG_FCI = PBOC_TAG_FCI,
    ECARD_TAG_PROPRIETARY = PBOC_TAG_PROPRIETARY,
    ECARD_TAG_DIRECTORY_SFI = 0x88,
    ECARD_TAG_ISSUER_DATA = PBOC_TAG_ISSUER_FILE,
};

/* File 21's type byte has a bit for each role that the SAM serves. */
enum {
    ECARD_SERVES_DEBIT = 0x01,
    ECARD_SERVES_CREDIT = 0x02,
    ECARD_SERVES_PRODUCT = 0x04,
    ECARD_SERVES_ALL = 0x07,
};

/* File 21's issuer byte says how far issuing has got. */
enum ecard_stage {
    ECARD_STAGE_BLANK,
    ECARD_STAGE_ISSUING,
    ECARD_STAGE_IN_USE,
};

/* Files 21 and 22. */
struct ecard_sam_info {
    uint8_t serial[ECARD_SERIAL_SIZE];
    uint8_t version;
    uint8_t type;
    uint8_t instruction_set;
    uint8_t stage;
    uint8_t terminal[PBOC_TERMINAL_SIZE]; /* the site's terminal id, as a big-endian number */
};

/* From the answer to SELECT of the PSE. */
bool ecard_parse_sam_info(struct tg_span fci, struct ecard_sam_info *info);
void ecard_put_sam_file(struct tg_writer *out, const struct ecard_sam_info *info);

#endif
