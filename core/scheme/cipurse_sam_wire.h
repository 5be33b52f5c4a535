/*
 * The CIPURSE SAM's commands and files. The datasheet names them and gives no encodings. Command
 * data is what the vendor's host library sends; whatever is marked "own" is tapgate's own, as is
 * every answer that the library does not show. Le is 00 wherever there is an answer.
 *
 * A key is named by its set and a key ID: the number of its file, then its number there from 1.
 *
 * Taking a delivered SAM into use directly. It has one ADF of each type, with the files of
 * cipurse_sam_delivered_files, open to all; MF and ADFs have the one key 16 x 73.
 *   00 A4 04 00 10 AID                          cipurse_sam_aid
 *   80 18 00 00 10 password                     16 x FF
 *   00 84 00 00 16, 00 82 00 01 26 ...          as with a card; the rest goes under SM_ENC
 *   80 72 00 00 17 set ID 09 key KVV            LOAD_KEY, for each key
 *   00 A4 00 0C 02 (set+1) file                 its attributes:
 *   00 DC number 04 04 record                   cipurse_sam_put_attributes
 *   00 A4 00 0C 02 (set+2) file                 its counter, delivered as 7FFFFFFF down to 0:
 *   00 DC record 04 0C value maximum minimum
 *   00 A4 00 0C 02 FID, 00 D6 00 00 Lc ...      EF.SAMInfo and EF.SAMPwd
 *   80 DE 00 00 Lc ...                          closes each EF, the ADF and the MF
 *   80 52 00 01 16 ..., 80 7E 00 00             replaces the ADF's key, and the MF's
 * LOAD_KEY and GENERATE_KEY need the right to update the key file. Unused ADFs are deleted; or
 * FORMAT_ALL goes first, and CREATE_FILE makes ADF and files with their final rights.
 *
 * Through a load SAM, which holds the client's ADF key in its operational set and every key to
 * hand out in its personalisation set: it authenticates the client and wraps the commands above as
 * it would a card's, but for LOAD_KEY and UPDATE_KEY:
 *   80 76 33 SMI 1D  80720000 17  09 data(16) ID set targetID mode 00      -> C
 *   80 76 13 SMI 1C  805200 number 16  info 10 09 data(16) ID mode 00      -> C
 * cipurse_frame makes the command from C, and the client's answer goes to VERIFY_SM_ELEMENTS.
 * A backup is the same with mode 00, which needs CIPURSE_SAM_KEY_EXPORT_MASTER. With no channel,
 * under a key-enciphering key that both have in their personalisation sets:
 *   80 76 03 03 Lc ID mode kekID [data]         -> E(KEK, key) KVV
 *   80 72 01 00 Lc kekID set ID 09 E(KEK, key) KVV
 *
 * A terminal. The SAM may answer 63F0 for 9000: see cipurse_sam_succeeded.
 *   00 A4 04 00 10 AID, 80 18 00 00 10 password            once after each reset
 *   80 A8 00 00 2E 01 ID FF FF cardKey RP rP 9000 data(16) -> cP RT rT, for MUTUAL AUTHENTICATE
 *   80 A6 00 00 12 cT 9000
 *   80 56 00 SMI Lc command                     -> M, C or nothing, for cipurse_frame
 *   80 58 03 00 Lc answer SW                    -> data SW under SM_ENC, otherwise nothing
 *   80 5E 00 00 10                              -> the frame key; the SAM's own channel ends
 *   80 5C 00 00                                 optional, since AUTHENTICATE_SAM starts afresh
 *   80 5A 00 00 Lc ID 09 record                 -> the seal; in any state once authorised
 * Bit 01 of the SMI must say whether the command has Le. Each wrapped command's answer is verified
 * before the next is wrapped. An answer that fails gives 6988 (6300 for cT) and ends the channel.
 * To nest, wrap GET CHALLENGE, and give its answer as it came, with both SMIs in place of FF FF.
 * The answer is then followed by M, or replaced by C.
 *
 * A card's CREATE_FILE with diversified keys, inside a channel to the card's MF:
 *   80 76 23 SMI Lc 03  00E00000 Lc  (the 9200 value, key triplets included)  A5 L (TLV 62)
 *                   and for each key: data(16) ID mode info                       -> C
 * The fifth byte of a target header is not read. Outside a channel:
 *   80 76 04 04 Lc ID mode [data]               -> key KVV, in clear
 */
#ifndef TG_CORE_SCHEME_CIPURSE_SAM_WIRE_H
#define TG_CORE_SCHEME_CIPURSE_SAM_WIRE_H

#include "core/scheme/cipurse_channel.h"

enum {
    CIPURSE_SAM_VERIFY_PASSWORD = 0x8018,
    CIPURSE_SAM_GET_KEY_INFO = 0x8054, /* set ID -> cipurse_sam_key_info */
    CIPURSE_SAM_GENERATE_SM = 0x8056,
    CIPURSE_SAM_VERIFY_SM = 0x8058,
    CIPURSE_SAM_SYMCRYPTO = 0x805A,
    CIPURSE_SAM_END_SESSION = 0x805C,
    CIPURSE_SAM_READ_SESSION_KEY = 0x805E,
    CIPURSE_SAM_LOAD_KEY = 0x8072,
    CIPURSE_SAM_GENERATE_KEY = 0x8074, /* algorithm set -> ID KVV, in the first empty place */
    CIPURSE_SAM_DIVERSIFY = 0x8076,
    CIPURSE_SAM_AUTHENTICATE_CBP = 0x80A6,
    CIPURSE_SAM_AUTHENTICATE_SAM = 0x80A8,
};

extern const struct tg_dictionary cipurse_sam_dictionary;

enum {
    CIPURSE_SAM_SW_NOT_AUTHENTIC = TG_SW_NOT_AUTHENTIC,
    CIPURSE_SAM_SW_COUNTER_LOW = 0x63F0,  /* done, and the key's counter is below its threshold */
    CIPURSE_SAM_SW_WRONG_USE = 0x6900,    /* the SAM's use forbids the command */
    CIPURSE_SAM_SW_KEY_UNUSABLE = 0x6984, /* an empty place, or a counter that has run out */
    CIPURSE_SAM_SW_WRONG_STATE = 0x6986,
    CIPURSE_SAM_SW_KEY_FORBIDS = 0x6A81,
    CIPURSE_SAM_SW_NO_KEY = 0x6A83,
    CIPURSE_SAM_SW_WRONG_P1P2 = 0x6B00,
    CIPURSE_SAM_SW_GO_ON = 0x9F00, /* VERIFY_SM_ELEMENTS waits for the next part */
};

/* 9000 or 63F0. */
bool cipurse_sam_succeeded(uint16_t sw);

enum {
    CIPURSE_SAM_NOT_NESTED = 0xFF, /* for both SMIs of AUTHENTICATE_SAM */
    CIPURSE_SAM_VERIFY_SM_P1 = 0x03,
    CIPURSE_SAM_MORE_FOLLOWS = 0x01, /* P2 of VERIFY_SM_ELEMENTS */
    CIPURSE_SAM_LOAD_CLEAR = 0x00,   /* P1 of LOAD_KEY */
    CIPURSE_SAM_LOAD_ENCIPHERED = 0x01,
    CIPURSE_SAM_CREATE_VERSION = 0x03,
    CIPURSE_SAM_TAG_CREATE = 0xA5,
};

/* Diversification modes. Data may be left out with the first, where it ends the command. */
enum {
    CIPURSE_SAM_MASTER = 0x00,
    CIPURSE_SAM_DIVERSIFIED = 0x01, /* E(master, data) ^ data; own for all but AES-128 */
};

/* P1 of DIVERSIFY_KEYSET. */
enum {
    CIPURSE_SAM_EXPORT_ENCIPHERED = 0x03,
    CIPURSE_SAM_EXPORT_CLEAR = 0x04,
    CIPURSE_SAM_FOR_UPDATE_KEY = 0x13,
    CIPURSE_SAM_FOR_CREATE_FILE = 0x23,
    CIPURSE_SAM_FOR_LOAD_KEY = 0x33,
};

/* P1 of PERFORM_SYMCRYPTO, whose data is ID, 09 and the input. See cipurse_seal.h. */
enum {
    CIPURSE_SAM_SEAL = 0x00,       /* record -> seal */
    CIPURSE_SAM_ENCLOSE = 0x01,    /* record -> envelope */
    CIPURSE_SAM_CHECK_SEAL = 0x02, /* record seal */
    CIPURSE_SAM_DISCLOSE = 0x03,   /* envelope -> record */
};

enum cipurse_sam_algorithm {
    CIPURSE_SAM_DES = 0x06,
    CIPURSE_SAM_TDES2 = 0x07,
    CIPURSE_SAM_TDES3 = 0x08,
    CIPURSE_SAM_AES128 = 0x09,
    CIPURSE_SAM_AES192 = 0x0A,
    CIPURSE_SAM_AES256 = 0x0B,
    CIPURSE_SAM_TOKEN = 0xA0, /* for NRG; own: 16 bytes, checked and diversified as AES-128 */
};

/* Both are 0 for an unknown algorithm. */
size_t cipurse_sam_key_size(uint8_t algorithm);
size_t cipurse_sam_diversifier_size(uint8_t algorithm);

/* A set is the high byte of its key files' FIDs. Only 60 is specified; 90 and A0 are own. */
enum cipurse_sam_set {
    CIPURSE_SAM_OPERATIONAL = 0x60,
    CIPURSE_SAM_PERSONALISATION = 0x70,
    CIPURSE_SAM_TRANSACTION = 0x80,
    CIPURSE_SAM_OPERATIONAL_TOKENS = 0x90,
    CIPURSE_SAM_PERSONALISATION_TOKENS = 0xA0,
};

/* Own, as is all that follows about files. */
enum cipurse_sam_part {
    CIPURSE_SAM_KEYS,       /* key file: for each key, its algorithm (00: none) and 32 bytes */
    CIPURSE_SAM_ATTRIBUTES, /* linear: a record for each key */
    CIPURSE_SAM_COUNTERS,   /* value records, outside the transaction mechanism */
};

uint16_t cipurse_sam_fid(uint8_t set, enum cipurse_sam_part part, uint8_t file);

enum {
    CIPURSE_SAM_FID_INFO = 0x1001,
    CIPURSE_SAM_FID_PASSWORD = 0x1002, /* in an ADF or the MF: password, tries left, most tries */
    CIPURSE_SAM_FID_WARNINGS = 0x1003, /* a signed threshold of 4 bytes for each set, 60 first */
    CIPURSE_SAM_FID_CONFIG = 0x1004,   /* in the MF */
};

enum {
    CIPURSE_SAM_ID_SIZE = 8,
    CIPURSE_SAM_AID_SIZE = 16,
    CIPURSE_SAM_KVV_SIZE = 3,
    CIPURSE_SAM_KEY_MAX = 32,
    CIPURSE_SAM_KEY_PLACE = 1 + CIPURSE_SAM_KEY_MAX,
    CIPURSE_SAM_ATTRIBUTES_SIZE = 4,
    CIPURSE_SAM_INFO_SIZE = CIPURSE_SAM_ID_SIZE + 2,
    CIPURSE_SAM_PASSWORD_SIZE = 16,
    CIPURSE_SAM_PASSWORD_FILE_SIZE = CIPURSE_SAM_PASSWORD_SIZE + 2,
    CIPURSE_SAM_WARNINGS_SIZE = 5 * 4,
    CIPURSE_SAM_CONFIG_SIZE = 11,
};

enum cipurse_sam_type {
    CIPURSE_SAM_TYPE_CIPURSE = 1,
    CIPURSE_SAM_TYPE_NRG,
    CIPURSE_SAM_TYPE_GENERIC,
};

enum cipurse_sam_use {
    CIPURSE_SAM_USE_PERSO = 1, /* channels, seals, and keys for cards */
    CIPURSE_SAM_USE_STANDARD,  /* channels and seals */
    CIPURSE_SAM_USE_LOAD,      /* channels, GENERATE_KEY, and keys for SAMs, never in clear */
    CIPURSE_SAM_USE_BACK,      /* checks seals and opens envelopes */
    CIPURSE_SAM_USE_GENERAL,   /* everything */
};

/* EF.SAMInfo. */
struct cipurse_sam_info {
    uint8_t id[CIPURSE_SAM_ID_SIZE];
    uint8_t use;
    uint8_t type;
};

void cipurse_sam_put_info(struct tg_writer *out, const struct cipurse_sam_info *info);
bool cipurse_sam_parse_info(struct tg_span file, struct cipurse_sam_info *info);

/* What authorises every application at once. An ADF's own password always authorises that ADF. */
enum cipurse_sam_authority {
    CIPURSE_SAM_BY_NOTHING,
    CIPURSE_SAM_BY_RESET,
    CIPURSE_SAM_BY_MF_PASSWORD,
    CIPURSE_SAM_BY_MF_KEY,
};

enum {
    CIPURSE_SAM_NO_MASTER_AUTHENTICATION = 0x01, /* AUTHENTICATE_SAM refuses mode 00 */
    CIPURSE_SAM_CHECK_WEAK_KEYS = 0x02,
    CIPURSE_SAM_IGNORE_KEY_USE = 0x04, /* in generic cryptography */
};

/* EF.SAM_ADMIN_CONFIG: C0 09, these four and five zeros. A SAM without the file has all zero. */
struct cipurse_sam_config {
    uint8_t authority;
    uint8_t mf_key;
    uint8_t options;
    uint8_t disabled; /* in generic cryptography: 01 DES to 20 AES-256, 40 ECB, 80 CBC */
};

bool cipurse_sam_parse_config(struct tg_span file, struct cipurse_sam_config *config);

/* The key use byte. */
enum {
    /* Operational keys and tokens. */
    CIPURSE_SAM_KEY_AUTHENTICATE = 0x01,
    CIPURSE_SAM_KEY_SESSION_READABLE = 0x02,
    /* Personalisation keys and tokens. */
    CIPURSE_SAM_KEY_EXPORT_DIVERSIFIED = 0x04,
    CIPURSE_SAM_KEY_EXPORT_MASTER = 0x08,
    CIPURSE_SAM_KEY_EXPORT_CLEAR = 0x10, /* with one of those; also into a readable channel */
    CIPURSE_SAM_KEY_KEK = 0x20,
    /* Transaction keys. */
    CIPURSE_SAM_KEY_GENERIC = 0x01, /* for the bare ciphers, with which a seal could be forged */
    CIPURSE_SAM_KEY_PROTECT = 0x40, /* makes MACs and enciphers */
    CIPURSE_SAM_KEY_CHECK = 0x80,   /* verifies MACs and deciphers */
};

struct cipurse_sam_attributes {
    uint8_t use;
    uint8_t version;
    uint8_t counter_file;
    uint8_t counter_record; /* 0: the key's uses are not counted */
};

void cipurse_sam_put_attributes(struct tg_writer *out,
                                const struct cipurse_sam_attributes *attributes);
void cipurse_sam_get_attributes(struct tg_reader *in, struct cipurse_sam_attributes *attributes);

/* The answer to GET_KEY_INFO. */
struct cipurse_sam_key_info {
    uint8_t algorithm;
    uint8_t kvv[CIPURSE_SAM_KVV_SIZE];
    struct cipurse_sam_attributes attributes;
    int32_t counter; /* 0 if it has none */
};

void cipurse_sam_put_key_info(struct tg_writer *out, const struct cipurse_sam_key_info *info);
bool cipurse_sam_parse_key_info(struct tg_span answer, struct cipurse_sam_key_info *info);

/* The delivered SAM. Its ADFs have the use GENERAL, and the ID is random. */
enum {
    CIPURSE_SAM_DELIVERED_ADF = 0x5000,    /* plus the type */
    CIPURSE_SAM_DELIVERED_KEYS = 8,        /* places in file 00 of each set, and as many counters */
    CIPURSE_SAM_DELIVERED_PASSWORD = 0xFF, /* each byte */
    CIPURSE_SAM_DELIVERED_TRIES = 3,
    CIPURSE_SAM_DELIVERED_FILES_MAX = 18,
};

/* Empty for an unknown type. */
struct tg_span cipurse_sam_aid(enum cipurse_sam_type type);

/* An EF as CREATE_FILE describes it. None has an SFID. */
struct cipurse_sam_file {
    uint8_t descriptor;
    uint16_t fid;
    uint16_t size; /* in bytes, or record count and record size */
};

/* Returns how many. */
size_t cipurse_sam_delivered_files(enum cipurse_sam_type type,
                                   struct cipurse_sam_file files[CIPURSE_SAM_DELIVERED_FILES_MAX]);

#endif
