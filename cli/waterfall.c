#include "cli/waterfall.h"

#include <string.h>

#include "cli/output.h"

enum {
    NAME_COLUMNS = 28,
    BAR_COLUMNS = 28,
};

const char *cli_lane_name(enum cli_lane lane)
{
    static const char *const names[CLI_LANES] = { "card", "SAM", "journal" };

    return names[lane];
}

struct cli_waterfall cli_waterfall_of(const char *scheme, struct tg_span trace, int width)
{
    struct cli_waterfall waterfall = {
        .timeline = cli_timeline_of(scheme, trace),
        .width = width,
        .total_us = cli_trace_duration_us(trace),
    };
    struct cli_timeline ahead = waterfall.timeline;
    struct cli_happening happening;
    int64_t left_us = waterfall.total_us;

    while (waterfall.total_us > 0 && cli_timeline_next(&ahead, &happening)) {
        waterfall.lane_us[happening.lane] += happening.duration_us;
        left_us -= happening.duration_us;
        waterfall.bars++;
    }
    waterfall.other_us = left_us > 0 ? left_us : 0;
    return waterfall;
}

static int place_of(const struct cli_waterfall *waterfall, int64_t us)
{
    return (int)((us * waterfall->width + waterfall->total_us / 2) / waterfall->total_us);
}

bool cli_waterfall_next(struct cli_waterfall *waterfall, struct cli_bar *bar)
{
    const struct cli_happening *happening = &bar->happening;

    if (waterfall->total_us == 0 || !cli_timeline_next(&waterfall->timeline, &bar->happening))
        return false;
    int start = place_of(waterfall, happening->start_us);
    int end = place_of(waterfall, (int64_t)happening->start_us + happening->duration_us);

    bar->offset = start < waterfall->width ? start : waterfall->width - 1;
    bar->length = end > bar->offset ? end - bar->offset : 1;
    bar->unanswered = happening->exchange.status != TG_OK;
    return true;
}

static double ms_of(int64_t us)
{
    return (double)us / 1000;
}

void cli_waterfall_print(const char *scheme, struct tg_span trace)
{
    static const char marks[CLI_LANES] = { '#', '=', '~' };
    struct cli_waterfall waterfall = cli_waterfall_of(scheme, trace, BAR_COLUMNS);
    struct cli_bar bar;

    if (waterfall.total_us == 0) {
        cli_say("Waterfall: none, since a tap that is simulated or run with --at is not timed");
        return;
    }
    cli_say("Waterfall of %.3f ms; x had no answer", ms_of(waterfall.total_us));
    while (cli_waterfall_next(&waterfall, &bar)) {
        char row[BAR_COLUMNS];

        memset(row, ' ', sizeof row);
        memset(row + bar.offset, bar.unanswered ? 'x' : marks[bar.happening.lane],
               (size_t)bar.length);
        cli_say("  %-7s %-*.*s |%.*s|%10.3f", cli_lane_name(bar.happening.lane), NAME_COLUMNS,
                NAME_COLUMNS, bar.happening.name, BAR_COLUMNS, row,
                ms_of(bar.happening.duration_us));
    }
    cli_say("  In all: card %.3f, SAM %.3f, journal %.3f, other %.3f",
            ms_of(waterfall.lane_us[CLI_LANE_CARD]), ms_of(waterfall.lane_us[CLI_LANE_SAM]),
            ms_of(waterfall.lane_us[CLI_LANE_JOURNAL]), ms_of(waterfall.other_us));
}
