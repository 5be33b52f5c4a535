/* A MIFARE Classic compatible card. It answers the pseudo-APDUs of core/scheme/nrg_wire.h. */
#ifndef TG_CARDSIDE_NRG_CARD_H
#define TG_CARDSIDE_NRG_CARD_H

#include "chipos/chip.h"

/* The memory of each is its blocks in order, as a dump of a real card has them. */
extern const struct tg_chip_kind nrg_card_kind;
extern const struct tg_chip_kind nrg_card_4k_kind;

#endif
