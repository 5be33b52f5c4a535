/* How a PN532 talks to an NRG card: in raw frames, or with its own MIFARE commands and cipher. */
#ifndef TG_READERS_PN532_NRG_H
#define TG_READERS_PN532_NRG_H

#include "readers/pn532_chip.h"

/* Each writes a status and the answer. */
void tg_pn532_nrg_communicate(struct tg_pn532_chip *chip, struct tg_pn532_card *card,
                              struct tg_span bytes, struct tg_writer *out);
void tg_pn532_nrg_exchange(struct tg_pn532_chip *chip, struct tg_pn532_card *card,
                           struct tg_span command, struct tg_writer *out);

/* As a selection does, it turns the chip's own cipher off. */
void tg_pn532_nrg_forget(struct tg_pn532_chip *chip);

#endif
