#include "cli/report/spread.h"

enum {
    EXACT = 1000,
    DECADE = 900,
};

static int64_t step_of(int64_t us)
{
    int64_t skipped = 0;

    for (; us >= EXACT; us /= 10)
        skipped += DECADE;
    return skipped + us < REPORT_SPREAD_STEPS ? skipped + us : REPORT_SPREAD_STEPS - 1;
}

static int64_t time_of(int64_t step)
{
    int64_t scale = 1;

    for (; step >= EXACT; step -= DECADE)
        scale *= 10;
    return step * scale;
}

void report_spread_add(struct report_spread *spread, int64_t us)
{
    spread->steps[step_of(us)]++;
    spread->count++;
}

int64_t report_spread_percentile(const struct report_spread *spread, int percent)
{
    int64_t seen = 0;

    for (int64_t step = 0; step < REPORT_SPREAD_STEPS; step++) {
        seen += spread->steps[step];
        if (seen > 0 && seen * 100 >= spread->count * percent)
            return time_of(step);
    }
    return 0;
}

int64_t report_spread_between(const struct report_spread *spread, int64_t from_us, int64_t to_us)
{
    int64_t count = 0;

    for (int64_t step = step_of(from_us); step < step_of(to_us); step++)
        count += spread->steps[step];
    return count;
}
