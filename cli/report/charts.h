/* The report's drawings, as inline SVG. */
#ifndef TG_CLI_REPORT_CHARTS_H
#define TG_CLI_REPORT_CHARTS_H

#include <stdio.h>

#include "cli/report/tally.h"

#define REPORT_SERIES_MAX 3

/* Its texts are HTML already. Only a chart of one series may have values below zero. */
struct report_chart {
    char title[128];
    int decimals;
    bool is_half;       /* of the page's width */
    bool labels_edges;  /* a label marks where its column begins */
    size_t label_every; /* at least 1 */
    size_t label_first;
    size_t series_count;
    struct report_series {
        char name[32];
        const char *style;
    } series[REPORT_SERIES_MAX];
    size_t count;
    struct report_column {
        char label[24];
        char name[64]; /* shown under the pointer */
        int64_t values[REPORT_SERIES_MAX];
    } columns[REPORT_PERIODS_MAX];
};

void report_draw_columns(FILE *out, const struct report_chart *chart);
void report_draw_waterfall(FILE *out, const struct report_slow_tap *tap);

#endif
