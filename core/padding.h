/* Padding method 2 of ISO 9797-1: the byte 80, then zeros to the end of a block. */
#ifndef TG_CORE_PADDING_H
#define TG_CORE_PADDING_H

#include "core/bytes.h"

/* Pads all that `out` holds. Whole blocks get one more. */
void tg_pad(struct tg_writer *out, size_t block);

/*
 * `text` is one whole block or more. False if it is not padded; it is then cut somewhere in its
 * last block all the same, so that the caller can spend a MAC on it before refusing.
 */
bool tg_unpad(struct tg_span *text, size_t block);

#endif
