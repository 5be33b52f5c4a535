/* The terminal's side of the PBOC purse, with an E-card SAM. */
#ifndef TG_TERMINAL_SCHEME_PBOC_H
#define TG_TERMINAL_SCHEME_PBOC_H

#include "terminal/driver.h"

extern const struct tg_driver pboc_driver;

#endif
