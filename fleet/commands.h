/* The commands of tapgate-fleet. Each opens its own connection, with fleet_open. */
#ifndef TG_FLEET_COMMANDS_H
#define TG_FLEET_COMMANDS_H

#include "cli/command.h"

/* The highest terminal.id. */
#define FLEET_TERMINAL_MAX (UINT32_MAX - 1)

extern const struct cli_command fleet_setup, fleet_enrol, fleet_push, fleet_publish, fleet_pull,
    fleet_reconcile, fleet_status;

#endif
