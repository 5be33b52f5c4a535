#include "cli/options.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "cli/program.h"
#include "cli/site/list.h"

#define DIGITS "0123456789"

const char *cli_option(const struct cli_call *call, const char *name)
{
    const char *values[CLI_OPTIONS_MAX];

    return cli_option_values(call, name, values) > 0 ? values[0] : NULL;
}

size_t cli_option_values(const struct cli_call *call, const char *name,
                         const char *values[CLI_OPTIONS_MAX])
{
    size_t count = 0;

    for (size_t i = 0; i < call->option_count; i++)
        if (strcmp(call->options[i].option->name, name) == 0)
            values[count++] = call->options[i].value;
    return count;
}

enum tg_status cli_misuse(const struct cli_call *call, struct tg_error *error, const char *format,
                          ...)
{
    char text[sizeof error->message];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    tg_fail(error, TG_ERR_INPUT, "%s", text);
    if (!call->command)
        return tg_error_advise(error, "see: %s --help", cli_program.name);
    return tg_error_advise(error, "see: %s %s --help", cli_program.name, call->command->name);
}

static const struct cli_option *find_option(const struct cli_option *options, const char *text,
                                            size_t length)
{
    for (; options && options->name; options++)
        if (strlen(options->name) == length && strncmp(options->name, text, length) == 0)
            return options;
    return NULL;
}

/* Takes the option at `*next`, and moves on to its value if that is a word of its own. */
static enum tg_status take_option(struct cli_call *call, char *const **next, struct tg_error *error)
{
    const char *text = strcmp(**next, "-h") == 0 ? "--help" : **next;
    size_t length = strcspn(text, "=");
    const char *value = text[length] ? text + length + 1 : NULL;
    const struct cli_option *option =
        find_option(call->command ? call->command->options : NULL, text, length);

    if (!option)
        option = find_option(cli_program.options, text, length);
    if (!option && call->command)
        return cli_misuse(call, error, "%s has no option %.*s", call->command->name, (int)length,
                          text);
    if (!option)
        return cli_misuse(call, error, "%.*s is not a common option; a command's own follow it",
                          (int)length, text);
    if (!option->value && value)
        return cli_misuse(call, error, "%s takes no value", option->name);
    if (option->value && !value && (*next)[1] && strncmp((*next)[1], "--", 2) != 0)
        value = *++*next;
    if (option->value && option->value[0] != '[' && (!value || !value[0]))
        return cli_misuse(call, error, "%s needs a value: %s", option->name, option->value);
    if (option->value && !option->repeats && cli_option(call, option->name))
        return cli_misuse(call, error, "%s is given twice", option->name);
    if (call->option_count == CLI_OPTIONS_MAX)
        return cli_misuse(call, error, "there are more than %d options", CLI_OPTIONS_MAX);
    call->options[call->option_count].option = option;
    call->options[call->option_count++].value = value ? value : "";
    return TG_OK;
}

static enum tg_status refuse_family(const struct cli_call *call, struct tg_error *error)
{
    struct tg_list names = { 0 };

    for (size_t i = 0; cli_command_at(i); i++)
        if (cli_command_verb(cli_command_at(i), call->family))
            tg_list_add(&names, "%s", cli_command_at(i)->name);
    if (!names.text[0])
        return cli_misuse(call, error, "there is no command \"%s\"", call->family);
    return cli_misuse(call, error, "%s is only the start of a command: %s", call->family,
                      names.text);
}

static enum tg_status take_word(struct cli_call *call, const char *word, struct tg_error *error)
{
    if (!call->family && strcmp(word, "help") == 0) {
        call->help = true;
        return TG_OK;
    }
    if (!call->family) {
        call->family = word;
        call->command = cli_command_find(word, NULL);
        return cli_family_exists(word) ? TG_OK : refuse_family(call, error);
    }
    bool awaits_verb = !call->command || strcmp(call->command->name, call->family) == 0;
    const struct cli_command *member = cli_command_find(call->family, word);

    if (awaits_verb && member && call->argument_count == 0) {
        call->command = member;
        return TG_OK;
    }
    if (!call->command)
        return refuse_family(call, error);
    if (call->argument_count == call->command->max_arguments)
        return cli_misuse(call, error, "%s was given too many arguments", call->command->name);
    call->arguments[call->argument_count++] = word;
    return TG_OK;
}

/* A negative number is a word, so that it is refused as an amount and not as an option. */
static bool is_option(const char *text)
{
    return text[0] == '-' && text[1] && !strchr(DIGITS ".", text[1]);
}

enum tg_status cli_call_parse(struct cli_call *call, int argc, char *const *argv,
                              struct tg_error *error)
{
    enum tg_status status = TG_OK;
    bool only_words = false;

    for (char *const *next = argv + 1; status == TG_OK && next < argv + argc; next++) {
        if (!only_words && strcmp(*next, "--") == 0)
            only_words = true;
        else if (!only_words && is_option(*next))
            status = take_option(call, &next, error);
        else
            status = take_word(call, *next, error);
    }
    call->json = cli_option(call, "--json") != NULL;
    call->help = call->help || cli_option(call, "--help");
    if (status != TG_OK || call->help || cli_option(call, "--version"))
        return status;
    if (!call->family)
        return cli_misuse(call, error, "no command was given; try: %s %s", cli_program.name,
                          cli_program.first_step);
    if (!call->command)
        return refuse_family(call, error);
    for (size_t i = 0; i < call->option_count; i++)
        if (cli_command_lacks(call->command, call->options[i].option->name))
            return cli_misuse(call, error, "%s has no option %s", call->command->name,
                              call->options[i].option->name);
    if (call->argument_count < call->command->min_arguments)
        return cli_misuse(call, error, "an argument is missing: %s %s %s", cli_program.name,
                          call->command->name, call->command->usage);
    return TG_OK;
}

enum tg_status cli_number_parse(const char *what, const char *text, int64_t min, int64_t max,
                                int64_t *number, struct tg_error *error)
{
    bool is_digits = text[0] && !text[strspn(text, DIGITS)];

    errno = 0;
    *number = strtoll(text, NULL, 10);
    if (is_digits && errno == 0 && *number >= min && *number <= max)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "%s cannot be \"%.40s\"", what, text);
    if (max == INT64_MAX)
        return tg_error_advise(error, "give a whole number, %" PRId64 " or more", min);
    return tg_error_advise(error, "give a whole number from %" PRId64 " to %" PRId64, min, max);
}

enum tg_status cli_option_number(const struct cli_call *call, const char *name, int64_t min,
                                 int64_t max, int64_t *number, struct tg_error *error)
{
    const char *text = cli_option(call, name);

    return text ? cli_number_parse(name, text, min, max, number, error) : TG_OK;
}

enum tg_status cli_choice_parse(const char *what, const char *text, const char *const *choices,
                                size_t count, size_t *index, struct tg_error *error)
{
    struct tg_list others = { 0 };

    for (size_t i = 0; i < count; i++) {
        if (strcasecmp(text, choices[i]) == 0) {
            *index = i;
            return TG_OK;
        }
        if (i + 1 < count)
            tg_list_add(&others, "%s", choices[i]);
    }
    tg_fail(error, TG_ERR_INPUT, "%s cannot be \"%.40s\"", what, text);
    return tg_error_advise(error, "give %s or %s", others.text, choices[count - 1]);
}
