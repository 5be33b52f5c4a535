/* Transactions as lines of CSV: tapgate's own columns, or TIDES fare_transactions. */
#ifndef TG_TXNLOG_EXPORT_H
#define TG_TXNLOG_EXPORT_H

#include "txnlog/entry.h"

#define TG_EXPORT_LINE_MAX 2048

/* One line being made, without its end. Text that a spreadsheet would run gets an apostrophe. */
struct tg_export_line {
    bool marks_numbers; /* so do digits that a spreadsheet would round or strip of zeros */
    bool at_risk;       /* set once such digits have gone without */
    char text[TG_EXPORT_LINE_MAX];
    struct tg_writer out;
};

extern const char tg_export_csv_header[];
extern const char tg_export_tides_header[];

void tg_export_csv(struct tg_export_line *line, const struct tg_entry *entry);

/* Line `index`, from 0, of a transaction; false if there is none. */
bool tg_export_tides(struct tg_export_line *line, const struct tg_entry *entry, size_t index);

#endif
