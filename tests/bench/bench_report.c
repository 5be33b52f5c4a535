/* A million simulated taps: their report's size and time, and the memory that replay takes. */
#include <stdio.h>
#include <unistd.h>

#include "tests/support/bench.h"
#include "tests/support/program.h"

#define TAPS 1000000
#define ROUNDS 3

static double ms_of(const char *arguments)
{
    double start_ms = bench_ms();

    assert_done(tapgate("%s --config city/terminal.ini", arguments));
    return bench_ms() - start_ms;
}

static void measure(void)
{
    double report[ROUNDS], verify[ROUNDS];
    char what[64];

    assert_done(tapgate("simulate city --taps %zu --faults 0.05", bench_size(TAPS)));
    for (size_t i = 0; i < ROUNDS; i++) {
        unlink("report.html");
        verify[i] = ms_of("log verify");
        report[i] = ms_of("report --out report.html");
    }
    snprintf(what, sizeof what, "report: %zu taps, against log verify", bench_size(TAPS));
    bench_ratio(what, bench_quantile(report, ROUNDS, 0.5), bench_quantile(verify, ROUNDS, 0.5),
                "ms", 2);
    bench_limit("report: the page", (double)read_file("report.html").size / 1e6, "MB", 2);
    snprintf(what, sizeof what, "replay: %zu taps, peak resident memory", bench_size(TAPS));
    bench_limit(what,
                bench_run("%s/tapgate replay --config city/terminal.ini", TEST_BUILD).megabytes,
                "MB", 32);
}

int main(void)
{
    if (enter_scratch(NULL) != 0)
        return 1;
    measure();
    return leave_scratch(NULL);
}
