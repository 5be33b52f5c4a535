/* The virtual javacard: the GlobalPlatform platform with the catalogue's chips as its packages. */
#ifndef TG_CLI_SITE_JAVACARD_H
#define TG_CLI_SITE_JAVACARD_H

#include "chipos/chip.h"

extern const struct tg_chip_kind tg_javacard_kind;

#endif
