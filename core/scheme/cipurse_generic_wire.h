/*
 * PERFORM_SYMCRYPTO with the bare ciphers, under a transaction key. The datasheet lists what it
 * can do; this encoding is tapgate's own.
 *
 *   80 5A operation flags Lc  ID algorithm [IV] input  00     alone, or first in a chain
 *   80 5A operation flags Lc  input                    00     with CIPURSE_GENERIC_CONTINUED
 *
 * The algorithm byte is an enum cipurse_sam_algorithm plus a mode plus a padding. Every part but
 * the last is whole blocks. A MAC is a whole block, and ends the last part when it is verified.
 */
#ifndef TG_CORE_SCHEME_CIPURSE_GENERIC_WIRE_H
#define TG_CORE_SCHEME_CIPURSE_GENERIC_WIRE_H

/* P1. Lower values are the seals and envelopes of cipurse_sam_wire.h. */
enum {
    CIPURSE_GENERIC_ENCIPHER = 0x10,
    CIPURSE_GENERIC_DECIPHER = 0x11,
    CIPURSE_GENERIC_MAC = 0x12,
    CIPURSE_GENERIC_VERIFY = 0x13,
};

/* P2. */
enum {
    CIPURSE_GENERIC_MORE_FOLLOWS = 0x01,
    CIPURSE_GENERIC_CONTINUED = 0x02,
    CIPURSE_GENERIC_WITH_IV = 0x04, /* otherwise it is zero */
};

enum {
    CIPURSE_GENERIC_CIPHER = 0x0F,

    CIPURSE_GENERIC_MODE = 0x30,
    CIPURSE_GENERIC_ECB = 0x00,
    CIPURSE_GENERIC_CBC = 0x10,
    CIPURSE_GENERIC_RETAIL = 0x20, /* ISO 9797-1 MAC algorithm 3, with 2-key TDES */

    CIPURSE_GENERIC_PADDING = 0xC0,
    CIPURSE_GENERIC_UNPADDED = 0x00,
    CIPURSE_GENERIC_PAD_ZEROS = 0x40,  /* ISO 9797-1 method 1, which deciphering cannot remove */
    CIPURSE_GENERIC_PAD_MARKED = 0x80, /* method 2 */
};

enum {
    CIPURSE_GENERIC_SW_WEAK_KEY = 0x63F2, /* nothing was computed */
};

#endif
