/* The terminal's side of NRG. */
#ifndef TG_TERMINAL_SCHEME_NRG_H
#define TG_TERMINAL_SCHEME_NRG_H

#include "terminal/driver.h"

extern const struct tg_driver nrg_driver;

#endif
