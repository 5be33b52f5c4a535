/* The terminal's side of CMC. */
#ifndef TG_TERMINAL_SCHEME_CMC_H
#define TG_TERMINAL_SCHEME_CMC_H

#include "terminal/driver.h"

extern const struct tg_driver cmc_driver;

#endif
