/* Bytes as hexadecimal text. */
#ifndef TG_CORE_HEX_H
#define TG_CORE_HEX_H

#include "core/bytes.h"

#define TG_HEX_SIZE(bytes) (2 * (size_t)(bytes) + 1)

/* Either letter case, with blanks allowed between bytes. False if malformed or too long. */
bool tg_hex_parse(const char *text, struct tg_writer *out);

/* Upper case, cut to the whole bytes that fit. Returns `text`. */
char *tg_hex_format(struct tg_span bytes, char *text, size_t capacity);

#endif
