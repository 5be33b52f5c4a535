#include "hal-rpi/wait.h"

#include <errno.h>
#include <time.h>

static struct timespec timespec_of(int64_t us)
{
    return (struct timespec){ .tv_sec = us / 1000000, .tv_nsec = (long)(us % 1000000) * 1000 };
}

bool tg_nap_until(int64_t us)
{
    struct timespec until = timespec_of(us);

    return clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) != EINTR;
}

void tg_sleep_until(int64_t us)
{
    while (!tg_nap_until(us))
        continue;
}

void tg_condition_init(pthread_cond_t *condition)
{
    pthread_condattr_t monotonic;

    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &monotonic);
    pthread_condattr_destroy(&monotonic);
}

bool tg_condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t us)
{
    struct timespec until = timespec_of(us);

    return pthread_cond_timedwait(condition, lock, &until) == 0;
}
