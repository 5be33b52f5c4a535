#include "cli/report/charts.h"

#include <stdlib.h>

#include "cli/report/html.h"
#include "cli/waterfall.h"

/* In the drawing's units, which are about pixels. */
enum {
    FULL_WIDTH = 1000,
    HALF_WIDTH = 490,
    PLOT_LEFT = 80,
    PLOT_RIGHT = 24,
    PLOT_TOP = 10,
    PLOT_HEIGHT = 160,
    COLUMN_WIDTH_MAX = 56,
    LINE = 19,
    NAMES_LEFT = 64,
    BARS_LEFT = 330,
    BARS_WIDTH = 580,
};

enum {
    GRID_LINES_MAX = 5,
    ROWS_MAX = 80,
};

struct axis {
    int64_t low, high, step;
};

/* The least of 1, 2, 5, 10, 20 and so on that crosses `range` in few enough steps. */
static int64_t round_step(int64_t range)
{
    static const int64_t factors[] = { 1, 2, 5 };

    for (int64_t scale = 1;; scale *= 10)
        for (size_t i = 0; i < TG_COUNT(factors); i++)
            if (factors[i] * scale * GRID_LINES_MAX >= range)
                return factors[i] * scale;
}

static struct axis axis_of(const struct report_chart *chart)
{
    int64_t least = 0, most = 1;

    for (size_t i = 0; i < chart->count; i++) {
        int64_t sum = 0;

        for (size_t k = 0; k < chart->series_count; k++)
            sum += chart->columns[i].values[k];
        least = sum < least ? sum : least;
        most = sum > most ? sum : most;
    }
    int64_t step = round_step(most - least);

    return (struct axis){ (least - step + 1) / step * step, (most + step - 1) / step * step, step };
}

static double y_of(struct axis axis, int64_t value)
{
    return PLOT_TOP + PLOT_HEIGHT * (double)(axis.high - value) / (double)(axis.high - axis.low);
}

static void draw_column(FILE *out, const struct report_chart *chart, struct axis axis, size_t index,
                        double pitch)
{
    const struct report_column *column = &chart->columns[index];
    double left = PLOT_LEFT + pitch * (double)index;
    double width = pitch * 0.8 < COLUMN_WIDTH_MAX ? pitch * 0.8 : COLUMN_WIDTH_MAX;
    int64_t base = 0;

    for (size_t k = 0; k < chart->series_count; k++) {
        int64_t value = column->values[k];
        double top = y_of(axis, value > 0 ? base + value : base);

        if (value != 0)
            cli_say_to(out,
                       "<rect class='%s' x='%.1f' y='%.1f' width='%.1f' height='%.1f'>"
                       "<title>%s: %s %s</title></rect>",
                       chart->series[k].style, left + (pitch - width) / 2, top, width,
                       y_of(axis, 0) - y_of(axis, llabs(value)), column->name,
                       html_number(value, chart->decimals).text, chart->series[k].name);
        base += value;
    }
    if (index % chart->label_every == chart->label_first)
        cli_say_to(out, "<text class='mid' x='%.1f' y='%d'>%s</text>",
                   chart->labels_edges ? left : left + pitch / 2, PLOT_TOP + PLOT_HEIGHT + LINE,
                   column->label);
}

void report_draw_columns(FILE *out, const struct report_chart *chart)
{
    int width = chart->is_half ? HALF_WIDTH : FULL_WIDTH;
    struct axis axis = axis_of(chart);

    cli_say_to(out, "<figure%s><figcaption><b>%s</b>", chart->is_half ? " class='half'" : "",
               chart->title);
    for (size_t k = 0; chart->series_count > 1 && k < chart->series_count; k++)
        cli_say_to(out, "<span><i class='%s'></i>%s</span>", chart->series[k].style,
                   chart->series[k].name);
    cli_say_to(out, "</figcaption><svg viewBox='0 0 %d %d' role='img' aria-label='%s'>", width,
               PLOT_TOP + PLOT_HEIGHT + LINE + PLOT_TOP, chart->title);
    for (int64_t value = axis.low; value <= axis.high; value += axis.step)
        cli_say_to(out, "<path d='M%d %.1fH%d'/><text class='end' x='%d' y='%.1f' dy='4'>%s</text>",
                   PLOT_LEFT, y_of(axis, value), width - PLOT_RIGHT, PLOT_LEFT - 6,
                   y_of(axis, value), html_number(value, chart->decimals).text);
    for (size_t i = 0; i < chart->count; i++)
        draw_column(out, chart, axis, i,
                    (double)(width - PLOT_LEFT - PLOT_RIGHT) / (double)chart->count);
    cli_say_to(out, "</svg></figure>");
}

static void draw_bar(FILE *out, const struct cli_bar *bar, int top)
{
    const char *lane = cli_lane_name(bar->happening.lane);

    cli_say_to(out,
               "<text y='%d' dy='13'>%s</text><text class='ink' x='%d' y='%d' dy='13'>%s%s</text>",
               top, lane, NAMES_LEFT, top, html_text(bar->happening.name).text,
               bar->unanswered ? " (no answer)" : "");
    cli_say_to(out,
               "<rect class='%s' x='%d' y='%d' width='%d' height='13'/>"
               "<text class='end' x='%d' y='%d' dy='13'>%s</text>",
               bar->unanswered ? "declined" : lane, BARS_LEFT + bar->offset, top + 3, bar->length,
               FULL_WIDTH, top, html_duration(bar->happening.duration_us).text);
}

void report_draw_waterfall(FILE *out, const struct report_slow_tap *tap)
{
    struct cli_waterfall waterfall =
        cli_waterfall_of(tap->entry.scheme, tg_span_of(tap->trace, tap->trace_size), BARS_WIDTH);
    int rows = waterfall.bars < ROWS_MAX ? (int)waterfall.bars : ROWS_MAX;
    int64_t step = round_step(waterfall.total_us);
    struct cli_bar bar;

    cli_say_to(out, "<figure><figcaption>");
    for (enum cli_lane lane = 0; lane < CLI_LANES; lane++)
        cli_say_to(out, "<span><i class='%s'></i>%s %s</span>", cli_lane_name(lane),
                   cli_lane_name(lane), html_duration(waterfall.lane_us[lane]).text);
    cli_say_to(out, "<span>other %s</span></figcaption>", html_duration(waterfall.other_us).text);
    cli_say_to(out, "<svg viewBox='0 0 %d %d' role='img' aria-label='Waterfall'>", FULL_WIDTH,
               (rows + 1) * LINE);
    for (int64_t us = 0; us < waterfall.total_us; us += step) {
        int x = BARS_LEFT + (int)(us * BARS_WIDTH / waterfall.total_us);

        cli_say_to(out, "<path d='M%d %dV%d'/><text class='mid' x='%d' y='12'>%.10g ms</text>", x,
                   LINE, (rows + 1) * LINE, x, (double)us / 1000);
    }
    for (int row = 1; row <= rows && cli_waterfall_next(&waterfall, &bar); row++)
        draw_bar(out, &bar, row * LINE);
    cli_say_to(out, "</svg></figure>");
    if (waterfall.bars > ROWS_MAX)
        cli_say_to(out, "<p>The first %d of %zu steps; <code>tapgate log show</code> has all.</p>",
                   ROWS_MAX, waterfall.bars);
    if (waterfall.timeline.in.spoiled)
        cli_say_to(out, "<p>This trace is damaged: run <code>tapgate log verify</code>.</p>");
}
