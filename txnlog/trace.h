/*
 * A tap's trace: every input it was given and every exchange it made, in order. It is all that
 * replay needs, and holds no PIN or key.
 */
#ifndef TG_TXNLOG_TRACE_H
#define TG_TXNLOG_TRACE_H

#include "core/scheme.h"

#define TG_TRACE_MAX 32768

/* Stored in the journal: add, but never renumber. */
enum tg_event_type {
    TG_EVENT_EXCHANGE = 1,
    TG_EVENT_ASIDE = 2,   /* an exchange whose result replay is given instead */
    TG_EVENT_REQUEST = 3, /* what was asked, and when */
    TG_EVENT_SCHEME = 4,  /* the name of the scheme that the next exchanges belong to */
    TG_EVENT_SAM = 5,     /* the state in which a SAM was handed to the tap */
    TG_EVENT_PAST = 6,    /* what the terminal knew about the card */
    TG_EVENT_SYNC = 7,    /* the time that the intent took to reach the disk */
    TG_EVENT_DERIVED = 8, /* what came of a step that used a PIN or a key */
};

/* The party to an exchange is a SAM's enum tg_role, or this. */
#define TG_PARTY_CARD 0xFF

struct tg_event {
    enum tg_event_type type;
    uint32_t start_us; /* from the start of the tap */
    uint32_t duration_us;
    struct tg_span payload;
};

/* The payload of an exchange or an aside. Redacted bytes are not stored, and read as zeros. */
struct tg_traced_exchange {
    uint8_t party;
    unsigned secrecy;
    enum tg_status status; /* of the link; there is an answer only with TG_OK */
    uint8_t command[TG_COMMAND_MAX];
    size_t command_size;
    struct tg_answer answer;
};

/* False at the end of the trace, and if it is damaged, which spoils `in`. */
bool tg_trace_next(struct tg_reader *in, struct tg_event *event);
bool tg_trace_exchange(const struct tg_event *event, struct tg_traced_exchange *exchange);
struct tg_span tg_traced_command(const struct tg_traced_exchange *exchange);

/* A trace being written. */
struct tg_trace {
    uint8_t bytes[TG_TRACE_MAX];
    struct tg_writer out;
    size_t taken;
    int64_t (*stopwatch)(void);
    int64_t origin_us;
};

/* `stopwatch` may be NULL. */
void tg_trace_start(struct tg_trace *trace, int64_t (*stopwatch)(void));
uint32_t tg_trace_elapsed(const struct tg_trace *trace);
/* An event that began at `start_us` and ends now. One that does not fit spoils `trace->out`. */
void tg_trace_add(struct tg_trace *trace, enum tg_event_type type, uint32_t start_us,
                  struct tg_span payload);
/* Whether an exchange of the greatest size would still fit. */
bool tg_trace_has_room(const struct tg_trace *trace);
/* An exchange or an aside, redacted. `answer` is looked at only with TG_OK. */
void tg_trace_add_exchange(struct tg_trace *trace, enum tg_event_type type, uint32_t start_us,
                           uint8_t party, const struct tg_command *command, enum tg_status status,
                           const struct tg_answer *answer);
/* What has been added since the last call. */
struct tg_span tg_trace_take(struct tg_trace *trace);

#endif
