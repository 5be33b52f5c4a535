#include "chipos/fci.h"

#include "core/apdu.h"
#include "core/tlv.h"

enum {
    TAG_FCI = 0x6F,
    TAG_NAME = 0x84,
    TAG_PROPRIETARY = 0xA5,
};

void tg_put_fci(struct tg_writer *out, struct tg_span name, struct tg_span proprietary)
{
    uint8_t bytes[TG_ANSWER_MAX];
    struct tg_writer fields = TG_WRITER(bytes);

    tg_put_tlv(&fields, TAG_NAME, name);
    if (proprietary.size > 0)
        tg_put_tlv(&fields, TAG_PROPRIETARY, proprietary);
    tg_put_tlv(out, TAG_FCI, tg_written(&fields));
}
