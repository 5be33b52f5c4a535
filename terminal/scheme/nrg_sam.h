/* What a terminal asks of the NRG application of its SAM. */
#ifndef TG_TERMINAL_SCHEME_NRG_SAM_H
#define TG_TERMINAL_SCHEME_NRG_SAM_H

#include "core/scheme/nrg_channel.h"
#include "terminal/driver.h"

enum tg_status nrg_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                             struct tg_error *error);

struct nrg_sam_cipher {
    struct tg_link *sam;
    bool failed; /* the channel's failure was the SAM's, and not the card's */
};

/* `cipher` must outlive the channel. */
void nrg_cipher_by_sam(struct nrg_channel *channel, struct nrg_sam_cipher *cipher);

/* Makes the entry's receipt from its evidence. */
enum tg_reason nrg_seal(struct tg_tap *tap, struct tg_entry *entry);

#endif
