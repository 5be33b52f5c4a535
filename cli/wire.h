/* An exchange as text, with "**" for each secret byte. */
#ifndef TG_CLI_WIRE_H
#define TG_CLI_WIRE_H

#include "core/apdu.h"
#include "core/hex.h"

#define CLI_WIRE_TEXT_SIZE TG_HEX_SIZE(TG_COMMAND_MAX)

/* Each returns `text`. */
char *cli_wire_command(const struct tg_command *command, char text[CLI_WIRE_TEXT_SIZE]);
char *cli_wire_answer(const struct tg_answer *answer, unsigned secrecy,
                      char text[CLI_WIRE_TEXT_SIZE]); /* its data alone */

#endif
