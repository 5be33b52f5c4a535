/* What a scheme supplies to the tap engine: its commands, and nothing of the policy. */
#ifndef TG_TERMINAL_DRIVER_H
#define TG_TERMINAL_DRIVER_H

#include "core/scheme.h"

struct tg_driver {
    const struct tg_scheme *scheme;
};

#endif
