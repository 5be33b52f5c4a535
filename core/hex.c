#include "core/hex.h"

static int digit_value(char digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    if (digit >= 'A' && digit <= 'F')
        return digit - 'A' + 10;
    if (digit >= 'a' && digit <= 'f')
        return digit - 'a' + 10;
    return -1;
}

bool tg_hex_parse(const char *text, struct tg_writer *out)
{
    while (*text) {
        if (*text == ' ' || *text == '\t') {
            text++;
            continue;
        }
        int high = digit_value(text[0]);
        int low = digit_value(text[1]);

        if (high < 0 || low < 0)
            return false;
        tg_put_u8(out, (uint8_t)(high * 16 + low));
        text += 2;
    }
    return !out->spoiled;
}

char *tg_hex_format(struct tg_span bytes, char *text, size_t capacity)
{
    static const char digits[] = "0123456789ABCDEF";
    size_t length = 0;

    for (size_t i = 0; i < bytes.size && length + 2 < capacity; i++) {
        text[length++] = digits[bytes.data[i] >> 4];
        text[length++] = digits[bytes.data[i] & 0x0F];
    }
    text[length] = '\0';
    return text;
}
