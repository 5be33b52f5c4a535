/* A virtual GemClub 1K card. A blank one has its system file and the key of its batch. */
#ifndef TG_CARDSIDE_GEMCLUB_CARD_H
#define TG_CARDSIDE_GEMCLUB_CARD_H

#include "chipos/chip.h"

extern const struct tg_chip_kind gemclub_card_kind;

#endif
