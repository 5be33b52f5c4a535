/* What settles an update of the product file, for schemes whose cards keep no record of one. */
#ifndef TG_CORE_SCHEME_UPDATE_EVIDENCE_H
#define TG_CORE_SCHEME_UPDATE_EVIDENCE_H

#include "core/bytes.h"

#define TG_FINGERPRINT_SIZE 16

/* The range, and the start of the SHA-256 of its old and new content. Stored in this order. */
struct tg_update_evidence {
    uint8_t offset;
    uint8_t size;
    uint8_t old_content[TG_FINGERPRINT_SIZE];
    uint8_t new_content[TG_FINGERPRINT_SIZE];
};

void tg_put_update_evidence(struct tg_writer *out, const struct tg_update_evidence *update);
void tg_get_update_evidence(struct tg_reader *in, struct tg_update_evidence *update);

#endif
