/*
 * The commands of the CIPURSE SAM's NRG application. The datasheet names them; every encoding is
 * tapgate's own. A frame is as nrg_put_frame has it.
 *
 *   80 B0 nested 00  ID mode UID(4) challenge [data(16)]         -> the reader's answer
 *   80 B2 00 00      the card's proof
 *   80 B4 00 00      a clear frame                               -> enciphered
 *   80 B6 00 00      an enciphered frame                         -> clear
 *   80 B8 form 00    ID mode ID mode access(3) spare [data(16)]  -> a sector trailer
 *
 * A card's key is the first six bytes of a token, diversified by `data` in mode 01.
 */
#ifndef TG_CORE_SCHEME_NRG_SAM_WIRE_H
#define TG_CORE_SCHEME_NRG_SAM_WIRE_H

enum nrg_sam_code {
    NRG_SAM_ANSWER = 0x80B0,    /* AUTHENTICATE_NRGSAM */
    NRG_SAM_CHECK = 0x80B2,     /* AUTHENTICATE_NRG */
    NRG_SAM_ENCRYPT = 0x80B4,   /* ENCRYPT_NRG */
    NRG_SAM_DECRYPT = 0x80B6,   /* DECRYPT_NRG */
    NRG_SAM_DIVERSIFY = 0x80B8, /* DIVERSIFY_NRG_KEYSET */
};

enum {
    NRG_SAM_NESTED = 0x01,        /* P1 of AUTHENTICATE_NRGSAM */
    NRG_SAM_TRAILER_FRAME = 0x00, /* P1 of DIVERSIFY_NRG_KEYSET: enciphered, to follow a WRITE */
    NRG_SAM_TRAILER_CLEAR = 0x04,
    NRG_SAM_DIVERSIFIER_SIZE = 16,
};

#endif
