/* What the parser, --help and messages know of the program that they are linked into. */
#ifndef TG_CLI_PROGRAM_H
#define TG_CLI_PROGRAM_H

#include <signal.h>

#include "cli/command.h"

struct cli_program {
    const char *name;
    const char *summary;
    const struct cli_command *const *commands;
    size_t command_count;
    const struct cli_option *options; /* common to all commands */
    const char *statuses;             /* whole lines, as are the examples */
    const char *examples;
    const char *first_step;  /* a command to try */
    const char *work_record; /* the command that shows what was done, if output is lost */
};

/* Each program defines it once. */
extern const struct cli_program cli_program;

/* The first thing that main does. */
void cli_guard_streams(void);

/* SIGINT, SIGTERM and SIGHUP: those that wait while a command runs to its end. */
sigset_t cli_held_signals(void);

/* In the order of --help. NULL past the last. */
const struct cli_command *cli_command_at(size_t index);

/* `verb` is NULL for a command of one word. NULL if there is no such command. */
const struct cli_command *cli_command_find(const char *family, const char *verb);

/* The second word of a command whose first is `family`; otherwise NULL. */
const char *cli_command_verb(const struct cli_command *command, const char *family);

/* Whether the command refuses that common option. */
bool cli_command_lacks(const struct cli_command *command, const char *option);

/* Whether any command starts with that word. */
bool cli_family_exists(const char *family);

#endif
