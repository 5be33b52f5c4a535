#include "core/crc.h"

/* x^16 + x^12 + x^5 + 1, lowest bit first. So few terms let a whole byte be divided at once. */
static void compute(unsigned sum, unsigned inversion, struct tg_span bytes,
                    uint8_t crc[TG_CRC_SIZE])
{
    for (size_t i = 0; i < bytes.size; i++) {
        unsigned quotient = (sum ^ bytes.data[i]) & 0xFF;

        quotient = (quotient ^ quotient << 4) & 0xFF;
        sum = sum >> 8 ^ quotient << 8 ^ quotient << 3 ^ quotient >> 4;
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

uint8_t tg_xor_of(struct tg_span bytes)
{
    uint8_t sum = 0;

    for (size_t i = 0; i < bytes.size; i++)
        sum ^= bytes.data[i];
    return sum;
}
