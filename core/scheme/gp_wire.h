/* GlobalPlatform 2.1.1 card management on the wire, for the card and for the host. */
#ifndef TG_CORE_SCHEME_GP_WIRE_H
#define TG_CORE_SCHEME_GP_WIRE_H

#include "core/apdu.h"

enum {
    GP_INITIALIZE_UPDATE = 0x8050,
    GP_EXTERNAL_AUTHENTICATE = 0x8082, /* always sent with GP_SECURE */
    GP_CHANGE_PIN = 0x8024,            /* tapgate's own */
    GP_GET_DATA = 0x80CA,
    GP_PUT_KEY = 0x80D8,
    GP_STORE_DATA = 0x80E2,
    GP_DELETE = 0x80E4,
    GP_INSTALL = 0x80E6,
    GP_LOAD = 0x80E8,
    GP_SET_STATUS = 0x80F0,
    GP_GET_STATUS = 0x80F2,
    GP_ISO_GET_DATA = 0x00CA, /* answers the value without tag and length */
    GP_MANAGE_CHANNEL = 0x0070,
    GP_GET_CARD_PROFILE = 0xD002, /* the S3CC9P9's own */
    GP_GET_CARD_INFO = 0xD006,    /* the S3CC9P9's own */
    GP_SECURE = 0x0400,           /* in a code: a C-MAC ends the data */
    GP_CHANNEL_BITS = TG_CHANNEL_BITS,
};

extern const struct tg_dictionary gp_dictionary;

enum {
    GP_SW_CARD_LOCKED = TG_SW_DEACTIVATED,
    GP_SW_AUTHENTICATION_FAILED = TG_SW_NOT_AUTHENTIC,
    GP_SW_MORE_ENTRIES = 0x6310,
    GP_SW_NO_CHANNEL = TG_SW_NO_CHANNEL,
    GP_SW_NO_SECURE_MESSAGING = TG_SW_NO_SECURE_MESSAGING,
    GP_SW_SELECT_FAILED = 0x6999,
    GP_SW_WRONG_ALGORITHM = 0x9484,
    GP_SW_WRONG_CHECK_VALUE = 0x9485,
};

/* P1 of INSTALL */
enum {
    GP_FOR_LOAD = 0x02,
    GP_FOR_INSTALL = 0x04,
    GP_FOR_SELECTABLE = 0x08, /* alone, or with GP_FOR_INSTALL */
    GP_FOR_EXTRADITION = 0x10,
    GP_FOR_PERSONALIZATION = 0x20,
};

/* P1 of GET STATUS and SET STATUS */
enum {
    GP_OF_CARD = 0x80,
    GP_OF_APPLICATIONS = 0x40,
    GP_OF_LOAD_FILES = 0x20,
    GP_OF_MODULES = 0x10,
};

enum {
    GP_STATUS_NEXT = 0x01,    /* in P2 of GET STATUS */
    GP_STATUS_TAGGED = 0x02,  /* in P2 of GET STATUS */
    GP_LAST_BLOCK = 0x80,     /* P1 of LOAD and STORE DATA */
    GP_DELETE_RELATED = 0x80, /* P2 of DELETE */
    GP_MORE_COMMANDS = 0x80,  /* in P1 of PUT KEY */
    GP_SEVERAL_KEYS = 0x80,   /* in P2 of PUT KEY */
    GP_SELECT_NEXT = 0x02,    /* P2 of SELECT */
};

enum {
    GP_CARD_OP_READY = 0x01,
    GP_CARD_INITIALIZED = 0x07,
    GP_CARD_SECURED = 0x0F,
    GP_CARD_LOCKED = 0x7F,
    GP_CARD_TERMINATED = 0xFF,
};

enum {
    GP_LOADED = 0x01,
    GP_INSTALLED = 0x03,
    GP_SELECTABLE = 0x07,
    GP_PERSONALIZED = 0x0F,
    GP_LOCKED = 0x80, /* added to an application's state */
};

/* Each of the DAP and delegation bits goes with GP_PRIVILEGE_DOMAIN. */
enum {
    GP_PRIVILEGE_DOMAIN = 0x80,
    GP_PRIVILEGE_DAP = 0x40,
    GP_PRIVILEGE_DELEGATED = 0x20,
    GP_PRIVILEGE_CARD_LOCK = 0x10,
    GP_PRIVILEGE_CARD_TERMINATE = 0x08,
    GP_PRIVILEGE_DEFAULT = 0x04,
    GP_PRIVILEGE_CVM = 0x02,
    GP_PRIVILEGE_MANDATED_DAP = 0x01,
};

enum {
    GP_TAG_IIN = 0x42,
    GP_TAG_CIN = 0x45,
    GP_TAG_AID = 0x4F,
    GP_TAG_CARD_DATA = 0x66,
    GP_TAG_FCI = 0x6F,
    GP_TAG_RECOGNITION = 0x73,
    GP_TAG_NAME = 0x84,
    GP_TAG_KEY = 0xC0,
    GP_TAG_SEQUENCE = 0xC1,
    GP_TAG_CONFIRMATIONS = 0xC2,
    GP_TAG_SIGNATURE = 0xC3,
    GP_TAG_CODE = 0xC4,
    GP_TAG_PRIVILEGES = 0xC5,
    GP_TAG_CODE_SPACE = 0xC6,
    GP_TAG_VOLATILE_SPACE = 0xC7,
    GP_TAG_DATA_SPACE = 0xC8,
    GP_TAG_PARAMETERS = 0xC9,
    GP_TAG_KEYS = 0xE0,
    GP_TAG_DAP = 0xE2,
    GP_TAG_ENTRY = 0xE3,
    GP_TAG_SYSTEM_PARAMETERS = 0xEF,
    GP_TAG_DATA_MAX = 0x9F65,
    GP_TAG_STATE = 0x9F70,
};

enum {
    GP_KEY_DES = 0x80,
    GP_KEY_RSA_EXPONENT = 0xA0,
    GP_KEY_RSA_MODULUS = 0xA1,
};

enum {
    GP_VERSION_ANY = 0x00,
    GP_VERSION_TOKEN = 0x70,
    GP_VERSION_RECEIPT = 0x71,
    GP_VERSION_DAP = 0x73,
    GP_VERSION_MAX = 0x7F,
    GP_VERSION_FACTORY = 0xFF,
};

enum {
    GP_AID_MIN = 5,
    GP_AID_MAX = 16,
    GP_RSA_SIZE = 128,
};

/* Bytes only, so that a chip's memory can hold one. */
struct gp_aid {
    uint8_t size;
    uint8_t bytes[GP_AID_MAX];
};

extern const struct gp_aid gp_issuer_domain;  /* of the S3CC9P9 */
extern const struct gp_aid gp_builtin_prefix; /* of the AIDs of tapgate's purses and SAMs */

/* False, and `aid` is empty, unless there are 5 to 16 bytes. */
bool gp_aid_set(struct gp_aid *aid, struct tg_span bytes);
struct tg_span gp_aid_bytes(const struct gp_aid *aid);

/* A package that the virtual javacard has in ROM. */
struct gp_builtin {
    const char *name; /* a chip kind's, or "domain" */
    struct gp_aid package;
    struct gp_aid module;
    struct gp_aid instance; /* unless the installer names another */
    uint8_t privileges;     /* those that it needs in order to work */
};

/* Both give NULL if there is none. */
const struct gp_builtin *gp_builtin_at(size_t index);
const struct gp_builtin *gp_builtin_find(const char *name);

void gp_put_lv(struct tg_writer *out, struct tg_span value);
struct tg_span gp_get_lv(struct tg_reader *in);

/* The data of INSTALL. Which fields travel depends on `purpose`; the others are empty. */
struct gp_install {
    uint8_t purpose; /* P1 */
    struct tg_span package;
    struct tg_span domain; /* for load, where it may be empty, and for extradition */
    struct tg_span hash;
    struct tg_span module;
    struct tg_span instance;
    uint8_t privileges;
    struct tg_span parameters;
    struct tg_span token;
};

void gp_put_install(struct tg_writer *out, const struct gp_install *install);
/* Checks the layout, not the sizes of the AIDs. A token's length may be 80 or 81 80. */
bool gp_parse_install(uint8_t purpose, struct tg_span data, struct gp_install *install);
/* What the token signs. */
void gp_put_token_input(struct tg_writer *out, const struct gp_install *install);

/* One key in the data of PUT KEY, which is the new version and then these. */
struct gp_key_field {
    uint8_t type;
    struct tg_span value;
    struct tg_span check;
};

void gp_put_key_field(struct tg_writer *out, const struct gp_key_field *key);
/* An RSA modulus may be followed by its exponent with no check value between them. */
struct gp_key_field gp_get_key_field(struct tg_reader *in);

/* One entry in the answer to GET STATUS. */
struct gp_entry {
    uint8_t subject; /* GP_OF_... */
    struct gp_aid aid;
    uint8_t state;
    uint8_t privileges;
};

void gp_put_entry(struct tg_writer *out, const struct gp_entry *entry, bool tagged);
struct gp_entry gp_get_entry(struct tg_reader *in, uint8_t subject, bool tagged);

#endif
