/* What the parts of the NRG card share. */
#ifndef TG_CARDSIDE_NRG_STATE_H
#define TG_CARDSIDE_NRG_STATE_H

#include "chipos/chip.h"
#include "core/scheme/crypto1.h"

enum nrg_stage {
    NRG_SELECTED, /* no sector is open, and frames are clear */
    NRG_CHALLENGED,
    NRG_OPEN,
    NRG_AWAITS_BLOCK,
    NRG_AWAITS_OPERAND,
    NRG_DEAF, /* halted, or back in its idle state */
};

struct nrg_session {
    const struct nrg_target *model;
    enum nrg_stage stage;
    struct crypto1 cipher;
    uint8_t sector;
    bool with_key_b;
    uint8_t code, block; /* of the last command */
    /* The transfer buffer. */
    bool has_result;
    uint8_t result[NRG_BLOCK_SIZE];
};

uint8_t *nrg_card_block(const struct tg_chip_context *chip, uint8_t block);

/* Takes a frame off the air, and gives what the card sends back. */
struct nrg_frame nrg_card_hear(struct tg_chip_context *chip, struct nrg_frame frame);

#endif
