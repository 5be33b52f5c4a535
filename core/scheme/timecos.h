/* What a host and a TimeCOS or FMCOS chip agree on: files, rights, keys and secure messaging. */
#ifndef TG_CORE_SCHEME_TIMECOS_H
#define TG_CORE_SCHEME_TIMECOS_H

#include "core/apdu.h"

enum {
    TG_TIMECOS_WRITE_KEY = 0x80D4,
    TG_TIMECOS_CREATE_FILE = 0x80E0,
    TG_TIMECOS_SECURE = 0x0400, /* in an instruction's code */
};

enum {
    TG_TIMECOS_SW_BAD_MAC = 0x9302,
    TG_TIMECOS_SW_NO_KEY = 0x9403,
};

enum {
    TG_TIMECOS_BINARY = 0x28,
    TG_TIMECOS_FIXED = 0x2A,
    TG_TIMECOS_VARIABLE = 0x2C,
    TG_TIMECOS_CYCLIC = 0x2E,
    TG_TIMECOS_PURSE = 0x2F, /* FMCOS only */
    TG_TIMECOS_DIRECTORY = 0x38,
    TG_TIMECOS_KEY_FILE = 0x3F,
};

enum {
    TG_TIMECOS_MAC_KEY = 0x32,
    TG_TIMECOS_TAC_KEY = 0x34,
    TG_TIMECOS_MAINTENANCE_KEY = 0x36,
    TG_TIMECOS_EXTERNAL_KEY = 0x39,
    TG_TIMECOS_PIN = 0x3A,
    TG_TIMECOS_PURCHASE_KEY = 0x3E,
    TG_TIMECOS_LOAD_KEY = 0x3F,
};

/* The top two bits of a file's or a key's type say how it must be written. */
enum {
    TG_TIMECOS_WITH_MAC = 0x80,
    TG_TIMECOS_WITH_DES = 0x40,
    TG_TIMECOS_PROTECTION = TG_TIMECOS_WITH_MAC | TG_TIMECOS_WITH_DES,
};

/* A right XY asks for a security state from Y to X; 0Y asks for Y or more in the MF. */
enum {
    TG_TIMECOS_ALWAYS = 0xF0,
    TG_TIMECOS_AUTHENTICATED = 0xF1,
    TG_TIMECOS_NEVER = 0xEF,
};

enum {
    TG_TIMECOS_ADD_KEY = 0x01,    /* P1 of Write Key; a key's type there replaces its value */
    TG_TIMECOS_MASTER_KEY = 0x00, /* the external key that rules a directory */
    TG_TIMECOS_KEY_MAX = 16,
    TG_TIMECOS_MAC_SIZE = 4,
    TG_TIMECOS_CHALLENGE_SIZE = 8, /* a challenge of 4 is padded with zeros */
};

/* A key that counts no tries has its version and algorithm in the last two bytes. */
struct tg_timecos_key_header {
    uint8_t type;
    uint8_t use_right;
    uint8_t change_right;
    uint8_t next_state; /* low nibble */
    uint8_t tries;      /* high nibble: allowed; low nibble: left */
};

void tg_timecos_put_key_header(struct tg_writer *out, const struct tg_timecos_key_header *header);
struct tg_timecos_key_header tg_timecos_get_key_header(struct tg_reader *in);

/* The data of Create File for an EF. `space` is bytes, or record count and record size. */
void tg_timecos_put_ef(struct tg_writer *out, uint8_t type, uint16_t space, uint8_t read_right,
                       uint8_t write_right);

/* Secure messaging is PBOC's. Each `key` is 8 or 16 bytes. */

/* ISO 9797-1 algorithm 3 with padding 2, started from the challenge. */
void tg_timecos_mac(struct tg_span key, const uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE],
                    struct tg_span message, uint8_t mac[TG_TIMECOS_MAC_SIZE]);

/* The MAC that ends a command whose header is that of `apdu` and whose data starts with `body`. */
void tg_timecos_command_mac(struct tg_span key, const uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE],
                            const struct tg_apdu *apdu, struct tg_span body,
                            uint8_t mac[TG_TIMECOS_MAC_SIZE]);

/* ECB over a length byte and `clear`, with 80 00.. to fill the last block. */
void tg_timecos_encipher(struct tg_writer *out, struct tg_span key, struct tg_span clear);
bool tg_timecos_decipher(struct tg_writer *out, struct tg_span key, struct tg_span enciphered);

/* The secure form of the command `plain`. `protection` is WITH_MAC, or that and WITH_DES. */
struct tg_command tg_timecos_protect(const struct tg_dictionary *dictionary,
                                     const struct tg_apdu *plain, uint8_t protection,
                                     struct tg_span key,
                                     const uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE]);

#endif
