/* The time is passed in, so that a tap can be run again and a simulation can outrun the day. */
#ifndef TG_CORE_CLOCK_H
#define TG_CORE_CLOCK_H

#include "core/zone.h"

struct tg_moment {
    struct tg_time time;
    /* A clock that nobody can set, comparable within one boot. Boot 0 means there is none. */
    int64_t boot;
    int64_t uptime_ms;
};

struct tg_clock {
    struct tg_moment (*now)(const struct tg_clock *clock);
    /* Times the steps of a tap, in microseconds from any origin. NULL times them all as 0. */
    int64_t (*stopwatch)(void);
    const struct tg_zone *zone; /* a stopped clock may have none */
    struct tg_moment setting;   /* a stopped clock shows this; the system's keeps its boot here */
};

/* `zone` must outlive the clock. */
struct tg_clock tg_clock_system(const struct tg_zone *zone);

/* Shows `time` until its setting is changed. It has no boot and no stopwatch. */
struct tg_clock tg_clock_stopped(struct tg_time time);

/* The system's stopwatch. */
int64_t tg_stopwatch(void);

#endif
