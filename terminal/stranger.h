/* What a chip is, when it has no purse that tapgate can read. */
#ifndef TG_TERMINAL_STRANGER_H
#define TG_TERMINAL_STRANGER_H

#include "core/link.h"

struct tg_stranger {
    const char *kind;        /* one word, for programs: "payment" */
    const char *description; /* "a bank payment card" */
    const char *advice;      /* may be NULL */
    bool is_noise;           /* it accepts any command, so its answers mean nothing */
    uint8_t atr[TG_ATR_MAX];
    size_t atr_size; /* 0 where the link has no ATR */
};

/*
 * Resets the chip if the link can, and sends a few commands that change nothing and spend no try.
 * None of them asks a payment card for its number. Fails only if the link does.
 */
enum tg_status tg_stranger_identify(struct tg_link *chip, struct tg_stranger *stranger,
                                    struct tg_error *error);

#endif
