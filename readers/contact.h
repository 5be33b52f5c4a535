/* What the simulated contact readers share: any link, as a chip in a slot. */
#ifndef TG_READERS_CONTACT_H
#define TG_READERS_CONTACT_H

#include "core/link.h"

/* Resets the chip and writes its ATR. One that has none gets the shortest for its protocol. */
enum tg_status tg_contact_reset(struct tg_link *chip, struct tg_writer *atr,
                                struct tg_error *error);

/* One exchange, as it is. What is too short or too long for a short APDU is answered with 6700. */
enum tg_status tg_contact_command(struct tg_link *chip, struct tg_span bytes, struct tg_writer *out,
                                  struct tg_error *error);

#endif
