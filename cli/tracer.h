/* --trace: a link that shows on standard error each exchange as it is on the wire. */
#ifndef TG_CLI_TRACER_H
#define TG_CLI_TRACER_H

#include "core/link.h"

/* A tg_link_wrapper. */
enum tg_status cli_tracer_wrap(struct tg_link **link, const char *party, struct tg_error *error);

#endif
