/* The report as one HTML page, which runs no script and fetches nothing. */
#ifndef TG_CLI_REPORT_PAGE_H
#define TG_CLI_REPORT_PAGE_H

#include <stdio.h>

#include "cli/report/tally.h"

/* `scope` is plain text that says which transactions these are. The caller checks `out`. */
void report_write(FILE *out, const struct report_tally *tally, const char *scope);

/* Two of its sections. */
void report_write_activity(FILE *out, const struct report_tally *tally);
void report_write_times(FILE *out, const struct report_tally *tally);

#endif
