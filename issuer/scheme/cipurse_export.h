/* DIVERSIFY_KEYSET: has a SAM put its keys, enciphered, into a command for another chip. */
#ifndef TG_ISSUER_SCHEME_CIPURSE_EXPORT_H
#define TG_ISSUER_SCHEME_CIPURSE_EXPORT_H

#include "core/scheme/cipurse_sam_wire.h"
#include "core/scheme/cipurse_wire.h"

/* A key among the SAM's personalisation keys, and the chip that it is for. */
struct cipurse_export {
    struct tg_span chip_id;
    uint16_t id;
    uint8_t mode; /* CIPURSE_SAM_DIVERSIFIED or CIPURSE_SAM_MASTER */
};

/* The chip gets `target`, framed under `smi` around the SAM's answer to `request`. */
struct cipurse_delivery {
    struct tg_command request;
    struct tg_command target;
    uint8_t smi;
};

/* UPDATE_KEY of the chip's key of that number. */
struct cipurse_delivery cipurse_export_to_key(struct cipurse_export key, uint8_t number);
/* CREATE_FILE of an ADF. Its keys are `first` and those with the next IDs. */
struct cipurse_delivery cipurse_export_to_adf(struct cipurse_export first,
                                              const struct cipurse_adf *adf);
/* LOAD_KEY into a place in a key set of another SAM. */
struct cipurse_delivery cipurse_export_to_sam(struct cipurse_export key, uint8_t algorithm,
                                              struct tg_span place);

#endif
