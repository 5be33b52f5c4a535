/* Readying a CMC SAM for taps. */
#ifndef TG_TERMINAL_SCHEME_CMC_SAM_H
#define TG_TERMINAL_SCHEME_CMC_SAM_H

#include "terminal/driver.h"

/* Checks its type first, since a SAM counts the wrong use of a key against that key. */
enum tg_status cmc_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                             struct tg_error *error);

#endif
