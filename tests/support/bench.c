#include "tests/support/bench.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/clock.h"
#include "tests/support/program.h"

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

struct bench_cost bench_run(const char *format, ...)
{
    char line[4096], *words[WORDS_MAX] = { line };
    va_list arguments;
    struct rusage used;
    int status;

    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    split_words(line, words, 0);
    double start_ms = bench_ms();
    pid_t child = fork();

    if (child == 0) {
        dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
        execvp(words[0], words);
        perror(words[0]);
        _exit(127);
    }
    assert_int_equal(wait4(child, &status, 0, &used), child);
    assert_int_equal(status, 0);
    return (struct bench_cost){ (bench_ms() - start_ms) / 1000,
                                (double)used.ru_maxrss * 1024 / 1e6 };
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
