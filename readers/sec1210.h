/* A two-slot SEC1210 smart-card reader on a serial port, as pcscd's stock libccidtwin drives it. */
#ifndef TG_READERS_SEC1210_H
#define TG_READERS_SEC1210_H

#include "readers/served.h"

/*
 * `path` becomes a link to the port. `baud` is 0 for no pacing. A chip takes the first empty slot.
 * The faults are "silence", "late", which keeps back the next answer of a chip, and "none".
 */
enum tg_status tg_sec1210_open(const char *path, unsigned baud, struct tg_served **reader,
                               struct tg_error *error);

#endif
