/*
 * How far to believe a clock that has no battery.
 *
 * A card must stay expired when the clock is set back, so each row carries the latest time that has
 * surely passed. If any time shown could become that, one wrong date would expire every card for
 * good. So it moves in short steps, and makes a leap only after the clock has kept to it for days.
 */
#ifndef TG_TERMINAL_TIMEKEEPING_H
#define TG_TERMINAL_TIMEKEEPING_H

#include "txnlog/entry.h"

struct tg_timekeeper {
    bool trusts_clock;
    int64_t created_ms; /* of the journal: the first step starts here */
    /* From its last row. */
    int64_t last_ms;
    struct tg_belief belief;
};

struct tg_belief tg_timekeeper_judge(const struct tg_timekeeper *keeper,
                                     const struct tg_moment *now);

/* That row is now the journal's last. */
void tg_timekeeper_note(struct tg_timekeeper *keeper, const struct tg_entry *row);

#endif
