/* The cards in a PN532's field: how they are powered and found, and how they look on the radio. */
#ifndef TG_READERS_PN532_FIELD_H
#define TG_READERS_PN532_FIELD_H

#include "readers/pn532_chip.h"

/*
 * Numbers up to `most` cards from 1, and returns how many. A card that is active or halted ignores
 * a search, so the host must cut the field to meet it again, unless it calls the card by its UID.
 * An active NRG card falls idle at the first call, and answers the next.
 */
uint8_t tg_pn532_search(struct tg_pn532_chip *chip, uint8_t most, struct tg_span uid);

/* NULL if no active card has that number. */
struct tg_pn532_card *tg_pn532_active_card(struct tg_pn532_chip *chip, uint8_t number);

/* A card that was found, as InListPassiveTarget describes it. */
void tg_pn532_put_target(const struct tg_pn532_chip *chip, const struct tg_pn532_card *card,
                         struct tg_writer *out);

void tg_pn532_cut_field(struct tg_pn532_chip *chip);

#endif
