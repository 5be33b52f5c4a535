/* BER-TLV as ISO 7816-4 uses it: tags of one or two bytes, values of up to 65,535. */
#ifndef TG_CORE_TLV_H
#define TG_CORE_TLV_H

#include "core/bytes.h"

void tg_put_tlv(struct tg_writer *out, uint16_t tag, struct tg_span value);

/* The value of the next object. Spoils the cursor unless that is whole. */
struct tg_span tg_get_tlv(struct tg_reader *in, uint16_t *tag);

/* The first `tag` among the objects in `bytes`, without descending. 00 and FF filler is skipped. */
bool tg_tlv_find(struct tg_span bytes, uint16_t tag, struct tg_span *value);

#endif
