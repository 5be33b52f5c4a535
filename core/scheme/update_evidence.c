#include "core/scheme/update_evidence.h"

void tg_put_update_evidence(struct tg_writer *out, const struct tg_update_evidence *update)
{
    tg_put_u8(out, update->offset);
    tg_put_u8(out, update->size);
    tg_put_span(out, TG_SPAN(update->old_content));
    tg_put_span(out, TG_SPAN(update->new_content));
}

void tg_get_update_evidence(struct tg_reader *in, struct tg_update_evidence *update)
{
    update->offset = tg_get_u8(in);
    update->size = tg_get_u8(in);
    tg_get_bytes(in, update->old_content, sizeof update->old_content);
    tg_get_bytes(in, update->new_content, sizeof update->new_content);
}
