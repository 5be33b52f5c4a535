/*
 * The trail in a card's CAPP record, in tapgate's own layout:
 *
 *     version 1, terminal 6, counter 2, the trail with PBOC_STAMPS stamps
 *
 * The version is 0 on a new card. Later ones only add fields, so any version can be read.
 */
#ifndef TG_TERMINAL_SCHEME_PBOC_JOURNEY_H
#define TG_TERMINAL_SCHEME_PBOC_JOURNEY_H

#include "core/scheme/pboc_crypto.h"
#include "terminal/fares/trail.h"

#define PBOC_STAMPS 10

/* The transaction that wrote the record. */
struct pboc_author {
    uint8_t terminal[PBOC_TERMINAL_SIZE];
    uint16_t counter;
};

/* Each is the whole record, from its tag on. */
void pboc_put_journey(struct tg_writer *out, const struct pboc_author *author,
                      const struct tg_trail *trail);
struct pboc_author pboc_get_journey(struct tg_reader *in, struct tg_trail *trail);

#endif
