#include "cli/report/periods.h"

/* Each divides the next, so that periods merge exactly. */
static const struct {
    int64_t hours;
    const char *name;
} scales[] = {
    { 1, "hour" },   { 3, "3 hours" },   { 6, "6 hours" },     { 24, "day" },
    { 168, "week" }, { 672, "4 weeks" }, { 8736, "52 weeks" },
};

/* Periods count from a Monday: the one before 1970 began. */
#define ORIGIN (INT64_C(-3) * TG_DAY)
/* The end of 2099. The longest periods cover all up to here, where any later time is counted. */
#define LAST_WALL INT64_C(4102444799)

void report_figures_add(struct report_figures *sum, const struct report_figures *more)
{
    for (size_t i = 0; i < REPORT_OUTCOMES; i++)
        sum->taps[i] += more->taps[i];
    for (size_t i = 0; i < REPORT_UNITS_MAX; i++)
        sum->revenue[i] += more->revenue[i];
}

int64_t report_period_seconds(const struct report_periods *periods)
{
    return scales[periods->scale].hours * REPORT_HOUR;
}

const char *report_period_name(const struct report_periods *periods)
{
    return scales[periods->scale].name;
}

int64_t report_period_start(const struct report_periods *periods, size_t index)
{
    return ORIGIN + (periods->first + (int64_t)index) * report_period_seconds(periods);
}

static int64_t number_of(const struct report_periods *periods, int64_t wall)
{
    return (wall - ORIGIN) / report_period_seconds(periods);
}

static struct report_figures *figures_at(struct report_periods *periods, int64_t wall)
{
    return &periods->figures[number_of(periods, wall) - periods->first];
}

/* Lays the periods out anew, to cover all that they did and `wall` too. */
static void stretch(struct report_periods *periods, int64_t wall)
{
    const struct report_periods old = *periods;
    int64_t from = old.count > 0 ? report_period_start(&old, 0) : wall;
    int64_t to = old.count > 0 ? report_period_start(&old, old.count - 1) : wall;

    from = wall < from ? wall : from;
    to = wall > to ? wall : to;
    *periods = (struct report_periods){ .scale = old.scale };
    while (number_of(periods, to) - number_of(periods, from) >= REPORT_PERIODS_MAX)
        periods->scale++;
    periods->first = number_of(periods, from);
    periods->count = (size_t)(number_of(periods, to) - periods->first + 1);
    for (size_t i = 0; i < old.count; i++)
        report_figures_add(figures_at(periods, report_period_start(&old, i)), &old.figures[i]);
}

void report_periods_add(struct report_periods *periods, int64_t wall,
                        const struct report_figures *figures)
{
    if (wall < 0 || wall > LAST_WALL)
        wall = wall < 0 ? 0 : LAST_WALL;
    if (wall < report_period_start(periods, 0) ||
        wall >= report_period_start(periods, periods->count))
        stretch(periods, wall);
    report_figures_add(figures_at(periods, wall), figures);
}
