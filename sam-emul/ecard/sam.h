/* The E-card Pass SAM. core/scheme/ecard_wire.h says how a terminal uses one. */
#ifndef TG_SAM_EMUL_ECARD_SAM_H
#define TG_SAM_EMUL_ECARD_SAM_H

#include "chipos/chip.h"

extern const struct tg_chip_kind ecard_sam_kind;

#endif
