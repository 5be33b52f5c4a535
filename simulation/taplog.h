/* A TIDES fare_transactions table, run as one debit a row on cards that are funded beforehand. */
#ifndef TG_SIMULATION_TAPLOG_H
#define TG_SIMULATION_TAPLOG_H

#include "simulation/world.h"

enum {
    TG_TAPLOG_ROWS_MAX = 1000000,
    TG_TAPLOG_CARDS_MAX = 100000,
};

/* What a table says of the site that it needs. Each is empty if it does not say. */
struct tg_taplog_hints {
    char currency[TG_CURRENCY_SIZE]; /* the first that it names */
    char offset[sizeof "+05:30"];    /* the first that a time has */
};

enum tg_status tg_taplog_survey(const char *path, struct tg_taplog_hints *hints,
                                struct tg_error *error);

struct tg_taplog;

/* Reads and checks the whole table, for a site of that currency and zone. */
enum tg_status tg_taplog_read(const char *path, const char *currency, const struct tg_zone *zone,
                              struct tg_taplog **log, struct tg_error *error);
/* `log` may be NULL. */
void tg_taplog_free(struct tg_taplog *log);

/* At the first gate, in the table's order. */
enum tg_status tg_taplog_run(const struct tg_sim_setup *setup, const struct tg_taplog *log,
                             struct tg_sim_summary *summary, struct tg_error *error);

#endif
