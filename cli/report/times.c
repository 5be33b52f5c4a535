/* How long taps took, and where the slowest spent their time. */
#include <inttypes.h>

#include "cli/report/charts.h"
#include "cli/report/html.h"
#include "cli/report/page.h"
#include "cli/transaction.h"

#define LABELS_MAX 16

/* Where a column of the histogram begins. Ten, each about a quarter wider, span a power of ten. */
static int64_t edge_us(size_t index)
{
    static const int64_t edges[] = { 100, 125, 160, 200, 250, 320, 400, 500, 630, 800 };
    int64_t edge = edges[index % TG_COUNT(edges)];

    for (size_t i = 0; i < index / TG_COUNT(edges); i++)
        edge *= 10;
    return edge / 100;
}

static void draw_histogram(FILE *out, const struct report_spread *spread)
{
    struct report_chart chart = {
        .title = "Taps by the time they took, on a logarithmic scale",
        .labels_edges = true,
        .series_count = 1,
        .series = { { "in all", "money" } },
    };
    int64_t fastest = report_spread_percentile(spread, 0);
    int64_t slowest = report_spread_percentile(spread, 100);

    for (size_t i = 0; edge_us(i) <= slowest; i++) {
        struct report_column *column = &chart.columns[chart.count];

        if (edge_us(i + 1) <= fastest)
            continue;
        snprintf(column->label, sizeof column->label, "%.10g ms", (double)edge_us(i) / 1000);
        snprintf(column->name, sizeof column->name, "%.10g to %.10g ms", (double)edge_us(i) / 1000,
                 (double)edge_us(i + 1) / 1000);
        column->values[0] = report_spread_between(spread, edge_us(i), edge_us(i + 1));
        chart.count++;
    }
    chart.label_every = 1 + chart.count / LABELS_MAX;
    report_draw_columns(out, &chart);
}

static void write_percentiles(FILE *out, const struct report_spread *spread)
{
    static const struct {
        const char *name;
        int percent;
    } marks[] = {
        { "Fastest", 0 }, { "Median", 50 }, { "90th percentile", 90 },
        { "95th", 95 },   { "99th", 99 },   { "Slowest", 100 },
    };

    cli_say_to(out, "<dl>");
    for (size_t i = 0; i < TG_COUNT(marks); i++)
        cli_say_to(out, "<div><dt>%s</dt><dd>%s</dd></div>", marks[i].name,
                   html_duration(report_spread_percentile(spread, marks[i].percent)).text);
    cli_say_to(out, "</dl>");
}

static void write_slow_tap(FILE *out, const struct report_slow_tap *tap)
{
    const struct tg_entry *entry = &tap->entry;
    char verdict[CLI_VERDICT_SIZE];

    cli_say_to(out, "<h3>#%" PRId64 " took %s <small>%s &middot; %s &middot; %s%s%s</small></h3>",
               entry->seq, html_duration(tap->us).text,
               html_wall(tg_time_wall(entry->at.time)).text,
               entry->scheme[0] ? html_text(entry->scheme).text : "no scheme",
               html_text(entry->stop).text, entry->stop[0] ? " &middot; " : "",
               html_text(cli_transaction_verdict(entry, verdict)).text);
    report_draw_waterfall(out, tap);
}

void report_write_times(FILE *out, const struct report_tally *tally)
{
    const struct report_spread *spread = &tally->spread;

    cli_say_to(out, "<section><h2>Tap times</h2>");
    if (spread->count == 0) {
        cli_say_to(out, "<p>No tap here was timed, so there is no spread and no waterfall. Taps "
                        "that are simulated, or run with <code>--at</code>, carry no timings.</p>"
                        "</section>");
        return;
    }
    cli_say_to(out,
               "<p>%s of %s taps were timed, from their start to their last exchange. Finding the "
               "card and syncing the outcome are not included.</p>",
               html_number(spread->count, 0).text, html_number(tally->taps, 0).text);
    write_percentiles(out, spread);
    draw_histogram(out, spread);
    cli_say_to(out, "</section><section><h2>The slowest taps</h2>");
    for (size_t i = 0; i < REPORT_SLOWEST_MAX && tally->slowest[i].us > 0; i++)
        write_slow_tap(out, &tally->slowest[i]);
    cli_say_to(out, "</section>");
}
