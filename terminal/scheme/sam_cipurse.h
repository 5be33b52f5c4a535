/* Checking a CIPURSE SAM's keys and sealing with them, for any scheme that uses such a SAM. */
#ifndef TG_TERMINAL_SCHEME_SAM_CIPURSE_H
#define TG_TERMINAL_SCHEME_SAM_CIPURSE_H

#include "core/scheme/cipurse_relay.h"
#include "core/scheme/cipurse_seal.h"
#include "terminal/driver.h"

/* A SAM that lacks the key is not one for that role in `scheme`. */
enum tg_status sam_cipurse_find_key(const struct tg_sam_setup *setup,
                                    const struct tg_scheme *scheme, uint8_t set, uint16_t id,
                                    struct cipurse_sam_key_info *info, struct tg_error *error);

/* Lowers `uses_left` to the transactions that the key has in it, if it takes `cost` for each. */
enum tg_status sam_cipurse_count_uses(const struct tg_sam_setup *setup,
                                      const struct cipurse_sam_key_info *info, int64_t cost,
                                      struct tg_sam_state *state, struct tg_error *error);

enum tg_reason sam_cipurse_seal(struct tg_tap *tap, uint16_t id, struct tg_span record,
                                uint8_t seal[CIPURSE_SEAL_SIZE]);

#endif
