/* Checksums: the CRCs of ISO 14443-3 types A and B, and the check byte of ISO 7816-3. */
#ifndef TG_CORE_CRC_H
#define TG_CORE_CRC_H

#include "core/bytes.h"

#define TG_CRC_SIZE 2

/* Low byte first, as they are sent. */
void tg_crc_a(struct tg_span bytes, uint8_t crc[TG_CRC_SIZE]);
void tg_crc_b(struct tg_span bytes, uint8_t crc[TG_CRC_SIZE]);

/* It ends an ATR, a PPS, a T=1 block and a SEC1210's frame. */
uint8_t tg_xor_of(struct tg_span bytes);

#endif
