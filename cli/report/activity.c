/* Taps and revenue over time. */
#include "cli/report/charts.h"
#include "cli/report/html.h"
#include "cli/report/page.h"

#define LABELS_MAX 9

/* Gives a chart, whose columns are named, the figures of each subject in turn. */
static void draw_each(FILE *out, const struct report_tally *tally, struct report_chart *chart,
                      const struct report_figures *figures, const char *period)
{
    static const struct {
        enum tg_outcome outcome;
        struct report_series series;
    } outcomes[] = {
        { TG_APPROVED, { "approved", "approved" } },
        { TG_DECLINED, { "refused", "declined" } },
        { TG_IN_DOUBT, { "in doubt", "doubt" } },
    };

    snprintf(chart->title, sizeof chart->title, "Taps by %s", period);
    chart->series_count = TG_COUNT(outcomes);
    for (size_t k = 0; k < TG_COUNT(outcomes); k++) {
        chart->series[k] = outcomes[k].series;
        for (size_t i = 0; i < chart->count; i++)
            chart->columns[i].values[k] = figures[i].taps[outcomes[k].outcome];
    }
    report_draw_columns(out, chart);
    for (size_t u = 0; u < tally->unit_count; u++) {
        const struct report_unit *unit = &tally->units[u];
        struct html code = html_text(unit->code);
        bool points = tg_unit_is_points(unit->code);

        if (unit->sums[REPORT_CHARGED] == 0 && unit->sums[REPORT_RETURNED] == 0)
            continue;
        snprintf(chart->title, sizeof chart->title, "%s %.32s by %s",
                 points ? "Points" : "Revenue in", points ? "redeemed" : code.text, period);
        chart->decimals = html_decimals(unit->code);
        chart->series_count = 1;
        chart->series[0].style = "money";
        snprintf(chart->series[0].name, sizeof chart->series[0].name, "%.31s",
                 points ? "points" : code.text);
        for (size_t i = 0; i < chart->count; i++)
            chart->columns[i].values[0] = figures[i].revenue[u];
        report_draw_columns(out, chart);
    }
}

/* Few enough to read, and for parts of a day at the same hours of each. */
static void space_labels(struct report_chart *chart, const struct report_periods *periods)
{
    size_t per_day = (size_t)(TG_DAY / report_period_seconds(periods));
    size_t every = 1 + (chart->count - 1) / LABELS_MAX;

    while (per_day > 1 && per_day % every != 0 && every % per_day != 0)
        every++;
    chart->label_every = every;
    chart->label_first = (every - (size_t)(periods->first % (int64_t)every)) % every;
}

static void draw_periods(FILE *out, const struct report_tally *tally)
{
    const struct report_periods *periods = &tally->periods;
    struct report_chart chart = { .count = periods->count };

    space_labels(&chart, periods);
    for (size_t i = 0; i < chart.count; i++) {
        struct report_column *column = &chart.columns[i];
        int64_t start = report_period_start(periods, i);
        struct html wall = html_wall(start);

        snprintf(column->name, sizeof column->name, "From %.16s", wall.text);
        if (start % TG_DAY == 0)
            snprintf(column->label, sizeof column->label, "%.10s", wall.text);
        else
            snprintf(column->label, sizeof column->label, "%02d:00", tg_civil_of(start).hour);
    }
    draw_each(out, tally, &chart, periods->figures, report_period_name(periods));
}

static void draw_day(FILE *out, const struct report_tally *tally, bool is_only_day)
{
    struct report_chart chart = {
        .count = TG_COUNT(tally->hours),
        .is_half = !is_only_day,
        .label_every = 3,
    };

    for (unsigned hour = 0; hour < TG_COUNT(tally->hours); hour++) {
        struct report_column *column = &chart.columns[hour];

        snprintf(column->label, sizeof column->label, "%02u:00", hour);
        snprintf(column->name, sizeof column->name, "From %02u:00", hour);
    }
    draw_each(out, tally, &chart, tally->hours, is_only_day ? "hour" : "hour of day");
}

void report_write_activity(FILE *out, const struct report_tally *tally)
{
    bool is_one_day = tg_time_day(tally->earliest) == tg_time_day(tally->latest);

    cli_say_to(out, "<section><h2>Taps and revenue</h2>");
    if (!is_one_day)
        draw_periods(out, tally);
    draw_day(out, tally, is_one_day);
    cli_say_to(out, "</section>");
}
