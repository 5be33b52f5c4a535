/* A time zone as a table of its offsets, so that using one touches no process-wide state. */
#ifndef TG_CORE_ZONE_H
#define TG_CORE_ZONE_H

#include <stddef.h>

#include "core/calendar.h"

#define TG_ZONE_CHANGES_MAX 400

/* Covers 1995 to 2099. A zeroed one is UTC. */
struct tg_zone {
    int64_t first_offset;
    size_t count;
    struct {
        int64_t second; /* since 1970-01-01 00:00 UTC */
        int64_t offset;
    } changes[TG_ZONE_CHANGES_MAX];
};

/*
 * "Asia/Kolkata", "UTC" or "+05:30". It asks the C library, for which it sets TZ and puts it back,
 * so no other thread may use the environment meanwhile.
 */
enum tg_status tg_zone_load(const char *name, struct tg_zone *zone, struct tg_error *error);

struct tg_time tg_zone_time(const struct tg_zone *zone, int64_t ms);

/* A wall time that happens twice is taken the first time; one that is skipped moves forward. */
struct tg_time tg_zone_time_of_wall(const struct tg_zone *zone, int64_t wall);

/* The clocks were put forward by `shift` seconds, or back if it is negative. Zeroed, it is none. */
struct tg_clock_change {
    int64_t second; /* since 1970-01-01 00:00 UTC */
    int64_t shift;
};

/* The change of the last two days, if there was one and `now` is on this zone's clock. */
struct tg_clock_change tg_zone_recent_change(const struct tg_zone *zone, struct tg_time now);

/* What turns a wall time of the recent past into an instant. */
struct tg_hindsight {
    struct tg_time now;
    struct tg_clock_change change;
};

/* In seconds since 1970-01-01 00:00 UTC. One that happened twice is taken the last time. */
int64_t tg_second_of_wall(const struct tg_hindsight *hindsight, int64_t wall);

#endif
