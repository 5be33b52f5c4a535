/* --help, made from the table of commands. */
#ifndef TG_CLI_HELP_H
#define TG_CLI_HELP_H

#include "cli/command.h"

/* For the call's command, or else its family, or else the program. */
void cli_help(const struct cli_call *call);

#endif
