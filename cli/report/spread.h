/* How long taps took, each cut to three significant digits so that any number of them fit. */
#ifndef TG_CLI_REPORT_SPREAD_H
#define TG_CLI_REPORT_SPREAD_H

#include <stdint.h>

/* Each microsecond below 1,000, then 900 steps for each power of ten that a trace can hold. */
#define REPORT_SPREAD_STEPS (1000 + 7 * 900)

/* Starts zeroed. */
struct report_spread {
    int64_t count;
    int64_t steps[REPORT_SPREAD_STEPS];
};

void report_spread_add(struct report_spread *spread, int64_t us);

/* The least time that `percent` of the taps did not exceed. 0 gives the fastest. */
int64_t report_spread_percentile(const struct report_spread *spread, int percent);

/* How many took at least `from_us` and less than `to_us`. */
int64_t report_spread_between(const struct report_spread *spread, int64_t from_us, int64_t to_us);

#endif
