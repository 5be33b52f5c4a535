/* A tap's timeline laid out as one bar a row, in columns of a terminal or units of a drawing. */
#ifndef TG_CLI_WATERFALL_H
#define TG_CLI_WATERFALL_H

#include "cli/timeline.h"

struct cli_waterfall {
    struct cli_timeline timeline;
    int width;
    int64_t total_us; /* 0 if the tap was not timed, and then there are no bars */
    int64_t lane_us[CLI_LANES];
    int64_t other_us; /* in no lane: the terminal's own work */
    size_t bars;
};

/* It lies within the width, and is never too short to see. */
struct cli_bar {
    struct cli_happening happening;
    int offset, length;
    bool unanswered;
};

struct cli_waterfall cli_waterfall_of(const char *scheme, struct tg_span trace, int width);
bool cli_waterfall_next(struct cli_waterfall *waterfall, struct cli_bar *bar);

/* "card", "SAM" or "journal". */
const char *cli_lane_name(enum cli_lane lane);

/* On standard output, within 80 columns. */
void cli_waterfall_print(const char *scheme, struct tg_span trace);

#endif
