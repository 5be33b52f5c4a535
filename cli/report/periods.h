/* Figures over time, in periods that grow longer as the time covered does. */
#ifndef TG_CLI_REPORT_PERIODS_H
#define TG_CLI_REPORT_PERIODS_H

#include "txnlog/entry.h"

enum {
    REPORT_PERIODS_MAX = 7 * 24,
    REPORT_UNITS_MAX = 8, /* currencies, and points */
    REPORT_OUTCOMES = TG_IN_DOUBT + 1,
    REPORT_HOUR = 3600,
};

struct report_figures {
    int64_t taps[REPORT_OUTCOMES];
    int64_t revenue[REPORT_UNITS_MAX];
};

void report_figures_add(struct report_figures *sum, const struct report_figures *more);

/* Starts zeroed. Times are wall time, and may come in any order. */
struct report_periods {
    size_t scale;
    size_t count;
    int64_t first; /* the number of the earliest period */
    struct report_figures figures[REPORT_PERIODS_MAX];
};

void report_periods_add(struct report_periods *periods, int64_t wall,
                        const struct report_figures *figures);

int64_t report_period_start(const struct report_periods *periods, size_t index);
int64_t report_period_seconds(const struct report_periods *periods);
/* "hour", "3 hours", "day". */
const char *report_period_name(const struct report_periods *periods);

#endif
