/* The NRG SAM application, which is the reader's end of CRYPTO1. */
#ifndef TG_SAM_EMUL_CIPURSE_NRG_H
#define TG_SAM_EMUL_CIPURSE_NRG_H

#include "sam-emul/cipurse/application.h"

extern const struct cipurse_sam_application nrg_sam_application;

#endif
