#include "cli/tracer.h"

#include <stdlib.h>

#include "cli/output.h"
#include "cli/wire.h"

struct tracer {
    struct tg_link link;
    struct tg_link *chip;
    const char *party;
    unsigned secrecy; /* of the command whose answer GET RESPONSE would fetch */
};

static bool is_get_response(const struct tg_command *command)
{
    struct tg_reader in = tg_reader_of(tg_command_bytes(command));

    tg_get_u8(&in); /* in any class */
    return tg_get_u8(&in) == (uint8_t)TG_ISO_GET_RESPONSE;
}

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error)
{
    struct tracer *tracer = (struct tracer *)link;
    char text[CLI_WIRE_TEXT_SIZE];
    char sw[TG_SW_TEXT_SIZE];

    tracer->secrecy = command->secrecy | (is_get_response(command) ? tracer->secrecy : 0);
    cli_aside("%-7s > %s  %s", tracer->party, command->name, cli_wire_command(command, text));
    enum tg_status status = tg_link_transmit(tracer->chip, command, answer, error);

    link->protocol = tracer->chip->protocol; /* a reader may have met a new chip */
    if (status != TG_OK)
        cli_aside("%-7s < no answer: %s", tracer->party, error->message);
    else
        cli_aside("%-7s < %s%s%s", tracer->party, tg_sw_describe(answer->sw, sw),
                  answer->size > 0 ? "  " : "", cli_wire_answer(answer, tracer->secrecy, text));
    return status;
}

static enum tg_status reset(struct tg_link *link, struct tg_writer *atr, struct tg_error *error)
{
    struct tracer *tracer = (struct tracer *)link;
    char text[TG_HEX_SIZE(TG_ATR_MAX)];

    cli_aside("%-7s > Reset", tracer->party);
    enum tg_status status = tg_link_reset(tracer->chip, atr, error);

    link->protocol = tracer->chip->protocol;
    if (status == TG_OK)
        cli_aside("%-7s < ATR  %s", tracer->party,
                  tg_hex_format(tg_written(atr), text, sizeof text));
    return status;
}

static void close_tracer(struct tg_link *link)
{
    tg_link_close(((struct tracer *)link)->chip);
    free(link);
}

enum tg_status cli_tracer_wrap(struct tg_link **link, const char *party, struct tg_error *error)
{
    static const struct tg_link_ops with_reset = { .transmit = transmit,
                                                   .reset = reset,
                                                   .close = close_tracer };
    static const struct tg_link_ops without_reset = { .transmit = transmit, .close = close_tracer };
    struct tracer *tracer = malloc(sizeof *tracer);

    if (!tracer)
        return tg_fail_memory(error);
    *tracer = (struct tracer){ .chip = *link, .party = party };
    tg_link_wrap(&tracer->link, (*link)->ops->reset ? &with_reset : &without_reset, *link);
    *link = &tracer->link;
    return TG_OK;
}
