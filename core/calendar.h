/*
 * Dates and times. Wall time is what a local clock shows, as seconds since it showed
 * 1970-01-01 00:00; cards keep that. A day is wall time divided by TG_DAY.
 */
#ifndef TG_CORE_CALENDAR_H
#define TG_CORE_CALENDAR_H

#include <stdbool.h>
#include <stdint.h>

#include "core/error.h"

enum {
    TG_DAY = 86400,
    TG_TIME_TEXT_SIZE = 40,
    TG_FIRST_YEAR = 1995,
    TG_LAST_YEAR = 2099,
};

/* An instant, and how the site's clocks showed it. */
struct tg_time {
    int64_t ms;     /* since 1970-01-01 00:00 UTC */
    int64_t offset; /* seconds east of UTC */
};

int64_t tg_time_wall(struct tg_time time);
int64_t tg_time_day(struct tg_time time);

struct tg_civil {
    int year, month, day, hour, minute, second;
};

struct tg_civil tg_civil_of(int64_t wall);
/* False if there is no such date or time. */
bool tg_civil_wall(const struct tg_civil *civil, int64_t *wall);

/* Each returns `text`. */
char *tg_day_format(int64_t day, char text[TG_TIME_TEXT_SIZE]);          /* 2026-01-05 */
char *tg_wall_format(int64_t wall, char text[TG_TIME_TEXT_SIZE]);        /* ...T08:00:00 */
char *tg_time_format(struct tg_time time, char text[TG_TIME_TEXT_SIZE]); /* ...+05:30 */

enum tg_status tg_day_parse(const char *text, int64_t *day, struct tg_error *error);

/* "Z", "+05:30", "+0530" or "-08", as seconds east of UTC. */
bool tg_offset_parse(const char *text, int64_t *offset);

struct tg_zone;

/*
 * ISO 8601: a date, then optionally T or a space and a time (seconds and their fraction optional),
 * then optionally Z or an offset. Without one it is wall time in `zone`. Either way the result has
 * the offset of `zone`. Years run from 1995 to 2099.
 */
enum tg_status tg_time_parse(const char *text, const struct tg_zone *zone, struct tg_time *time,
                             struct tg_error *error);

#endif
