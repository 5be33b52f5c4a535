#include "core/bcd.h"

#include <string.h>

int tg_get_bcd(struct tg_reader *in)
{
    uint8_t byte = tg_get_u8(in);

    if (byte >> 4 > 9 || (byte & 0x0F) > 9)
        in->spoiled = true;
    return (byte >> 4) * 10 + (byte & 0x0F);
}

void tg_put_bcd(struct tg_writer *out, int value)
{
    if (value < 0 || value > 99)
        out->spoiled = true;
    else
        tg_put_u8(out, (uint8_t)(value / 10 << 4 | value % 10));
}

void tg_put_digits(struct tg_writer *out, const char *digits, size_t size)
{
    size_t count = strlen(digits);

    if (count == 0 || count > 2 * size || strspn(digits, "0123456789") != count) {
        out->spoiled = true;
        return;
    }
    tg_put_fill(out, 0, size - (count + 1) / 2);
    if (count % 2 != 0)
        tg_put_bcd(out, *digits++ - '0');
    for (; *digits; digits += 2)
        tg_put_bcd(out, (digits[0] - '0') * 10 + digits[1] - '0');
}
