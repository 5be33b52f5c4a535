#include "core/calendar.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/zone.h"

enum {
    HOUR = 3600,
    MINUTE = 60,
    EPOCH_YEAR = 1970,
    YEAR_MAX = 9999,
    OFFSET_HOURS_MAX = 14,
    DAYS_IN_400_YEARS = 146097,
};

static int64_t floor_divide(int64_t value, int64_t by)
{
    return value / by - (value % by < 0);
}

int64_t tg_time_wall(struct tg_time time)
{
    return floor_divide(time.ms, 1000) + time.offset;
}

int64_t tg_time_day(struct tg_time time)
{
    return floor_divide(tg_time_wall(time), TG_DAY);
}

static int64_t leap_years_before(int64_t year)
{
    return floor_divide(year - 1, 4) - floor_divide(year - 1, 100) + floor_divide(year - 1, 400);
}

static int64_t first_day_of(int64_t year)
{
    return (year - EPOCH_YEAR) * 365 + leap_years_before(year) - leap_years_before(EPOCH_YEAR);
}

static int days_in(int64_t year, int month)
{
    static const int days[] = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };

    return days[month - 1] + (month == 2 && leap_years_before(year + 1) > leap_years_before(year));
}

struct tg_civil tg_civil_of(int64_t wall)
{
    int64_t day = floor_divide(wall, TG_DAY);
    int second = (int)((wall % TG_DAY + TG_DAY) % TG_DAY);
    /* Going by the mean year is at most one year out. */
    int64_t year = EPOCH_YEAR + floor_divide(day * 400, DAYS_IN_400_YEARS) + 1;
    int month = 1;

    while (first_day_of(year) > day)
        year--;
    for (day -= first_day_of(year); day >= days_in(year, month); month++)
        day -= days_in(year, month);
    return (struct tg_civil){
        (int)year, month, (int)day + 1, second / HOUR, second % HOUR / MINUTE, second % MINUTE,
    };
}

static bool within(int value, int min, int max)
{
    return value >= min && value <= max;
}

bool tg_civil_wall(const struct tg_civil *civil, int64_t *wall)
{
    if (!within(civil->year, 0, YEAR_MAX) || !within(civil->month, 1, 12) ||
        !within(civil->day, 1, days_in(civil->year, civil->month)) || !within(civil->hour, 0, 23) ||
        !within(civil->minute, 0, 59) || !within(civil->second, 0, 59))
        return false;
    int64_t day = first_day_of(civil->year) + civil->day - 1;
    int second = civil->hour * HOUR + civil->minute * MINUTE + civil->second;

    for (int month = 1; month < civil->month; month++)
        day += days_in(civil->year, month);
    *wall = day * TG_DAY + second;
    return true;
}

char *tg_day_format(int64_t day, char text[TG_TIME_TEXT_SIZE])
{
    struct tg_civil civil = tg_civil_of(day * TG_DAY);

    snprintf(text, TG_TIME_TEXT_SIZE, "%04d-%02d-%02d", civil.year, civil.month, civil.day);
    return text;
}

char *tg_wall_format(int64_t wall, char text[TG_TIME_TEXT_SIZE])
{
    struct tg_civil civil = tg_civil_of(wall);

    snprintf(text, TG_TIME_TEXT_SIZE, "%04d-%02d-%02dT%02d:%02d:%02d", civil.year, civil.month,
             civil.day, civil.hour, civil.minute, civil.second);
    return text;
}

char *tg_time_format(struct tg_time time, char text[TG_TIME_TEXT_SIZE])
{
    size_t length = strlen(tg_wall_format(tg_time_wall(time), text));
    int minutes = abs((int)(time.offset % TG_DAY / MINUTE));

    snprintf(text + length, TG_TIME_TEXT_SIZE - length, "%c%02d:%02d", time.offset < 0 ? '-' : '+',
             minutes / 60, minutes % 60);
    return text;
}

/* A cursor over text. Like tg_reader, it is spoiled by a field that is not there. */
struct scanner {
    const char *at;
    bool spoiled;
};

static bool at_digit(const struct scanner *in)
{
    return *in->at >= '0' && *in->at <= '9';
}

static bool skip_one_of(struct scanner *in, const char *characters)
{
    if (!*in->at || !strchr(characters, *in->at))
        return false;
    in->at++;
    return true;
}

static int scan_digits(struct scanner *in, int count)
{
    int value = 0;

    for (; count > 0 && at_digit(in); count--)
        value = value * 10 + (*in->at++ - '0');
    in->spoiled = in->spoiled || count > 0;
    return value;
}

/* ISO 8601 has each form with its separators and without. */
static int scan_field(struct scanner *in, const char *separator)
{
    skip_one_of(in, separator);
    return scan_digits(in, 2);
}

static void scan_date(struct scanner *in, struct tg_civil *civil)
{
    civil->year = scan_digits(in, 4);
    civil->month = scan_field(in, "-");
    civil->day = scan_field(in, "-");
}

/* Returns the milliseconds. */
static int scan_time(struct scanner *in, struct tg_civil *civil)
{
    int ms = 0;

    civil->hour = scan_digits(in, 2);
    civil->minute = scan_field(in, ":");
    if (*in->at != ':' && !at_digit(in))
        return 0;
    civil->second = scan_field(in, ":");
    if (!skip_one_of(in, ".,"))
        return 0;
    in->spoiled = in->spoiled || !at_digit(in);
    for (int weight = 100; at_digit(in); weight /= 10)
        ms += weight * scan_digits(in, 1);
    return ms;
}

bool tg_offset_parse(const char *text, int64_t *offset)
{
    struct scanner in = { .at = text };
    int seconds = 0;

    if (!skip_one_of(&in, "Zz")) {
        in.spoiled = !skip_one_of(&in, "+-");
        int hours = scan_digits(&in, 2);
        int minutes = *in.at ? scan_field(&in, ":") : 0;

        in.spoiled = in.spoiled || hours > OFFSET_HOURS_MAX || minutes > 59;
        seconds = hours * HOUR + minutes * MINUTE;
    }
    *offset = text[0] == '-' ? -seconds : seconds;
    return !in.spoiled && !*in.at;
}

static enum tg_status wall_of(const char *text, const struct tg_civil *civil, int64_t *wall,
                              struct tg_error *error)
{
    if (!tg_civil_wall(civil, wall))
        return tg_fail(error, TG_ERR_INPUT, "there is no such date or time as %.60s", text);
    return TG_OK;
}

enum tg_status tg_day_parse(const char *text, int64_t *day, struct tg_error *error)
{
    struct scanner in = { .at = text };
    struct tg_civil civil = { 0 };
    int64_t wall = 0;

    scan_date(&in, &civil);
    if (in.spoiled || *in.at) {
        tg_fail(error, TG_ERR_INPUT, "\"%.60s\" is not a date", text);
        return tg_error_advise(error, "write year, month and day, as in 2026-01-05");
    }
    if (wall_of(text, &civil, &wall, error) != TG_OK)
        return error->status;
    *day = wall / TG_DAY;
    return TG_OK;
}

enum tg_status tg_time_parse(const char *text, const struct tg_zone *zone, struct tg_time *time,
                             struct tg_error *error)
{
    struct scanner in = { .at = text };
    struct tg_civil civil = { 0 };
    int64_t offset = 0;
    int64_t wall = 0;

    scan_date(&in, &civil);
    int ms = skip_one_of(&in, "Tt ") ? scan_time(&in, &civil) : 0;
    bool has_offset = *in.at != '\0';

    if (in.spoiled || (has_offset && !tg_offset_parse(in.at, &offset))) {
        tg_fail(error, TG_ERR_INPUT, "\"%.60s\" is not an ISO 8601 time", text);
        return tg_error_advise(error, "write it as 2026-01-05T08:00 or 2026-01-05T08:00:00+05:30");
    }
    if (wall_of(text, &civil, &wall, error) != TG_OK)
        return error->status;
    if (!within(civil.year, TG_FIRST_YEAR, TG_LAST_YEAR))
        return tg_fail(error, TG_ERR_INPUT, "%.60s is outside the years %d to %d", text,
                       TG_FIRST_YEAR, TG_LAST_YEAR);
    *time =
        has_offset ? tg_zone_time(zone, (wall - offset) * 1000) : tg_zone_time_of_wall(zone, wall);
    time->ms += ms;
    return TG_OK;
}
