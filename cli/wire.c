#include "cli/wire.h"

#include <string.h>

char *cli_wire_command(const struct tg_command *command, char text[CLI_WIRE_TEXT_SIZE])
{
    size_t offset = 0;
    size_t size = 0;

    tg_command_secret(command, &offset, &size);
    tg_hex_format(tg_command_bytes(command), text, CLI_WIRE_TEXT_SIZE);
    memset(text + 2 * offset, '*', 2 * size);
    return text;
}

char *cli_wire_answer(const struct tg_answer *answer, unsigned secrecy,
                      char text[CLI_WIRE_TEXT_SIZE])
{
    tg_hex_format(tg_answer_data(answer), text, CLI_WIRE_TEXT_SIZE);
    if (secrecy & TG_SECRET_ANSWER)
        memset(text, '*', strlen(text));
    return text;
}
