#include "tests/support/bench.h"

#include <stdio.h>
#include <stdlib.h>

#include "core/clock.h"

static void end_line(double figure, double target, const char *unit)
{
    if (target > 0)
        printf("  (at most %g%s: %s)", target, unit, figure <= target ? "met" : "MISSED");
    printf("\n");
    fflush(stdout);
}

void bench_ratio(const char *what, double measured, double baseline, const char *unit,
                 double target)
{
    printf("%-52s %10.3f / %.3f %s = %.3fx", what, measured, baseline, unit, measured / baseline);
    end_line(measured / baseline, target, "x");
}

void bench_limit(const char *what, double measured, const char *unit, double target)
{
    printf("%-52s %10.3f %s", what, measured, unit);
    end_line(measured, target, "");
}

static int compare(const void *a, const void *b)
{
    double first = *(const double *)a;
    double second = *(const double *)b;

    return (first > second) - (first < second);
}

double bench_quantile(double *samples, size_t count, double fraction)
{
    qsort(samples, count, sizeof *samples, compare);
    return samples[(size_t)(fraction * (double)(count - 1))];
}

double bench_ms(void)
{
    return (double)tg_stopwatch() / 1000;
}

size_t bench_size(size_t usual)
{
    const char *scale = getenv("BENCH_SCALE");
    double size = (double)usual * (scale ? strtod(scale, NULL) : 1);

    return size < 1 ? 1 : (size_t)size;
}
