#include "terminal/timekeeping.h"

#define DAY_MS (INT64_C(1000) * TG_DAY)
#define STEP_MS (31 * DAY_MS)
#define LEAP_PROVED_MS (7 * DAY_MS)

/* Whether a time continues the run of far-off times that began at `leap_ms`. */
static bool keeps_to_leap(const struct tg_timekeeper *keeper, int64_t ms)
{
    int64_t leap_ms = keeper->belief.leap_ms;

    return leap_ms != 0 && ms >= leap_ms && ms - STEP_MS <= leap_ms;
}

struct tg_belief tg_timekeeper_judge(const struct tg_timekeeper *keeper,
                                     const struct tg_moment *now)
{
    struct tg_belief belief = keeper->belief;
    int64_t ms = now->time.ms;
    int64_t footing = belief.passed_ms != 0 ? belief.passed_ms : keeper->created_ms;

    belief.behind_ms = keeper->last_ms > ms ? keeper->last_ms - ms : 0;
    /* A clock with no boot is one that a person or a simulation has set. */
    if (now->boot == 0)
        return belief;

    belief.leap_ms = 0;
    if (keeper->trusts_clock)
        belief.passed_ms = ms;
    else if (ms - STEP_MS <= footing)
        belief.passed_ms = ms > belief.passed_ms ? ms : belief.passed_ms;
    else if (!keeps_to_leap(keeper, ms))
        belief.leap_ms = ms;
    else if (ms - LEAP_PROVED_MS < keeper->belief.leap_ms)
        belief.leap_ms = keeper->belief.leap_ms;
    else
        belief.passed_ms = keeper->belief.leap_ms + LEAP_PROVED_MS;
    return belief;
}

void tg_timekeeper_note(struct tg_timekeeper *keeper, const struct tg_entry *row)
{
    keeper->last_ms = row->at.time.ms;
    keeper->belief = row->clock;
}
