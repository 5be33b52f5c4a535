/* The CIPURSE SAM. core/scheme/cipurse_sam_wire.h says how a terminal uses one. */
#ifndef TG_SAM_EMUL_CIPURSE_SAM_H
#define TG_SAM_EMUL_CIPURSE_SAM_H

#include "chipos/chip.h"

extern const struct tg_chip_kind cipurse_sam_kind;

#endif
