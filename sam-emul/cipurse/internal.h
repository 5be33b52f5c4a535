/* What the files of the SAM's frame and of its CIPURSE application share. */
#ifndef TG_SAM_EMUL_CIPURSE_INTERNAL_H
#define TG_SAM_EMUL_CIPURSE_INTERNAL_H

#include "chipos/cipurse/os.h"
#include "core/scheme/cipurse_crypto.h"
#include "sam-emul/cipurse/application.h"

/* sam.c */

/* An EF of the current DF. NULL unless it has this descriptor and its creation is final. */
const struct cipurse_file *cipurse_sam_ef(const struct cipurse_sam *sam, uint16_t fid,
                                          uint8_t descriptor);
/* Empty if there is no such binary file. */
struct tg_span cipurse_sam_binary(const struct cipurse_sam *sam, uint16_t fid);
/* For a command without parameters, once its data has been read. */
uint16_t cipurse_sam_check_form(const struct tg_apdu *apdu, const struct tg_reader *in);

/* delivery.c */
void cipurse_sam_deliver(struct cipurse_os *os);

/* keys.c */
void cipurse_sam_put_kvv(struct tg_writer *out, const struct cipurse_sam_key *key);
/* Under a KEK, a key is filled with zeros to whole blocks, each enciphered on its own. */
size_t cipurse_sam_enciphered_size(size_t key_size);
uint16_t cipurse_sam_apply_kek(struct cipurse_sam *sam, uint16_t id, enum tg_direction direction,
                               struct tg_span key, uint8_t *out);

/* channel.c */

/* 9000 if a command with keys can now be wrapped under this SMI. */
uint16_t cipurse_sam_can_convey(const struct cipurse_sam *sam, uint8_t smi);
bool cipurse_sam_channel_is_readable(const struct cipurse_sam *sam);
/* Advances the channel over a command for the card, and writes its elements. */
uint16_t cipurse_sam_wrap(struct cipurse_sam *sam, uint8_t smi, const struct tg_apdu *command,
                          struct tg_writer *out);

/* export.c */
cipurse_sam_handler cipurse_sam_diversify_keyset;

#endif
