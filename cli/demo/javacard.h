/* The part of the demo that makes a purse of a blank javacard. */
#ifndef TG_CLI_DEMO_JAVACARD_H
#define TG_CLI_DEMO_JAVACARD_H

#include "cli/command.h"
#include "core/scheme/gp_wire.h"

/* Installs the built-in package `kind`, gives the card fresh keys, and resets it. */
enum tg_status cli_demo_install(const struct cli_call *call, struct tg_link *card, const char *kind,
                                struct gp_aid *instance, struct tg_error *error);

#endif
