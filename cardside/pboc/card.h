/* A PBOC purse card as an FM1208 behaves, with tapgate's own identity check and cancel. */
#ifndef TG_CARDSIDE_PBOC_CARD_H
#define TG_CARDSIDE_PBOC_CARD_H

#include "chipos/chip.h"

extern const struct tg_chip_kind pboc_card_kind;

/*
 * What a real FM1208 may be: without tapgate's own commands, and without compound purchases too.
 * Only their manufacture differs, so their images open as pboc_card_kind.
 */
extern const struct tg_chip_kind pboc_card_stock_kind;
extern const struct tg_chip_kind pboc_card_no_capp_kind;

#endif
