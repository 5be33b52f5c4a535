#include "txnlog/recorded.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/hex.h"

enum {
    PARTY_TEXT_SIZE = 24,
    EVENT_TEXT_SIZE = TG_HEX_SIZE(TG_COMMAND_MAX) + 120,
};

static enum tg_status record(struct tg_link *link, const struct tg_command *command,
                             struct tg_answer *answer, struct tg_error *error)
{
    struct tg_recorder *recorder = (struct tg_recorder *)link;
    uint32_t start_us = tg_trace_elapsed(recorder->trace);

    if (!tg_trace_has_room(recorder->trace))
        return tg_fail(error, TG_ERR_STORAGE, "%s was not sent: the tap's trace is full (%d bytes)",
                       command->name, TG_TRACE_MAX);
    enum tg_status status = tg_link_exchange(recorder->chip, command, answer, error);

    tg_trace_add_exchange(recorder->trace, recorder->type, start_us, recorder->party, command,
                          status, answer);
    return status;
}

void tg_recorder_init(struct tg_recorder *recorder, struct tg_link *chip, uint8_t party,
                      struct tg_trace *trace)
{
    static const struct tg_link_ops ops = { .transmit = record };

    *recorder = (struct tg_recorder){
        .chip = chip, .trace = trace, .party = party, .type = TG_EVENT_EXCHANGE
    };
    tg_link_wrap(&recorder->link, &ops, chip);
    recorder->link.protocol = TG_PROTOCOL_T1;
}

static const char *party_name(uint8_t party, char text[PARTY_TEXT_SIZE])
{
    if (party == TG_PARTY_CARD)
        return "card";
    snprintf(text, PARTY_TEXT_SIZE, "%s SAM", tg_role_name((enum tg_role)party));
    return text;
}

static const char *input_name(enum tg_event_type type)
{
    static const char *const names[] = {
        [TG_EVENT_REQUEST] = "the request",           [TG_EVENT_SCHEME] = "the choice of a scheme",
        [TG_EVENT_SAM] = "the state of a SAM",        [TG_EVENT_PAST] = "the card's past",
        [TG_EVENT_DERIVED] = "what came of a secret",
    };

    return type < TG_COUNT(names) && names[type] ? names[type] : "an unknown event";
}

/* "Verify to the debit SAM (0020000002****)" */
static const char *describe_command(uint8_t party, const struct tg_command *command,
                                    char text[EVENT_TEXT_SIZE])
{
    char name[PARTY_TEXT_SIZE], hex[TG_HEX_SIZE(TG_COMMAND_MAX)];
    size_t offset, size;

    tg_command_secret(command, &offset, &size);
    tg_hex_format(tg_command_bytes(command), hex, sizeof hex);
    memset(hex + 2 * offset, '*', 2 * size);
    snprintf(text, EVENT_TEXT_SIZE, "%.64s to the %s (%s)", command->name, party_name(party, name),
             hex);
    return text;
}

static struct tg_command command_in(const struct tg_playback *playback,
                                    const struct tg_traced_exchange *exchange)
{
    const struct tg_scheme *scheme = playback->scheme;
    const struct tg_dictionary *dictionary = NULL;

    if (scheme)
        dictionary =
            exchange->party == TG_PARTY_CARD ? scheme->card_dictionary : scheme->sam_dictionary;
    struct tg_command command = tg_command_of_bytes(dictionary, tg_traced_command(exchange));

    command.secrecy = exchange->secrecy;
    return command;
}

/* A NULL `event` is where the trace gave out. */
static const char *describe_event(const struct tg_playback *playback, const struct tg_event *event,
                                  char text[EVENT_TEXT_SIZE])
{
    struct tg_traced_exchange exchange;

    if (!event)
        return playback->in.spoiled ? "a damaged event" : "nothing more";
    if (event->type != TG_EVENT_EXCHANGE)
        return input_name(event->type);
    if (!tg_trace_exchange(event, &exchange))
        return "a damaged exchange";
    struct tg_command command = command_in(playback, &exchange);

    return describe_command(exchange.party, &command, text);
}

/* Returns `event`, or NULL if there is none. */
static const struct tg_event *next_event(struct tg_playback *playback, struct tg_event *event)
{
    while (tg_trace_next(&playback->in, event))
        if (event->type != TG_EVENT_ASIDE && event->type != TG_EVENT_SYNC)
            return event;
    return NULL;
}

void tg_playback_start(struct tg_playback *playback, struct tg_span trace)
{
    playback->in = tg_reader_of(trace);
    playback->scheme = NULL;
    playback->difference[0] = '\0';
}

void tg_playback_differ(struct tg_playback *playback, const char *format, ...)
{
    va_list arguments;

    if (playback->difference[0])
        return;
    va_start(arguments, format);
    vsnprintf(playback->difference, sizeof playback->difference, format, arguments);
    va_end(arguments);
}

bool tg_playback_input(struct tg_playback *playback, enum tg_event_type type,
                       struct tg_span *payload)
{
    char text[EVENT_TEXT_SIZE];
    struct tg_event storage;
    const struct tg_event *event = next_event(playback, &storage);

    if (event && event->type == type) {
        *payload = event->payload;
        return true;
    }
    *payload = TG_NO_BYTES;
    tg_playback_differ(playback, "recorded %s, but now needs %s",
                       describe_event(playback, event, text), input_name(type));
    return false;
}

void tg_playback_finish(struct tg_playback *playback)
{
    char text[EVENT_TEXT_SIZE];
    struct tg_event storage;
    const struct tg_event *event = next_event(playback, &storage);

    if (event || playback->in.spoiled)
        tg_playback_differ(playback, "recorded %s, but now ends before that",
                           describe_event(playback, event, text));
}

/* How many bytes agree from the start. Those that were redacted agree with anything. */
static size_t agreement(const struct tg_command *recorded, const struct tg_command *now)
{
    size_t offset, size, i = 0;

    tg_command_secret(recorded, &offset, &size);
    while (i < recorded->size && i < now->size &&
           (recorded->bytes[i] == now->bytes[i] || (i >= offset && i < offset + size)))
        i++;
    return i;
}

/* Takes the next event. False, noting the difference, unless it is this command to this party. */
static bool expect(struct tg_playback *playback, uint8_t party, const struct tg_command *command,
                   struct tg_traced_exchange *exchange)
{
    char was[EVENT_TEXT_SIZE], is[EVENT_TEXT_SIZE], where[48] = "";
    struct tg_event storage;
    const struct tg_event *event = next_event(playback, &storage);

    if (event && tg_trace_exchange(event, exchange) && exchange->party == party) {
        struct tg_command recorded = command_in(playback, exchange);
        size_t same = agreement(&recorded, command);

        if (same == recorded.size && same == command->size)
            return true;
        snprintf(where, sizeof where, "; they differ at byte %zu", same);
    }
    tg_playback_differ(playback, "recorded %s, but now sends %s%s",
                       describe_event(playback, event, was), describe_command(party, command, is),
                       where);
    return false;
}

static enum tg_status play(struct tg_link *link, const struct tg_command *command,
                           struct tg_answer *answer, struct tg_error *error)
{
    const struct tg_player *player = (struct tg_player *)link;
    struct tg_playback *playback = player->playback;
    struct tg_traced_exchange exchange;

    if (playback->difference[0] || !expect(playback, player->party, command, &exchange))
        return tg_fail(error, TG_ERR_CHECK, "%s", playback->difference);
    if (exchange.status != TG_OK)
        return tg_fail(error, exchange.status, "%s failed at %s", link->name, command->name);
    *answer = exchange.answer;
    return TG_OK;
}

void tg_player_init(struct tg_player *player, struct tg_playback *playback, uint8_t party)
{
    static const struct tg_link_ops ops = { .transmit = play };
    char name[PARTY_TEXT_SIZE];

    *player = (struct tg_player){ .playback = playback, .party = party };
    tg_link_init(&player->link, &ops, TG_PROTOCOL_T1, "the recorded %s", party_name(party, name));
}
