/* The virtual CMC card: one purse with its log, and a product file. */
#ifndef TG_CARDSIDE_CMC_CARD_H
#define TG_CARDSIDE_CMC_CARD_H

#include "chipos/chip.h"

extern const struct tg_chip_kind cmc_card_kind;

#endif
