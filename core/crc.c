#include "core/crc.h"

#define REFLECTED_POLYNOMIAL 0x8408U

static void compute(unsigned sum, unsigned inversion, struct tg_span bytes,
                    uint8_t crc[TG_CRC_SIZE])
{
    for (size_t i = 0; i < bytes.size; i++) {
        sum ^= bytes.data[i];
        for (int bit = 0; bit < 8; bit++)
            sum = (sum >> 1) ^ ((sum & 1) ? REFLECTED_POLYNOMIAL : 0);
    }
    sum ^= inversion;
    crc[0] = (uint8_t)sum;
    crc[1] = (uint8_t)(sum >> 8);
}

void tg_crc_a(struct tg_span bytes, uint8_t crc[TG_CRC_SIZE])
{
    compute(0x6363, 0, bytes, crc);
}

void tg_crc_b(struct tg_span bytes, uint8_t crc[TG_CRC_SIZE])
{
    compute(0xFFFF, 0xFFFF, bytes, crc);
}
