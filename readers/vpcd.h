/* A chip in the slot of a vpcd, the virtual reader driver of the vsmartcard project. */
#ifndef TG_READERS_VPCD_H
#define TG_READERS_VPCD_H

#include "readers/served.h"

#define TG_VPCD_DEFAULT "127.0.0.1:35963"

/*
 * `address` is HOST:PORT or [IPV6]:PORT. Nothing listens here: while it has a chip, the reader
 * keeps a connection to the vpcd, and tries again whenever it has none.
 */
enum tg_status tg_vpcd_open(const char *address, struct tg_served **reader, struct tg_error *error);

#endif
