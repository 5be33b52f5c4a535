/* The checksums of ISO 14443-3 types A and B. */
#ifndef TG_CORE_CRC_H
#define TG_CORE_CRC_H

#include "core/bytes.h"

#define TG_CRC_SIZE 2

/* Low byte first, as they are sent. */
void tg_crc_a(struct tg_span bytes, uint8_t crc[TG_CRC_SIZE]);
void tg_crc_b(struct tg_span bytes, uint8_t crc[TG_CRC_SIZE]);

#endif
