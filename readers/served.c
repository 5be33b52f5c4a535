#include "readers/served.h"

/* Only the host knows what a scheme's own command carries, or which file a write goes to. */
static unsigned possible_secrets(struct tg_span command)
{
    struct tg_reader in = tg_reader_of(command);
    uint16_t code = tg_get_u16(&in) & (uint16_t)~TG_CHANNEL_BITS;

    if (!tg_instruction_find(NULL, code))
        return TG_SECRET_COMMAND | TG_SECRET_ANSWER;
    if (code == TG_ISO_UPDATE_BINARY || code == TG_ISO_UPDATE_RECORD ||
        code == TG_ISO_APPEND_RECORD)
        return TG_SECRET_COMMAND;
    return 0;
}

enum tg_status tg_served_transmit(struct tg_link *chip, struct tg_span bytes, struct tg_writer *out,
                                  struct tg_error *error)
{
    struct tg_command command = tg_command_of_bytes(NULL, bytes);
    struct tg_answer answer;

    command.secrecy |= possible_secrets(bytes);
    enum tg_status status = tg_link_transmit(chip, &command, &answer, error);

    if (status == TG_OK)
        tg_put_answer(out, &answer);
    tg_wipe(&command, sizeof command);
    tg_wipe(&answer, sizeof answer);
    return status;
}
