/* Values as they stand in the page. Each result lasts to the end of the statement that made it. */
#ifndef TG_CLI_REPORT_HTML_H
#define TG_CLI_REPORT_HTML_H

#include "cli/output.h"

struct html {
    char text[1024];
};

/* Fit for an element or a quoted attribute, once cli_say_to has cleaned it. Long text is cut. */
struct html html_text(const char *text);
/* "-1,234.50". */
struct html html_number(int64_t number, int decimals);
/* "1,234.50 INR", or "12 points". */
struct html html_amount(int64_t amount, const char *unit);
/* "12.3 ms", cut to three significant digits. */
struct html html_duration(int64_t us);
/* "2026-01-05 08:00". */
struct html html_wall(int64_t wall);

/* Of a currency; 0 for points. */
int html_decimals(const char *unit);

#endif
