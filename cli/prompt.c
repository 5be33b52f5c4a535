#include "cli/prompt.h"

#include <string.h>
#include <strings.h>
#include <termios.h>
#include <unistd.h>

#include "cli/output.h"

/* Reads past stdio, whose buffer would keep a copy. False if the line is empty or too long. */
static bool read_line(char *text, size_t capacity)
{
    size_t length = 0;

    while (length < capacity && read(STDIN_FILENO, text + length, 1) == 1 && text[length] != '\n')
        length++;
    if (length == capacity)
        return false;
    if (length > 0 && text[length - 1] == '\r')
        length--;
    text[length] = '\0';
    return length > 0 && strlen(text) == length;
}

enum tg_status cli_prompt_secret(const char *what, char *text, size_t capacity,
                                 struct tg_error *error)
{
    struct termios before;
    bool is_terminal = tcgetattr(STDIN_FILENO, &before) == 0;

    if (is_terminal) {
        struct termios quiet = before;

        quiet.c_lflag &= ~(tcflag_t)ECHO;
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &quiet);
        cli_aside("Type the %s; it will not be shown:", what);
    }
    bool given = read_line(text, capacity);

    if (is_terminal)
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &before);
    if (given)
        return TG_OK;
    return tg_fail(error, TG_ERR_INPUT,
                   "expected the %s on standard input: a line of 1 to %zu bytes", what,
                   capacity - 1);
}

enum tg_status cli_prompt_consent(const char *action, const char *chip, struct tg_error *error)
{
    char answer[16];

    if (!isatty(STDIN_FILENO)) {
        tg_fail(error, TG_ERR_INPUT, "%s on %s cannot be undone", action, chip);
        return tg_error_advise(error, "add --yes if you mean it");
    }
    cli_aside("%s on %s cannot be undone. Type yes to go on:", action, chip);
    if (read_line(answer, sizeof answer) && strcasecmp(answer, "yes") == 0)
        return TG_OK;
    return tg_fail(error, TG_ERR_INPUT, "nothing was done");
}
