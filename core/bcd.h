/* Packed decimal, two digits a byte. What is not decimal, or does not fit, spoils the cursor. */
#ifndef TG_CORE_BCD_H
#define TG_CORE_BCD_H

#include "core/bytes.h"

/* One byte: 0 to 99. */
int tg_get_bcd(struct tg_reader *in);
void tg_put_bcd(struct tg_writer *out, int value);

/* One digit or more, after as many zeros as fill `size` bytes. */
void tg_put_digits(struct tg_writer *out, const char *digits, size_t size);

#endif
