/* Links that write a tap's exchanges into its trace, and links that play them back. */
#ifndef TG_TXNLOG_RECORDED_H
#define TG_TXNLOG_RECORDED_H

#include "txnlog/trace.h"

/* Records whole exchanges, after 61xx and 6Cxx, so that a trace is the same in T=0 and T=1. */
struct tg_recorder {
    struct tg_link link;
    struct tg_link *chip;
    struct tg_trace *trace;
    uint8_t party;
    enum tg_event_type type; /* TG_EVENT_EXCHANGE at first; its owner may make it TG_EVENT_ASIDE */
};

/* The recorder has the chip's name and identity. Neither it nor a player needs closing. */
void tg_recorder_init(struct tg_recorder *recorder, struct tg_link *chip, uint8_t party,
                      struct tg_trace *trace);

/* A trace being played back. It skips asides and timings. */
struct tg_playback {
    struct tg_reader in;
    const struct tg_scheme *scheme; /* names recorded commands; its owner keeps it current */
    char difference[1400];          /* the first one, decoded; empty while there is none */
};

void tg_playback_start(struct tg_playback *playback, struct tg_span trace);

/* The next event's payload. False, noting the difference, if it is not of that type. */
bool tg_playback_input(struct tg_playback *playback, enum tg_event_type type,
                       struct tg_span *payload);

/* Notes a difference, unless there is one already. */
void tg_playback_differ(struct tg_playback *playback, const char *format, ...) TG_PRINTF(2);

/* Notes a difference if anything that was recorded has not been asked for. */
void tg_playback_finish(struct tg_playback *playback);

/*
 * Answers as the chip did, or fails as the link did, provided that the command is the next one
 * recorded for its party; redacted bytes match anything. From the first difference on, every
 * exchange fails with TG_ERR_CHECK.
 */
struct tg_player {
    struct tg_link link;
    struct tg_playback *playback;
    uint8_t party;
};

void tg_player_init(struct tg_player *player, struct tg_playback *playback, uint8_t party);

#endif
