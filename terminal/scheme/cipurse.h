/* The terminal's side of CIPURSE. */
#ifndef TG_TERMINAL_SCHEME_CIPURSE_H
#define TG_TERMINAL_SCHEME_CIPURSE_H

#include "terminal/driver.h"

extern const struct tg_driver cipurse_driver;

#endif
