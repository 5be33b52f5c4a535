#include "cli/help.h"

#include <stdio.h>
#include <string.h>

#include "cli/program.h"

/* Whether the command takes that common option, in its common meaning. */
static bool shares(const struct cli_command *command, const char *option)
{
    for (const struct cli_option *own = command->options; own && own->name; own++)
        if (strcmp(own->name, option) == 0)
            return false;
    return !cli_command_lacks(command, option);
}

/* All of them if `sharer` is NULL. */
static void show_options(const char *title, const struct cli_option *options,
                         const struct cli_command *sharer)
{
    if (options)
        printf("\n%s:\n", title);
    for (; options && options->name; options++) {
        char form[64];

        if (sharer && !shares(sharer, options->name))
            continue;
        snprintf(form, sizeof form, "%s %s", options->name, options->value ? options->value : "");
        printf("  %-24s %s\n", form, options->help);
    }
}

static void show_examples(const char *lines)
{
    puts("\nExamples:");
    while (lines[0]) {
        size_t length = strcspn(lines, "\n");

        printf("  %.*s\n", (int)length, lines);
        lines += length + (lines[length] == '\n');
    }
}

/* All of them if `family` is NULL. */
static void show_commands(const char *family)
{
    const char *title = "\nCommands:\n";

    for (size_t i = 0; cli_command_at(i); i++) {
        const struct cli_command *command = cli_command_at(i);

        if (family && !cli_command_verb(command, family))
            continue;
        printf("%s  %-14s %s\n", title, command->name, command->summary);
        title = "";
    }
}

static void show_program(void)
{
    printf("Usage: %s [OPTION]... COMMAND [ARGUMENT]...\n\n%s.\n", cli_program.name,
           cli_program.summary);
    show_commands(NULL);
    show_options("Common options, before or after the command", cli_program.options, NULL);
    printf("\n%s", cli_program.statuses);
    show_examples(cli_program.examples);
}

static void show_command(const struct cli_command *command)
{
    printf("Usage: %s %s%s%s\n\n%s.\n", cli_program.name, command->name,
           command->usage[0] ? " " : "", command->usage, command->summary);
    if (command->details)
        printf("\n%s", command->details);
    if (command->more_help)
        command->more_help();
    show_commands(command->name);
    show_options("Options", command->options, NULL);
    show_options("Common options", cli_program.options, command);
    show_examples(command->examples);
}

static void show_family(const char *family)
{
    printf("Usage: %s %s VERB [ARGUMENT]...\n", cli_program.name, family);
    show_commands(family);
    for (size_t i = 0; cli_command_at(i); i++) {
        if (cli_command_verb(cli_command_at(i), family)) {
            show_examples(cli_command_at(i)->examples);
            return;
        }
    }
}

void cli_help(const struct cli_call *call)
{
    if (call->command)
        show_command(call->command);
    else if (call->family)
        show_family(call->family);
    else
        show_program();
}
