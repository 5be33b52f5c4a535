#include "cli/program.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

void cli_guard_streams(void)
{
    /* Were one of them closed, the next file opened would take its place and be printed into. */
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0 && open("/dev/null", O_RDONLY) < 0)
            _exit(CLI_EXIT_FAULT);
    /* A write that fails must be an error to report, not a death between intent and outcome. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

sigset_t cli_held_signals(void)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGHUP);
    return signals;
}

const struct cli_command *cli_command_at(size_t index)
{
    return index < cli_program.command_count ? cli_program.commands[index] : NULL;
}

const char *cli_command_verb(const struct cli_command *command, const char *family)
{
    size_t length = strlen(family);

    if (strncmp(command->name, family, length) != 0 || command->name[length] != ' ')
        return NULL;
    return command->name + length + 1;
}

const struct cli_command *cli_command_find(const char *family, const char *verb)
{
    for (size_t i = 0; i < cli_program.command_count; i++) {
        const char *word = verb ? cli_command_verb(cli_program.commands[i], family)
                                : cli_program.commands[i]->name;

        if (word && strcmp(word, verb ? verb : family) == 0)
            return cli_program.commands[i];
    }
    return NULL;
}

bool cli_command_lacks(const struct cli_command *command, const char *option)
{
    for (size_t i = 0; i < TG_COUNT(command->lacks) && command->lacks[i]; i++)
        if (strcmp(command->lacks[i], option) == 0)
            return true;
    return false;
}

bool cli_family_exists(const char *family)
{
    for (size_t i = 0; i < cli_program.command_count; i++)
        if (cli_command_verb(cli_program.commands[i], family))
            return true;
    return cli_command_find(family, NULL) != NULL;
}
