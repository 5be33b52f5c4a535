/* A PN532 on a serial port, as stock libnfc drives it. */
#ifndef TG_READERS_PN532_H
#define TG_READERS_PN532_H

#include "readers/pn532_chip.h"
#include "readers/served.h"

/*
 * `path` becomes a link to the port. `baud` is 0 for no pacing. The faults are "silence",
 * "flicker", "late", "checksum" and "none": see docs/readers.md.
 */
enum tg_status tg_pn532_open(const char *path, unsigned baud, struct tg_pn532_cards cards,
                             struct tg_served **reader, struct tg_error *error);

#endif
