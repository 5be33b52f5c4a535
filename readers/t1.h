/* The chip's end of T=1 (ISO 7816-3 section 11), with the default LRC check and IFSC of 32. */
#ifndef TG_READERS_T1_H
#define TG_READERS_T1_H

#include "core/link.h"

struct tg_t1 {
    size_t ifsd;   /* the most that the terminal takes in one block */
    bool expected; /* N(S) of the terminal's next I-block */
    bool next;     /* N(S) of the chip's */
    uint8_t command[TG_COMMAND_MAX];
    size_t command_size;
    bool overlong;
    uint8_t answer[TG_ANSWER_MAX + 2];
    size_t answer_size;
    /* The part of the answer in the last I-block; none once the terminal has moved on. */
    size_t part_at;
    size_t part_size;
};

/* As after a reset of the chip. */
void tg_t1_start(struct tg_t1 *t1);

/*
 * Writes the block that answers `block`. A command reaches `chip` once, when its last block has
 * come, however often blocks are repeated. Fails only if `chip` does, and then writes nothing.
 */
enum tg_status tg_t1_answer(struct tg_t1 *t1, struct tg_link *chip, struct tg_span block,
                            struct tg_writer *out, struct tg_error *error);

#endif
