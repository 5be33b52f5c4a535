/* What a card that libnfc has selected says about itself. */
#ifndef TG_HAL_RPI_NFC_CARD_H
#define TG_HAL_RPI_NFC_CARD_H

#include <nfc/nfc.h>

#include "core/bytes.h"

struct tg_span tg_nfc_uid_of(const nfc_target *card);

/* Also true of a card that is MIFARE Classic compatible besides. */
bool tg_nfc_takes_apdus(const nfc_target *card);

/* The answer to NRG_LINK_IDENTIFY, for a card of type A. */
void tg_nfc_put_target(const nfc_target *card, struct tg_writer *out);

/* A contactless card has no ATR, so this is the one that PC/SC part 3 makes up for it. */
void tg_nfc_put_atr(const nfc_target *card, struct tg_writer *atr);

#endif
