#include "core/dump.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/hex.h"
#include "core/text.h"

/* Playing a dump */

struct exchange {
    struct tg_apdu command;
    struct tg_span response;
};

struct dump {
    struct tg_link link;
    struct tg_writer bytes; /* that the spans point into */
    struct tg_span atr;
    struct exchange *exchanges;
    size_t count;
    size_t next; /* where the search for a match starts */
};

static bool matches(const struct tg_apdu *a, const struct tg_apdu *b)
{
    return tg_apdu_code(a) == tg_apdu_code(b) && a->p1 == b->p1 && a->p2 == b->p2 &&
           tg_span_equal(a->data, b->data);
}

static enum tg_status play(struct tg_link *link, const struct tg_command *command,
                           struct tg_answer *answer, struct tg_error *error)
{
    struct dump *dump = (struct dump *)link;
    struct tg_apdu apdu;

    (void)error;
    *answer = (struct tg_answer){ .sw = TG_SW_NO_FILE };
    if (!tg_apdu_parse(tg_command_bytes(command), &apdu))
        return TG_OK;
    for (size_t i = 0; i < dump->count; i++) {
        size_t index = (dump->next + i) % dump->count;

        if (!matches(&dump->exchanges[index].command, &apdu))
            continue;
        tg_answer_parse(dump->exchanges[index].response, answer);
        if (apdu.le != TG_LE_NONE && apdu.le < answer->size)
            answer->size = apdu.le;
        dump->next = index + 1;
        break;
    }
    return TG_OK;
}

static enum tg_status rewind_dump(struct tg_link *link, struct tg_writer *atr,
                                  struct tg_error *error)
{
    struct dump *dump = (struct dump *)link;

    (void)error;
    dump->next = 0;
    tg_put_span(atr, dump->atr);
    return TG_OK;
}

static void close_dump(struct tg_link *link)
{
    struct dump *dump = (struct dump *)link;

    free(dump->bytes.data);
    free(dump->exchanges);
    free(dump);
}

static const struct tg_link_ops dump_ops = { .transmit = play, .close = close_dump };
static const struct tg_link_ops dump_with_atr_ops = {
    .transmit = play,
    .reset = rewind_dump,
    .close = close_dump,
};

/* Reading one. Each step returns NULL, or what is wrong with the line. */

enum awaited {
    COMMAND,
    RESPONSE,
    ATR,
};

static const char *take_command(struct dump *dump, struct tg_span bytes)
{
    if (!tg_apdu_parse(bytes, &dump->exchanges[dump->count].command))
        return "the command is not a short APDU";
    return NULL;
}

static const char *take_response(struct dump *dump, struct tg_span bytes)
{
    struct tg_answer answer;

    if (!tg_answer_parse(bytes, &answer))
        return "a response is up to 256 bytes and then a status word";
    dump->exchanges[dump->count++].response = bytes;
    return NULL;
}

static const char *take_atr(struct dump *dump, struct tg_span bytes)
{
    dump->atr = bytes;
    return bytes.size < 2 || bytes.size > TG_ATR_MAX ? "an ATR is 2 to 33 bytes" : NULL;
}

static const char *take_line(struct dump *dump, const char *line, enum awaited *awaited)
{
    const char *text = line + 1 + strspn(line + 1, TG_BLANKS);
    size_t start = dump->bytes.size;
    enum awaited now = *awaited;

    if (line[0] != '>' && line[0] != '<')
        return "the line starts with none of >, < and #";
    if (line[0] == '<' && now == COMMAND)
        return "a response with no command before it";
    if (line[0] == '>' && now != COMMAND)
        return "the command before this one has no response";
    if (now == COMMAND && strcasecmp(text, "reset") == 0) {
        *awaited = ATR;
        return NULL;
    }
    if (!tg_hex_parse(text, &dump->bytes))
        return "not whole bytes in hex";
    struct tg_span bytes = tg_span_of(dump->bytes.data + start, dump->bytes.size - start);

    *awaited = now == COMMAND ? RESPONSE : COMMAND;
    if (now == COMMAND)
        return take_command(dump, bytes);
    return now == ATR ? take_atr(dump, bytes) : take_response(dump, bytes);
}

/* A comment may also follow the hex on its line. */
static void blank_comments(char *text)
{
    while ((text = strchr(text, '#')))
        memset(text, ' ', strcspn(text, "\n"));
}

static enum tg_status parse(struct dump *dump, const char *path, char *rest, struct tg_error *error)
{
    enum awaited awaited = COMMAND;
    const char *fault = NULL;
    size_t last = 0;

    blank_comments(rest);
    for (size_t number = 1; rest && !fault; number++) {
        const char *line = tg_text_next_line(&rest);

        if (!line[0])
            continue;
        last = number;
        fault = take_line(dump, line, &awaited);
    }
    if (!fault && awaited != COMMAND)
        fault = "the command has no response";
    if (fault)
        tg_fail(error, TG_ERR_INPUT, "%s:%zu: %s", path, last, fault);
    else if (dump->count == 0)
        tg_fail(error, TG_ERR_INPUT, "%s holds no exchange with a card", path);
    else
        return TG_OK;
    return tg_error_advise(error, "a dump has a `> command` line and then a `< response` line, in "
                                  "hex, for each exchange");
}

static struct dump *new_dump(const struct tg_content *text)
{
    struct dump *dump = calloc(1, sizeof *dump);
    size_t commands = 1;

    if (!dump)
        return NULL;
    for (size_t i = 0; i < text->size; i++)
        commands += text->data[i] == '>';
    dump->exchanges = calloc(commands, sizeof *dump->exchanges);
    dump->bytes = tg_writer_of(malloc(text->size / 2 + 1), text->size / 2);
    if (dump->exchanges && dump->bytes.data)
        return dump;
    close_dump(&dump->link);
    return NULL;
}

enum tg_status tg_dump_open(const char *path, struct tg_link **link, struct tg_error *error)
{
    struct tg_content text;
    enum tg_status status = tg_text_read(path, TG_DUMP_SIZE_MAX, &text, error);

    *link = NULL;
    if (status != TG_OK)
        return status;
    struct dump *dump = new_dump(&text);

    status = dump ? parse(dump, path, (char *)text.data, error) : tg_fail_memory(error);
    tg_content_free(&text);
    if (!dump)
        return status;
    tg_link_init(&dump->link, dump->atr.size > 0 ? &dump_with_atr_ops : &dump_ops, TG_PROTOCOL_T1,
                 "dump:%s", path);
    if (status == TG_OK)
        *link = &dump->link;
    else
        close_dump(&dump->link);
    return status;
}

/* Recording one */

struct recorder {
    struct tg_link link;
    struct tg_link *card;
    struct tg_writer text;
    uint8_t buffer[];
};

static void keep_line(struct recorder *recorder, const char *mark, struct tg_span bytes)
{
    char text[TG_HEX_SIZE(TG_COMMAND_MAX)];

    tg_put_span(&recorder->text, tg_span_of_text(mark));
    tg_put_span(&recorder->text, tg_span_of_text(tg_hex_format(bytes, text, sizeof text)));
    tg_put_u8(&recorder->text, '\n');
}

/* Keeps whole answers, so that a dump is the same whichever protocol the card speaks. */
static enum tg_status record(struct tg_link *link, const struct tg_command *command,
                             struct tg_answer *answer, struct tg_error *error)
{
    struct recorder *recorder = (struct recorder *)link;
    enum tg_status status = tg_link_exchange(recorder->card, command, answer, error);
    uint8_t response[TG_ANSWER_MAX + 2];
    struct tg_writer out = TG_WRITER(response);
    struct tg_apdu apdu;

    if (status != TG_OK || command->secrecy || !tg_apdu_parse(tg_command_bytes(command), &apdu))
        return status;
    tg_put_answer(&out, answer);
    keep_line(recorder, "> ", tg_command_bytes(command));
    keep_line(recorder, "< ", tg_written(&out));
    return TG_OK;
}

static enum tg_status record_reset(struct tg_link *link, struct tg_writer *atr,
                                   struct tg_error *error)
{
    struct recorder *recorder = (struct recorder *)link;
    size_t start = atr->size;
    enum tg_status status = tg_link_reset(recorder->card, atr, error);

    if (status == TG_OK && !atr->spoiled && atr->size > start)
        keep_line(recorder, "> reset\n< ", tg_span_of(atr->data + start, atr->size - start));
    return status;
}

static void close_recorder(struct tg_link *link)
{
    free(link);
}

static const struct tg_link_ops recorder_ops = {
    .transmit = record,
    .reset = record_reset,
    .close = close_recorder,
};

enum tg_status tg_dump_record(struct tg_link *card, struct tg_link **recorder,
                              struct tg_error *error)
{
    struct recorder *made = malloc(sizeof *made + TG_DUMP_SIZE_MAX);

    *recorder = NULL;
    if (!made)
        return tg_fail_memory(error);
    tg_link_wrap(&made->link, &recorder_ops, card);
    made->link.protocol = TG_PROTOCOL_T1;
    made->card = card;
    made->text = tg_writer_of(made->buffer, TG_DUMP_SIZE_MAX);
    tg_put_span(&made->text, tg_span_of_text("# A card saved by tapgate. Read it as dump:FILE.\n"));
    *recorder = &made->link;
    return TG_OK;
}

enum tg_status tg_dump_save(struct tg_link *recorder, const char *path, struct tg_error *error)
{
    const struct tg_writer *text = &((struct recorder *)recorder)->text;

    if (text->spoiled)
        return tg_fail(error, TG_ERR_INPUT, "cannot save %s: a dump holds at most %zu bytes", path,
                       TG_DUMP_SIZE_MAX);
    return tg_file_create(path, tg_written(text), TG_FILE_PRIVATE, error);
}
