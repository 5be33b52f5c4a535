/*
 * The journey in a card's CAPP record, in tapgate's own layout:
 *
 *     version 1, mode 1, time 7, terminal 6, counter 2, zeros 23
 *
 * The version is 0 on a new card. Later ones only add fields, so any version can be read. The mode
 * is one more than enum tg_mode, and 0 if no journey has begun.
 */
#ifndef TG_TERMINAL_SCHEME_PBOC_JOURNEY_H
#define TG_TERMINAL_SCHEME_PBOC_JOURNEY_H

#include "core/scheme/pboc_crypto.h"
#include "terminal/decide.h"

struct pboc_journey_record {
    struct tg_journey journey;
    /* The purchase that wrote it. */
    uint8_t terminal[PBOC_TERMINAL_SIZE];
    uint16_t counter;
};

/* Each is the whole record, from its tag on. */
void pboc_put_journey(struct tg_writer *out, const struct pboc_journey_record *record);
struct pboc_journey_record pboc_get_journey(struct tg_reader *in);

#endif
