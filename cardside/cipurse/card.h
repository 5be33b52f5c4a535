/* A CIPURSE card with transactions, delivered with nothing but its MF, which is open to all. */
#ifndef TG_CARDSIDE_CIPURSE_CARD_H
#define TG_CARDSIDE_CIPURSE_CARD_H

#include "chipos/chip.h"

extern const struct tg_chip_kind cipurse_card_kind;

#endif
