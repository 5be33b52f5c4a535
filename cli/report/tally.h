/* All that the report says, gathered in one pass and in memory of a fixed size. */
#ifndef TG_CLI_REPORT_TALLY_H
#define TG_CLI_REPORT_TALLY_H

#include "cli/report/periods.h"
#include "cli/report/spread.h"
#include "txnlog/trace.h"

enum {
    REPORT_LISTED_MAX = 20,
    REPORT_SLOWEST_MAX = 5,
    REPORT_REASONS_MAX = 64,
};

/* In one currency, or in points. Each is positive as its name reads. */
enum report_sum {
    REPORT_CHARGED,
    REPORT_RETURNED, /* cancelled or refunded */
    REPORT_LOADED,   /* topped up or awarded */
    REPORT_DOUBTED,
    REPORT_OWED,
    REPORT_SUMS,
};

struct report_unit {
    char code[TG_CURRENCY_SIZE];
    int64_t sums[REPORT_SUMS];
};

/* Counts all, and keeps the oldest. */
struct report_list {
    int64_t count;
    struct tg_entry entries[REPORT_LISTED_MAX];
};

struct report_slow_tap {
    int64_t us; /* 0 for a place that is free */
    struct tg_entry entry;
    uint8_t trace[TG_TRACE_MAX];
    size_t trace_size;
};

/* Starts zeroed. A tap here is an attempt to pay: a transaction of kind tap or debit. */
struct report_tally {
    int64_t transactions, taps;
    struct tg_time earliest, latest;
    struct report_unit units[REPORT_UNITS_MAX];
    size_t unit_count;
    int64_t turnover; /* of all units together, only to keep every sum from overflowing */
    struct report_figures total, hours[24];
    struct report_periods periods;
    int64_t refusals[REPORT_REASONS_MAX];
    struct report_list doubts, owed;
    struct report_spread spread;
    struct report_slow_tap slowest[REPORT_SLOWEST_MAX]; /* the slowest first */
};

/* A tg_traced_visitor. Past REPORT_UNITS_MAX currencies it fails with TG_ERR_INPUT. */
enum tg_status report_tally_add(void *context, const struct tg_entry *entry, struct tg_span trace,
                                struct tg_error *error);

#endif
