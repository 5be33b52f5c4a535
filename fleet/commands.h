/* The commands of tapgate-fleet. Each opens its own connection, with fleet_open. */
#ifndef TG_FLEET_COMMANDS_H
#define TG_FLEET_COMMANDS_H

#include "cli/command.h"

extern const struct cli_command fleet_setup;
extern const struct cli_command fleet_enrol;
extern const struct cli_command fleet_push;
extern const struct cli_command fleet_publish, fleet_pull, fleet_reconcile, fleet_status;

#endif
