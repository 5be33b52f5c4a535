#include "core/link.h"

#include <stdarg.h>
#include <stdio.h>

void tg_link_init(struct tg_link *link, const struct tg_link_ops *ops, enum tg_protocol protocol,
                  const char *name_format, ...)
{
    va_list arguments;

    link->ops = ops;
    link->inner = NULL;
    link->protocol = protocol;
    va_start(arguments, name_format);
    vsnprintf(link->name, sizeof link->name, name_format, arguments);
    va_end(arguments);
    tg_link_identify(link, link->name);
}

void tg_link_identify(struct tg_link *link, const char *full_name)
{
    tg_sha256((struct tg_span[]){ tg_span_of_text(full_name) }, 1, link->identity);
}

void tg_link_wrap(struct tg_link *link, const struct tg_link_ops *ops, struct tg_link *chip)
{
    *link = *chip;
    link->inner = chip;
    link->ops = ops;
}

struct tg_link *tg_link_innermost(struct tg_link *link)
{
    while (link->inner)
        link = link->inner;
    return link;
}

enum tg_status tg_link_transmit(struct tg_link *link, const struct tg_command *command,
                                struct tg_answer *answer, struct tg_error *error)
{
    answer->size = 0;
    answer->sw = 0;
    if (command->size == 0)
        return tg_fail(error, TG_ERR_INPUT, "%s does not fit in a short APDU", command->name);
    return link->ops->transmit(link, command, answer, error);
}

static bool is_a(uint16_t sw, uint16_t family)
{
    return (sw & 0xFF00) == family;
}

static size_t length_in(uint16_t sw)
{
    return (sw & 0xFF) ? (size_t)(sw & 0xFF) : TG_LE_ALL;
}

static bool has_data(const struct tg_command *command)
{
    struct tg_apdu apdu;

    return !tg_apdu_parse(tg_command_bytes(command), &apdu) || apdu.data.size > 0;
}

static enum tg_status transmit_with_le(struct tg_link *link, const struct tg_command *command,
                                       size_t le, struct tg_answer *answer, struct tg_error *error)
{
    struct tg_command changed = *command;

    tg_command_set_le(&changed, le);
    enum tg_status status = tg_link_transmit(link, &changed, answer, error);

    if (changed.secrecy & TG_SECRET_COMMAND)
        tg_wipe(&changed, sizeof changed);
    return status;
}

static enum tg_status transmit_with_right_le(struct tg_link *link, const struct tg_command *command,
                                             struct tg_answer *answer, struct tg_error *error)
{
    enum tg_status status = link->protocol == TG_PROTOCOL_T0 && has_data(command)
                                ? transmit_with_le(link, command, TG_LE_NONE, answer, error)
                                : tg_link_transmit(link, command, answer, error);

    if (status == TG_OK && is_a(answer->sw, TG_SW_WRONG_LE) && !has_data(command))
        status = transmit_with_le(link, command, length_in(answer->sw), answer, error);
    if (status == TG_OK && is_a(answer->sw, TG_SW_WRONG_LE))
        return tg_fail(error, TG_ERR_ANSWER, "%s will not take the length of %s: %04X", link->name,
                       command->name, answer->sw);
    return status;
}

/* Each round must add data, so a chip that says 61xx for ever cannot hold the terminal. */
static enum tg_status fetch_more(struct tg_link *link, const struct tg_command *command,
                                 struct tg_answer *answer, struct tg_error *error)
{
    struct tg_command get =
        tg_command_of(NULL, TG_ISO_GET_RESPONSE, 0, 0, TG_NO_BYTES, length_in(answer->sw));
    struct tg_writer out = TG_WRITER(answer->data);
    struct tg_answer part;

    get.secrecy = command->secrecy & TG_SECRET_ANSWER;
    enum tg_status status = transmit_with_right_le(link, &get, &part, error);

    if (status != TG_OK)
        return status;
    out.size = answer->size;
    tg_put_span(&out, tg_answer_data(&part));
    answer->size = out.size;
    answer->sw = part.sw;
    if (out.spoiled || (part.size == 0 && is_a(part.sw, TG_SW_MORE_DATA)))
        status = tg_fail(error, TG_ERR_ANSWER, "%s does not end its answer to %s", link->name,
                         command->name);
    tg_wipe(&part, sizeof part);
    return status;
}

enum tg_status tg_link_exchange(struct tg_link *link, const struct tg_command *command,
                                struct tg_answer *answer, struct tg_error *error)
{
    enum tg_status status = transmit_with_right_le(link, command, answer, error);

    while (status == TG_OK && is_a(answer->sw, TG_SW_MORE_DATA))
        status = fetch_more(link, command, answer, error);
    if (status != TG_OK)
        tg_wipe(answer, sizeof *answer);
    return status;
}

enum tg_status tg_link_refused(const struct tg_link *link, const struct tg_command *command,
                               uint16_t sw, struct tg_error *error)
{
    char text[TG_SW_TEXT_SIZE];

    return tg_fail(error, TG_ERR_REFUSED, "%s refused %s: %s", link->name, command->name,
                   tg_sw_describe(sw, text));
}

enum tg_status tg_link_call(struct tg_link *link, const struct tg_command *command,
                            struct tg_answer *answer, struct tg_error *error)
{
    enum tg_status status = tg_link_exchange(link, command, answer, error);

    if (status != TG_OK || answer->sw == TG_SW_OK)
        return status;
    return tg_link_refused(link, command, answer->sw, error);
}

enum tg_status tg_link_fetch(struct tg_link *link, const struct tg_command *command, void *out,
                             size_t size, struct tg_error *error)
{
    struct tg_answer answer;
    enum tg_status status = tg_link_call(link, command, &answer, error);
    struct tg_reader in = tg_reader_of(tg_answer_data(&answer));

    tg_get_bytes(&in, out, size);
    if (status == TG_OK && !tg_reader_done(&in))
        status = tg_fail(error, TG_ERR_ANSWER, "%s answered %s with %zu bytes, not %zu", link->name,
                         command->name, answer.size, size);
    tg_wipe(answer.data, answer.size);
    return status;
}

enum tg_status tg_link_reset(struct tg_link *link, struct tg_writer *atr, struct tg_error *error)
{
    if (!link->ops->reset)
        return tg_fail(error, TG_ERR_INPUT, "%s cannot be reset and has no ATR", link->name);
    return link->ops->reset(link, atr, error);
}

/* The reader behind any links that stand in front of it; NULL if there is none. */
static struct tg_link *reader_of(struct tg_link *link)
{
    while (link && !link->ops->await)
        link = link->inner;
    return link;
}

bool tg_link_is_reader(struct tg_link *link)
{
    return reader_of(link) != NULL;
}

enum tg_status tg_link_await(struct tg_link *link, int timeout_ms, enum tg_presence *presence,
                             struct tg_error *error)
{
    struct tg_link *reader = reader_of(link);

    *presence = reader ? TG_NO_CHIP : TG_ONE_CHIP;
    if (!reader)
        return TG_OK;
    enum tg_status status = reader->ops->await(reader, timeout_ms, presence, error);

    /* The new chip may speak another protocol than the last. */
    for (; link != reader; link = link->inner)
        link->protocol = reader->protocol;
    return status;
}

enum tg_status tg_link_holds(struct tg_link *link, bool *holds, struct tg_error *error)
{
    struct tg_link *reader = reader_of(link);

    *holds = !reader;
    return reader ? reader->ops->holds(reader, holds, error) : TG_OK;
}

void tg_link_close(struct tg_link *link)
{
    if (link && link->ops->close)
        link->ops->close(link);
}
