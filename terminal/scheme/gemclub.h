/* Loyalty points on a GemClub card, with the keys in an E-card SAM. */
#ifndef TG_TERMINAL_SCHEME_GEMCLUB_H
#define TG_TERMINAL_SCHEME_GEMCLUB_H

#include "terminal/driver.h"

extern const struct tg_driver gemclub_driver;

#endif
