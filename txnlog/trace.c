#include "txnlog/trace.h"

enum {
    EVENT_HEADER_SIZE = 1 + 4 + 4 + 2,
    EXCHANGE_MAX = 1 + 1 + 1 + 2 + 2 + TG_COMMAND_MAX + TG_ANSWER_MAX + 2,
};

_Static_assert(TG_TRACE_MAX <= UINT16_MAX, "a payload's length is two bytes");

/* A status is stored as its place here: add at the end, and never reorder. */
static const enum tg_status stored_statuses[] = {
    TG_OK,       TG_ERR_INPUT,  TG_ERR_STORAGE, TG_ERR_BUSY,       TG_ERR_DEVICE,
    TG_ERR_GONE, TG_ERR_ANSWER, TG_ERR_REFUSED, TG_ERR_CREDENTIAL, TG_ERR_CHECK,
};

static uint8_t stored_form(enum tg_status status)
{
    size_t code = 0;

    while (code < TG_COUNT(stored_statuses) && stored_statuses[code] != status)
        code++;
    return (uint8_t)code;
}

bool tg_trace_next(struct tg_reader *in, struct tg_event *event)
{
    if (in->spoiled || in->rest.size == 0)
        return false;
    event->type = (enum tg_event_type)tg_get_u8(in);
    event->start_us = tg_get_u32(in);
    event->duration_us = tg_get_u32(in);
    event->payload = tg_get_span(in, tg_get_u16(in));
    if (event->type < TG_EVENT_EXCHANGE)
        in->spoiled = true;
    return !in->spoiled;
}

static void get_command(struct tg_reader *in, struct tg_traced_exchange *exchange)
{
    struct tg_writer out = TG_WRITER(exchange->command);
    size_t size = tg_get_u16(in);
    size_t hidden = exchange->secrecy & TG_SECRET_COMMAND ? tg_get_u16(in) : 0;

    if (hidden > 0) {
        tg_put_span(&out, tg_get_span(in, TG_DATA_OFFSET));
        tg_put_fill(&out, 0, hidden);
    }
    if (out.size <= size)
        tg_put_span(&out, tg_get_span(in, size - out.size));
    exchange->command_size = out.size;
    in->spoiled = in->spoiled || out.spoiled || out.size != size;
}

static bool get_hidden_answer(struct tg_reader *in, struct tg_answer *answer)
{
    answer->size = tg_get_u16(in);
    answer->sw = tg_get_u16(in);
    return tg_reader_done(in) && answer->size <= sizeof answer->data;
}

bool tg_trace_exchange(const struct tg_event *event, struct tg_traced_exchange *exchange)
{
    struct tg_reader in = tg_reader_of(event->payload);

    *exchange = (struct tg_traced_exchange){ 0 };
    if (event->type != TG_EVENT_EXCHANGE && event->type != TG_EVENT_ASIDE)
        return false;
    exchange->party = tg_get_u8(&in);
    exchange->secrecy = tg_get_u8(&in);
    uint8_t code = tg_get_u8(&in);

    get_command(&in, exchange);
    if (in.spoiled || code >= TG_COUNT(stored_statuses))
        return false;
    exchange->status = stored_statuses[code];
    if (exchange->status != TG_OK)
        return tg_reader_done(&in);
    if (exchange->secrecy & TG_SECRET_ANSWER)
        return get_hidden_answer(&in, &exchange->answer);
    return tg_answer_parse(tg_get_rest(&in), &exchange->answer);
}

struct tg_span tg_traced_command(const struct tg_traced_exchange *exchange)
{
    return tg_span_of(exchange->command, exchange->command_size);
}

void tg_trace_start(struct tg_trace *trace, int64_t (*stopwatch)(void))
{
    trace->out = TG_WRITER(trace->bytes);
    trace->taken = 0;
    trace->stopwatch = stopwatch;
    trace->origin_us = stopwatch ? stopwatch() : 0;
}

uint32_t tg_trace_elapsed(const struct tg_trace *trace)
{
    int64_t elapsed = trace->stopwatch ? trace->stopwatch() - trace->origin_us : 0;

    if (elapsed < 0)
        return 0;
    return elapsed > UINT32_MAX ? UINT32_MAX : (uint32_t)elapsed;
}

static bool fits(const struct tg_trace *trace, size_t payload_size)
{
    return !trace->out.spoiled && payload_size <= TG_TRACE_MAX &&
           EVENT_HEADER_SIZE + payload_size <= trace->out.capacity - trace->out.size;
}

bool tg_trace_has_room(const struct tg_trace *trace)
{
    return fits(trace, EXCHANGE_MAX);
}

void tg_trace_add(struct tg_trace *trace, enum tg_event_type type, uint32_t start_us,
                  struct tg_span payload)
{
    uint32_t now_us = tg_trace_elapsed(trace);

    /* Spoiled beforehand, so that the trace never ends in half an event. */
    trace->out.spoiled = !fits(trace, payload.size);
    tg_put_u8(&trace->out, (uint8_t)type);
    tg_put_u32(&trace->out, start_us);
    tg_put_u32(&trace->out, now_us > start_us ? now_us - start_us : 0);
    tg_put_u16(&trace->out, (uint16_t)payload.size);
    tg_put_span(&trace->out, payload);
}

static void put_command(struct tg_writer *out, const struct tg_command *command)
{
    struct tg_reader in = tg_reader_of(tg_command_bytes(command));
    size_t offset, hidden;

    tg_put_u16(out, (uint16_t)command->size);
    if (command->secrecy & TG_SECRET_COMMAND) {
        tg_command_secret(command, &offset, &hidden);
        tg_put_u16(out, (uint16_t)hidden);
        tg_put_span(out, tg_get_span(&in, offset));
        tg_get_span(&in, hidden);
    }
    tg_put_span(out, in.rest);
}

void tg_trace_add_exchange(struct tg_trace *trace, enum tg_event_type type, uint32_t start_us,
                           uint8_t party, const struct tg_command *command, enum tg_status status,
                           const struct tg_answer *answer)
{
    uint8_t payload[EXCHANGE_MAX];
    struct tg_writer out = TG_WRITER(payload);

    tg_put_u8(&out, party);
    tg_put_u8(&out, (uint8_t)command->secrecy);
    tg_put_u8(&out, stored_form(status));
    put_command(&out, command);
    if (status == TG_OK && command->secrecy & TG_SECRET_ANSWER) {
        tg_put_u16(&out, (uint16_t)answer->size);
        tg_put_u16(&out, answer->sw);
    } else if (status == TG_OK) {
        tg_put_answer(&out, answer);
    }
    tg_trace_add(trace, type, start_us, tg_written(&out));
}

struct tg_span tg_trace_take(struct tg_trace *trace)
{
    struct tg_span added = tg_span_of(trace->bytes + trace->taken, trace->out.size - trace->taken);

    trace->taken = trace->out.size;
    return added;
}
