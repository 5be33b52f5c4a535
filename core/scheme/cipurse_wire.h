/*
 * What a host and a CIPURSE file system agree on, on a card or in a SAM. `ref` is CIPURSE_REF.
 *
 * 00 A4 04 00 AID, 00 A4 00 00 [FID]        -> FCI of an ADF; nothing with P2 0C
 * 00 E0 kek 00 cipurse_put_adf              at once; selects the ADF, and so ends the channel
 * 00 E0 00 00 cipurse_put_ef              * selects the EF
 * 00 E4 00 00 [FID], 00 E4 04 00 AID      * but an ADF goes at once
 * 80 FC 00 00 cipurse_format_word           at once
 * 00 44 00 00, 00 04 00 00                  at once: activate or deactivate the current ADF
 * 80 CE 00 00 Le                            -> the attributes of the current EF, or else DF
 * 80 DE 00 00 cipurse_put_rights          * on a DF, or an EF with transactions
 * 80 52 kek number cipurse_put_key_update *
 * 80 4E 00 number security                *
 * 00 B0, 00 D6 (80+SFID) offset; 00 B2, 00 DC record ref; 00 E2 00 SFID*8
 * 80 34 record ref Le                       -> value 4, and in modes 6 and 7 the previous value 4
 * 80 30, 32, 3C, 3E record ref amount 4 [Le] -> the new value 4, if there is an Le
 * 80 7E 00 00, 80 7C 00 00                  perform or cancel the transaction
 *
 * What is starred, and any change to an EF with transactions, waits for PERFORM_TRANSACTION.
 * Reads see it at once, while rights and keys stay as they were. Selecting a DF discards it, and
 * ends the channel once the answer has left.
 */
#ifndef TG_CORE_SCHEME_CIPURSE_WIRE_H
#define TG_CORE_SCHEME_CIPURSE_WIRE_H

#include "core/apdu.h"
#include "core/scheme/cipurse_channel.h"

enum {
    CIPURSE_SELECT = TG_ISO_SELECT,
    CIPURSE_CREATE_FILE = 0x00E0,
    CIPURSE_DELETE_FILE = 0x00E4,
    CIPURSE_FORMAT_ALL = 0x80FC,
    CIPURSE_ACTIVATE_FILE = 0x0044,
    CIPURSE_DEACTIVATE_FILE = 0x0004,
    CIPURSE_READ_ATTRIBUTES = 0x80CE,
    CIPURSE_UPDATE_ATTRIBUTES = 0x80DE,
    CIPURSE_UPDATE_KEY = 0x8052,
    CIPURSE_UPDATE_KEY_ATTRIBUTES = 0x804E,
    CIPURSE_GET_CHALLENGE = TG_ISO_GET_CHALLENGE,
    CIPURSE_MUTUAL_AUTHENTICATE = 0x0082,
    CIPURSE_READ_BINARY = TG_ISO_READ_BINARY,
    CIPURSE_UPDATE_BINARY = TG_ISO_UPDATE_BINARY,
    CIPURSE_READ_RECORD = TG_ISO_READ_RECORD,
    CIPURSE_UPDATE_RECORD = TG_ISO_UPDATE_RECORD,
    CIPURSE_APPEND_RECORD = TG_ISO_APPEND_RECORD,
    CIPURSE_READ_VALUE = 0x8034,
    CIPURSE_INCREASE_VALUE = 0x8032,
    CIPURSE_DECREASE_VALUE = 0x8030,
    CIPURSE_LIMITED_INCREASE = 0x803C,
    CIPURSE_LIMITED_DECREASE = 0x803E,
    CIPURSE_PERFORM_TRANSACTION = 0x807E,
    CIPURSE_CANCEL_TRANSACTION = 0x807C,
    CIPURSE_SECURED = CIPURSE_CLA_SECURED << 8, /* added to a code under secure messaging */
};

/* A dictionary's two rows for a command: as it is, and under secure messaging. */
/* clang-format off */
#define CIPURSE_INSTRUCTION(code, secrecy, name) \
    { (code), (secrecy), name }, { (code) | CIPURSE_SECURED, (secrecy), name " (SM)" }
/* clang-format on */

/* For the dictionary of any chip with this file system. `update` is UPDATE_BINARY's secrecy. */
#define CIPURSE_INSTRUCTIONS(update)                                                               \
    CIPURSE_INSTRUCTION(CIPURSE_SELECT, 0, "SELECT"),                                              \
        CIPURSE_INSTRUCTION(CIPURSE_CREATE_FILE, TG_SECRET_COMMAND, "CREATE_FILE"),                \
        CIPURSE_INSTRUCTION(CIPURSE_DELETE_FILE, 0, "DELETE_FILE"),                                \
        CIPURSE_INSTRUCTION(CIPURSE_FORMAT_ALL, 0, "FORMAT_ALL"),                                  \
        CIPURSE_INSTRUCTION(CIPURSE_ACTIVATE_FILE, 0, "ACTIVATE_FILE"),                            \
        CIPURSE_INSTRUCTION(CIPURSE_DEACTIVATE_FILE, 0, "DEACTIVATE_FILE"),                        \
        CIPURSE_INSTRUCTION(CIPURSE_READ_ATTRIBUTES, 0, "READ_FILE_ATTRIBUTES"),                   \
        CIPURSE_INSTRUCTION(CIPURSE_UPDATE_ATTRIBUTES, 0, "UPDATE_FILE_ATTRIBUTES"),               \
        CIPURSE_INSTRUCTION(CIPURSE_UPDATE_KEY, TG_SECRET_COMMAND, "UPDATE_KEY"),                  \
        CIPURSE_INSTRUCTION(CIPURSE_UPDATE_KEY_ATTRIBUTES, 0, "UPDATE_KEY_ATTRIBUTES"),            \
        CIPURSE_INSTRUCTION(CIPURSE_GET_CHALLENGE, 0, "GET_CHALLENGE"),                            \
        CIPURSE_INSTRUCTION(CIPURSE_MUTUAL_AUTHENTICATE, 0, "MUTUAL_AUTHENTICATE"),                \
        CIPURSE_INSTRUCTION(CIPURSE_READ_BINARY, 0, "READ_BINARY"),                                \
        CIPURSE_INSTRUCTION(CIPURSE_UPDATE_BINARY, (update), "UPDATE_BINARY"),                     \
        CIPURSE_INSTRUCTION(CIPURSE_READ_RECORD, 0, "READ_RECORD"),                                \
        CIPURSE_INSTRUCTION(CIPURSE_UPDATE_RECORD, 0, "UPDATE_RECORD"),                            \
        CIPURSE_INSTRUCTION(CIPURSE_APPEND_RECORD, 0, "APPEND_RECORD"),                            \
        CIPURSE_INSTRUCTION(CIPURSE_READ_VALUE, 0, "READ_VALUE"),                                  \
        CIPURSE_INSTRUCTION(CIPURSE_INCREASE_VALUE, 0, "INCREASE_VALUE"),                          \
        CIPURSE_INSTRUCTION(CIPURSE_DECREASE_VALUE, 0, "DECREASE_VALUE"),                          \
        CIPURSE_INSTRUCTION(CIPURSE_LIMITED_INCREASE, 0, "LIMITED_INCREASE_VALUE"),                \
        CIPURSE_INSTRUCTION(CIPURSE_LIMITED_DECREASE, 0, "LIMITED_DECREASE_VALUE"),                \
        CIPURSE_INSTRUCTION(CIPURSE_PERFORM_TRANSACTION, 0, "PERFORM_TRANSACTION"),                \
        CIPURSE_INSTRUCTION(CIPURSE_CANCEL_TRANSACTION, 0, "CANCEL_TRANSACTION")

extern const struct tg_dictionary cipurse_card_dictionary;

enum {
    CIPURSE_SW_SELECTED_DEACTIVATED = TG_SW_DEACTIVATED,
    CIPURSE_SW_DEACTIVATED = TG_SW_CONDITIONS,
    CIPURSE_SW_PAST_LIMIT = TG_SW_CONDITIONS,
    CIPURSE_SW_NO_CHALLENGE = TG_SW_CONDITIONS,
    CIPURSE_SW_KEY_INVALID = TG_SW_DATA_UNUSABLE,
    CIPURSE_SW_PERMANENT = 0x6986, /* the MF or a predefined EF */
    CIPURSE_SW_BAD_CRYPTOGRAM = TG_SW_MAC_WRONG,
    CIPURSE_SW_NO_KEY = TG_SW_NO_REFERENCE,
    CIPURSE_SW_ID_IN_USE = TG_SW_FILE_EXISTS,
    CIPURSE_SW_AID_IN_USE = TG_SW_NAME_EXISTS,
    CIPURSE_SW_WRONG_P1P2 = 0x6B00,
};

enum {
    CIPURSE_ADFS_MAX = 8,
    CIPURSE_EFS_MAX = 32, /* in a DF, beside the predefined ones */
    CIPURSE_KEYS_MAX = 8,
    CIPURSE_SFID_MAX = 30,
    CIPURSE_AID_MIN = 5,
    CIPURSE_AID_MAX = 16,
    CIPURSE_PROPRIETARY_MAX = 64,
    CIPURSE_BINARY_MAX = 32768,
    CIPURSE_RECORD_MAX = 228,
    CIPURSE_RECORDS_MAX = 254,
    CIPURSE_RECORD_FILE_MAX = 32767,
    CIPURSE_VALUE_RECORD_SIZE = 12,
    CIPURSE_AMOUNT_SIZE = 4,
};

/* File descriptors. */
enum {
    CIPURSE_FD_BINARY = 0x01,
    CIPURSE_FD_LINEAR = 0x02,
    CIPURSE_FD_CYCLIC = 0x06,
    CIPURSE_FD_VALUE = 0x1E,
    CIPURSE_FD_BINARY_CTM = 0x11,
    CIPURSE_FD_LINEAR_CTM = 0x12,
    CIPURSE_FD_CYCLIC_CTM = 0x16,
    CIPURSE_FD_VALUE_CTM = 0x1F,
    CIPURSE_FD_KEYS = 0x21, /* keys or tokens, in a SAM */
    CIPURSE_FD_ADF = 0x38,  /* and the MF */
    CIPURSE_FD_SAM_ADF = 0x3E,
    CIPURSE_FD_PXSE = 0x3F,
};

/* Bits, so that a command can list those that it works on. */
enum {
    CIPURSE_IS_BINARY = 1 << 0,
    CIPURSE_IS_LINEAR = 1 << 1,
    CIPURSE_IS_CYCLIC = 1 << 2,
    CIPURSE_IS_VALUE = 1 << 3,
    CIPURSE_IS_KEYS = 1 << 4,
    CIPURSE_IS_DF = 1 << 5,
    CIPURSE_IS_TRANSACTED = 1 << 6,
    CIPURSE_HAS_RECORDS = CIPURSE_IS_LINEAR | CIPURSE_IS_CYCLIC | CIPURSE_IS_VALUE,
};

/* 0 for an unknown descriptor. */
unsigned cipurse_traits(uint8_t descriptor);

/* An ADF's type. */
enum {
    CIPURSE_PROFILE_L = 0x20,
    CIPURSE_PROFILE_S = 0x40,
    CIPURSE_PROFILE_T = 0x60,
    CIPURSE_PXSE_SELECTS = 0x02,
    CIPURSE_PXSE_SHOWS_FCP = 0x01,
};

enum {
    CIPURSE_FID_MF = 0x3F00,
    CIPURSE_FID_FILELIST = 0x2FF1,
    CIPURSE_FID_ID_INFO = 0x2FF7,
    CIPURSE_FID_IO_CONFIG = 0x2FF0, /* tapgate's own, as are the two SFIDs */
    CIPURSE_SFID_FILELIST = 0x1D,
    CIPURSE_SFID_ID_INFO = 0x1E,
    CIPURSE_IO_CONFIG_SIZE = 82,
};

extern const struct tg_span cipurse_delivery_key; /* key 1 of the MF */
extern const struct tg_span cipurse_format_word;
extern const struct tg_span cipurse_nfc_aid; /* the name that makes an ADF an NFC Type 4 Tag */

/* P2 of the record and value commands. SFID 0 is the current EF. */
#define CIPURSE_REF(sfid, mode) ((uint8_t)((sfid) << 3 | (mode)))

enum {
    CIPURSE_ONE_RECORD = 4,
    CIPURSE_FROM_RECORD = 5,
    CIPURSE_WITH_PREVIOUS = 2,      /* added to either, for READ_VALUE */
    CIPURSE_SELECT_SILENTLY = 0x0C, /* P2 of SELECT */
};

/* Access groups, as bits of an ART byte. Those marked "own" are tapgate's own. */
enum {
    CIPURSE_EF_READ = 0x01,
    CIPURSE_EF_UPDATE = 0x02,
    CIPURSE_EF_APPEND = 0x04,           /* own */
    CIPURSE_EF_DECREASE = 0x04,         /* own */
    CIPURSE_EF_INCREASE = 0x08,         /* own */
    CIPURSE_EF_LIMITED_INCREASE = 0x10, /* own */
    CIPURSE_EF_LIMITED_DECREASE = 0x20, /* own */
    CIPURSE_DF_UPDATE_KEY = 0x01,
    CIPURSE_DF_PERFORM = 0x02,
    CIPURSE_DF_ACTIVATE = 0x04,   /* own */
    CIPURSE_DF_DEACTIVATE = 0x08, /* own */
    CIPURSE_DF_CREATE_DELETE = 0x10,
    CIPURSE_DF_KEY_ATTRIBUTES = 0x20, /* own */
    CIPURSE_MAY_READ_ATTRIBUTES = 0x40,
    CIPURSE_MAY_UPDATE_ATTRIBUTES = 0x80, /* own */
    CIPURSE_MAY_ALL = 0xFF,
};

/* The least modes of one SM group, and the four groups: see the table in cipurse_wire.c. */
#define CIPURSE_SM_RULE(command_mode, answer_mode) ((command_mode) << 2 | (answer_mode))
#define CIPURSE_SMR(first, second, third, fourth)                                                  \
    ((uint16_t)((first) << 12 | (second) << 8 | (third) << 4 | (fourth)))

enum {
    CIPURSE_RULE_PLAIN = CIPURSE_SM_RULE(CIPURSE_SM_PLAIN, CIPURSE_SM_PLAIN),
    CIPURSE_RULE_MAC = CIPURSE_SM_RULE(CIPURSE_SM_MAC, CIPURSE_SM_MAC),
    CIPURSE_RULE_ENC_MAC = CIPURSE_SM_RULE(CIPURSE_SM_ENC, CIPURSE_SM_MAC),
    CIPURSE_RULE_ENC = CIPURSE_SM_RULE(CIPURSE_SM_ENC, CIPURSE_SM_ENC),
};

struct cipurse_groups {
    uint16_t code;
    uint8_t access; /* a bit of an ART byte */
    uint8_t sm;     /* 1 to 4, or 0 if no rule applies */
};

/* NULL for a command that needs no right. */
const struct cipurse_groups *cipurse_groups_of(uint16_t code);

struct cipurse_rights {
    uint8_t key_count;
    uint16_t smr;
    uint8_t art[1 + CIPURSE_KEYS_MAX]; /* ALWAYS, which also waives the SMR, then each key */
};

/* The data of UPDATE_FILE_ATTRIBUTES. More than CIPURSE_KEYS_MAX keys spoil the cursor. */
void cipurse_put_rights(struct tg_writer *out, const struct cipurse_rights *rights);
void cipurse_get_rights(struct tg_reader *in, struct cipurse_rights *rights);

/* A key's security byte. */
enum {
    CIPURSE_KEY_SELF_CHANGED = 0x01, /* only who has authenticated with it may change it */
    CIPURSE_KEY_CHANGEABLE = 0x02,
    CIPURSE_KEY_NO_KEK = 0x04,
    CIPURSE_KEY_INVALID = 0x80,
};

enum {
    CIPURSE_ALGORITHM_AES = 0x09,
};

struct cipurse_key {
    uint8_t value[CIPURSE_KEY_SIZE]; /* enciphered, if the command names a KEK */
    uint8_t kvv[CIPURSE_KVV_SIZE];   /* of the clear key */
    uint8_t info;
    uint8_t security;
};

/* A changeable key in clear. */
struct cipurse_key cipurse_key_of(const uint8_t value[CIPURSE_KEY_SIZE]);

/* The data of UPDATE_KEY, which leaves `security` alone. */
void cipurse_put_key_update(struct tg_writer *out, const struct cipurse_key *key);
bool cipurse_parse_key_update(struct tg_span data, struct cipurse_key *key);

enum {
    CIPURSE_DGI_ADF = 0x9200,
    CIPURSE_DGI_EF = 0x9201,
    CIPURSE_DGI_KEYS = 0xA00F,
    CIPURSE_TAG_FCI = 0x6F,
    CIPURSE_TAG_FCP = 0x62,
    CIPURSE_TAG_AID = 0x84,
    CIPURSE_TAG_PROPRIETARY = 0x86,
    CIPURSE_TAG_PXSE = 0xD4,
    CIPURSE_TAG_LIST = 0xA5, /* in a PxSE's FCI; it holds entries, and each entry a name */
    CIPURSE_TAG_ENTRY = 0x61,
    CIPURSE_TAG_ENTRY_AID = 0x4F,
};

struct cipurse_adf {
    uint8_t descriptor;
    uint8_t type;
    uint16_t fid;
    uint8_t ef_limit; /* in a PxSE, how many ADFs may register */
    uint8_t sfid_limit;
    struct cipurse_rights rights; /* with no keys, everything is allowed */
    struct cipurse_key keys[CIPURSE_KEYS_MAX];
    struct tg_span aid;
    struct tg_span proprietary; /* may be empty */
    struct tg_span pxse;        /* the AID to register with; may be empty */
};

/* The data of CREATE_FILE: DGI 9200 and, if there are keys, A00F. */
void cipurse_put_adf(struct tg_writer *out, const struct cipurse_adf *adf);
bool cipurse_parse_adf(struct tg_span data, struct cipurse_adf *adf);
/* The two parts of DGI 9200's value, for a SAM that supplies the keys. */
void cipurse_put_adf_head(struct tg_writer *out, const struct cipurse_adf *adf);
void cipurse_put_fcp(struct tg_writer *out, const struct cipurse_adf *adf);

/* The answer to READ_FILE_ATTRIBUTES, with no key's value. The MF adds total 3 and free 3. */
void cipurse_put_df_attributes(struct tg_writer *out, const struct cipurse_adf *adf);
void cipurse_get_df_attributes(struct tg_reader *in, struct cipurse_adf *adf);

struct cipurse_ef {
    uint8_t descriptor;
    uint8_t sfid; /* 0 for none */
    uint16_t fid;
    uint16_t size; /* in bytes, or CIPURSE_RECORDS */
    struct cipurse_rights rights;
};

#define CIPURSE_RECORDS(count, size) ((uint16_t)((count) << 8 | (size)))

/* The data of CREATE_FILE. An EF that comes without rights allows everything. */
void cipurse_put_ef(struct tg_writer *out, const struct cipurse_ef *ef);
bool cipurse_parse_ef(struct tg_span data, struct cipurse_ef *ef);
/* The answer to READ_FILE_ATTRIBUTES. */
void cipurse_put_ef_attributes(struct tg_writer *out, const struct cipurse_ef *ef);

/* As READ_RECORD and UPDATE_RECORD carry it. The order is tapgate's own. */
struct cipurse_value {
    int32_t value;
    int32_t maximum;
    int32_t minimum;
};

void cipurse_put_value(struct tg_writer *out, const struct cipurse_value *record);
void cipurse_get_value(struct tg_reader *in, struct cipurse_value *record);

enum {
    CIPURSE_ID_INFO_SIZE = 40,
    CIPURSE_CHIP_ID_OFFSET = 8,
    CIPURSE_CHIP_ID_SIZE = 16,
};

/* EF.ID_INFO. */
struct cipurse_id_info {
    uint16_t version;
    uint8_t features;
    uint8_t profiles;
    uint8_t chip_id[CIPURSE_CHIP_ID_SIZE]; /* the maker's code first; keys are diversified by it */
    uint8_t software[3];
    uint8_t product[3];
};

void cipurse_put_id_info(struct tg_writer *out, const struct cipurse_id_info *info);
bool cipurse_parse_id_info(struct tg_span file, struct cipurse_id_info *info);

#endif
