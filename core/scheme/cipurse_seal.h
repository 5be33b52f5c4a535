/*
 * What a CIPURSE SAM makes of a record for the back office, under an AES-128 transaction key. The
 * sizes follow the vendor's host library; the formulas are tapgate's own.
 *
 *   seal      counter(4) SAM ID(8) MAC(8)
 *   envelope  CBC(Ke, pad(record MAC)) counter SAM ID, starting from E(Ke, counter SAM ID 00000000)
 *   MAC       the first half of CBC-MAC(Km, pad(P1 size(1) counter SAM ID record))
 *
 * Km and Ke are E(key, 16 x 01) and E(key, 16 x 02), and pad appends 80 and zeros. The counter is
 * the key's usage counter after this use, so it falls by one from each seal to the next.
 */
#ifndef TG_CORE_SCHEME_CIPURSE_SEAL_H
#define TG_CORE_SCHEME_CIPURSE_SEAL_H

#include "core/scheme/cipurse_sam_wire.h"

enum {
    CIPURSE_SEAL_KEY_SIZE = 16,
    CIPURSE_SEAL_MAC_SIZE = 8,
    CIPURSE_SEAL_SIZE = 4 + CIPURSE_SAM_ID_SIZE + CIPURSE_SEAL_MAC_SIZE,
    CIPURSE_SEAL_RECORD_MAX = 0xE8,
    CIPURSE_ENVELOPE_RECORD_MAX = 0xE0,
};

/* Who made a seal or an envelope, and at which use of the key. */
struct cipurse_seal_origin {
    uint32_t counter;
    uint8_t sam_id[CIPURSE_SAM_ID_SIZE];
};

/* Both spoil `out` if the record is too long. */
void cipurse_put_seal(struct tg_writer *out, const uint8_t key[CIPURSE_SEAL_KEY_SIZE],
                      const struct cipurse_seal_origin *origin, struct tg_span record);
void cipurse_put_envelope(struct tg_writer *out, const uint8_t key[CIPURSE_SEAL_KEY_SIZE],
                          const struct cipurse_seal_origin *origin, struct tg_span record);

/* Recomputes the seal, as an auditor does. `origin`, which may be NULL, is what it claims. */
bool cipurse_seal_is_genuine(const uint8_t key[CIPURSE_SEAL_KEY_SIZE], struct tg_span record,
                             struct tg_span seal, struct cipurse_seal_origin *origin);

/* Writes the record only if the envelope is genuine. */
bool cipurse_open_envelope(const uint8_t key[CIPURSE_SEAL_KEY_SIZE], struct tg_span envelope,
                           struct tg_writer *record);

#endif
