/* replay --gtfs: what the journal's taps would have cost under another feed. */
#ifndef TG_CLI_COMMANDS_REPLAY_COSTS_H
#define TG_CLI_COMMANDS_REPLAY_COSTS_H

#include "cli/command.h"
#include "terminal/replay.h"

/* Runs `replay`, and prints a line for each card and then the total. */
enum tg_status cli_replay_costs(struct cli_call *call, const char *feed, struct tg_replay *replay,
                                struct tg_journal *journal, const struct tg_filter *filter,
                                struct tg_error *error);

#endif
