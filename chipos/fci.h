/* The file control information with which a chip answers SELECT (ISO 7816-4). */
#ifndef TG_CHIPOS_FCI_H
#define TG_CHIPOS_FCI_H

#include "core/bytes.h"

/* 6F { 84 name, A5 proprietary }, without A5 if `proprietary` is empty. */
void tg_put_fci(struct tg_writer *out, struct tg_span name, struct tg_span proprietary);

#endif
