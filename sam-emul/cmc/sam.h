/* The Watchdata CMC SAM, of any of its six types. core/scheme/cmc_admin.h says how to issue one. */
#ifndef TG_SAM_EMUL_CMC_SAM_H
#define TG_SAM_EMUL_CMC_SAM_H

#include "chipos/chip.h"

extern const struct tg_chip_kind cmc_sam_kind;

#endif
