/* Figures for `make bench`. Each stands beside a baseline measured in the same run. */
#ifndef TG_TESTS_SUPPORT_BENCH_H
#define TG_TESTS_SUPPORT_BENCH_H

#include <stddef.h>

#include "core/error.h"

/* A target of 0 is none. A miss is shown, and fails nothing: a busy machine can cause one. */
void bench_ratio(const char *what, double measured, double baseline, const char *unit,
                 double target);

/* For a figure whose target is a quantity and not a ratio. */
void bench_limit(const char *what, double measured, const char *unit, double target);

struct bench_cost {
    double seconds;
    double megabytes; /* resident, at the peak */
};

/* Runs a program, which must succeed, and drops its output. The line is split at each space. */
struct bench_cost bench_run(const char *format, ...) TG_PRINTF(1);

/* Sorts the samples. `fraction` is 0.5 for the median. */
double bench_quantile(double *samples, size_t count, double fraction);

/* On the monotonic clock. */
double bench_ms(void);

/* `usual`, or less if BENCH_SCALE is set to a fraction, for a quick look. At least 1. */
size_t bench_size(size_t usual);

#endif
