/* The status words of ISO 7816-4. A scheme names its own beside its commands. */
#ifndef TG_CORE_SW_H
#define TG_CORE_SW_H

#include <stdbool.h>
#include <stdint.h>

enum {
    TG_SW_OK = 0x9000,
    TG_SW_MORE_DATA = 0x6100, /* low byte: how much GET RESPONSE can fetch */
    TG_SW_END_OF_FILE = 0x6282,
    TG_SW_DEACTIVATED = 0x6283,
    TG_SW_NOT_AUTHENTIC = 0x6300,
    TG_SW_TRIES_LEFT = 0x63C0, /* low nibble: how many */
    TG_SW_MEMORY_FAILURE = 0x6581,
    TG_SW_WRONG_LENGTH = 0x6700,
    TG_SW_NO_CHANNEL = 0x6881,
    TG_SW_NO_SECURE_MESSAGING = 0x6882,
    TG_SW_WRONG_FILE_TYPE = 0x6981,
    TG_SW_SECURITY = 0x6982,
    TG_SW_BLOCKED = 0x6983,
    TG_SW_DATA_UNUSABLE = 0x6984,
    TG_SW_CONDITIONS = 0x6985,
    TG_SW_NO_CURRENT_EF = 0x6986,
    TG_SW_MAC_MISSING = 0x6987,
    TG_SW_MAC_WRONG = 0x6988,
    TG_SW_WRONG_DATA = 0x6A80,
    TG_SW_UNSUPPORTED = 0x6A81,
    TG_SW_NO_FILE = 0x6A82,
    TG_SW_NO_RECORD = 0x6A83,
    TG_SW_NO_SPACE = 0x6A84,
    TG_SW_WRONG_P1P2 = 0x6A86,
    TG_SW_NO_REFERENCE = 0x6A88,
    TG_SW_FILE_EXISTS = 0x6A89,
    TG_SW_NAME_EXISTS = 0x6A8A,
    TG_SW_WRONG_OFFSET = 0x6B00,
    TG_SW_WRONG_LE = 0x6C00, /* low byte: the Le to send again with */
    TG_SW_WRONG_INS = 0x6D00,
    TG_SW_WRONG_CLA = 0x6E00,
    TG_SW_NO_DIAGNOSIS = 0x6F00,
};

/* Whether it is 63Cx: a wrong PIN, key or MAC that has cost a try. */
bool tg_sw_counts_tries(uint16_t sw);

#define TG_SW_TEXT_SIZE 64

/* "6A82, file not found" or "63C2, 2 tries left". Returns `text`. */
char *tg_sw_describe(uint16_t sw, char text[TG_SW_TEXT_SIZE]);

#endif
