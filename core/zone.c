#include "core/zone.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "core/file.h"

#define ZONE_DIRECTORY "/usr/share/zoneinfo"
#define ZONE_MAGIC "TZif"
#define ZONE_FILE_MAX ((size_t)64 * 1024)

/* No zone keeps an offset for less than about a week, so looking this often misses none. */
#define STEP (INT64_C(6) * TG_DAY)

static int64_t library_offset(int64_t second)
{
    time_t when = second;
    struct tm local;

    return localtime_r(&when, &local) ? local.tm_gmtoff : 0;
}

/* The first second, after `before` and up to `after`, whose offset is no longer `offset`. */
static int64_t find_change(int64_t before, int64_t after, int64_t offset)
{
    while (after - before > 1) {
        int64_t middle = before + (after - before) / 2;

        if (library_offset(middle) == offset)
            before = middle;
        else
            after = middle;
    }
    return after;
}

static int64_t start_of(int year)
{
    int64_t wall = 0;

    tg_civil_wall(&(struct tg_civil){ .year = year, .month = 1, .day = 1 }, &wall);
    return wall;
}

/* False if the changes do not fit. */
static bool tabulate(struct tg_zone *zone)
{
    int64_t second = start_of(TG_FIRST_YEAR) - TG_DAY;
    int64_t end = start_of(TG_LAST_YEAR + 1) + TG_DAY;
    int64_t offset = library_offset(second);

    zone->first_offset = offset;
    while (second < end) {
        second += STEP;
        if (library_offset(second) == offset)
            continue;
        if (zone->count == TG_ZONE_CHANGES_MAX)
            return false;
        second = find_change(second - STEP, second, offset);
        offset = library_offset(second);
        zone->changes[zone->count].second = second;
        zone->changes[zone->count++].offset = offset;
    }
    return true;
}

static enum tg_status ask_library(const char *path, struct tg_zone *zone, struct tg_error *error)
{
    const char *current = getenv("TZ");
    char *former = current ? strdup(current) : NULL;

    if ((current && !former) || setenv("TZ", path, 1) != 0) {
        free(former);
        return tg_fail_memory(error);
    }
    tzset();
    bool fits = tabulate(zone);

    if (former)
        setenv("TZ", former, 1);
    else
        unsetenv("TZ");
    tzset();
    free(former);
    if (!fits)
        return tg_fail(error, TG_ERR_INPUT, "%s changes its offset more than %d times", path,
                       TG_ZONE_CHANGES_MAX);
    return TG_OK;
}

/* The C library would take anything else for UTC, and say nothing. */
static bool is_zone_file(const char *path)
{
    struct tg_content content;
    struct tg_error ignored;

    if (tg_file_read(path, ZONE_FILE_MAX, &content, &ignored) != TG_OK)
        return false;
    bool is_zone = strncmp((const char *)content.data, ZONE_MAGIC, strlen(ZONE_MAGIC)) == 0;

    tg_content_free(&content);
    return is_zone;
}

enum tg_status tg_zone_load(const char *name, struct tg_zone *zone, struct tg_error *error)
{
    const char *directory = getenv("TZDIR");
    char path[PATH_MAX];
    int64_t offset = 0;

    *zone = (struct tg_zone){ 0 };
    if (strcasecmp(name, "UTC") == 0 || tg_offset_parse(name, &offset)) {
        zone->first_offset = offset;
        return TG_OK;
    }
    snprintf(path, sizeof path, "%s/%s",
             directory && directory[0] == '/' ? directory : ZONE_DIRECTORY, name);
    if (name[0] == '/' || strchr(name, '.') || !is_zone_file(path)) {
        tg_fail(error, TG_ERR_INPUT, "unknown time zone \"%.80s\"", name);
        return tg_error_advise(error, "give a name from " ZONE_DIRECTORY
                                      " such as Asia/Kolkata, or UTC, or an offset such as +05:30");
    }
    return ask_library(path, zone, error);
}

struct tg_time tg_zone_time(const struct tg_zone *zone, int64_t ms)
{
    struct tg_time time = { .ms = ms, .offset = zone->first_offset };

    for (size_t i = 0; i < zone->count && zone->changes[i].second * 1000 <= ms; i++)
        time.offset = zone->changes[i].offset;
    return time;
}

struct tg_time tg_zone_time_of_wall(const struct tg_zone *zone, int64_t wall)
{
    int64_t offset = zone->first_offset;

    /* An offset holds until the clocks are past the change by the old and the new reckoning. */
    for (size_t i = 0; i < zone->count; i++) {
        int64_t next = zone->changes[i].offset;

        if (wall < zone->changes[i].second + (next > offset ? next : offset))
            break;
        offset = next;
    }
    return tg_zone_time(zone, (wall - offset) * 1000);
}

struct tg_clock_change tg_zone_recent_change(const struct tg_zone *zone, struct tg_time now)
{
    struct tg_clock_change last = { 0 };
    int64_t offset = zone->first_offset;

    for (size_t i = 0; i < zone->count && zone->changes[i].second * 1000 <= now.ms; i++) {
        last =
            (struct tg_clock_change){ zone->changes[i].second, zone->changes[i].offset - offset };
        offset = zone->changes[i].offset;
    }
    if (offset != now.offset || now.ms / 1000 - last.second > INT64_C(2) * TG_DAY)
        return (struct tg_clock_change){ 0 };
    return last;
}

int64_t tg_second_of_wall(const struct tg_hindsight *hindsight, int64_t wall)
{
    const int64_t skew = 60; /* by which the clock that showed it may be ahead of ours */
    const struct tg_clock_change *change = &hindsight->change;
    int64_t if_after = wall - hindsight->now.offset;
    int64_t if_before = if_after + change->shift;
    bool yet_to_come = if_after > hindsight->now.ms / 1000 + skew;

    if (if_after < change->second || (yet_to_come && if_before < change->second))
        return if_before;
    return if_after;
}
