/* Readying an E-card SAM, for any scheme that keeps its keys in one. */
#ifndef TG_TERMINAL_SCHEME_SAM_ECARD_H
#define TG_TERMINAL_SCHEME_SAM_ECARD_H

#include "core/scheme/ecard_wire.h"
#include "terminal/driver.h"

#define ECARD_UNBLOCK_ADVICE                                                                       \
    "the issuer can unlock it with `tapgate sam unblock --scheme %s --role %s`"

/* `family` is what that scheme's SAMs have in their type byte, beside their roles. */
enum tg_status sam_ecard_ready(const struct tg_sam_setup *setup, const struct tg_scheme *scheme,
                               uint8_t family, struct ecard_sam_info *info, struct tg_error *error);

#endif
