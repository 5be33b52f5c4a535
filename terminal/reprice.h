/*
 * What the journal's taps would have cost under another tariff. Each card's taps are decided again
 * in order, on a trail of their own, so that transfers and caps follow from the other prices. The
 * taps are sorted on disk, and only one card is in memory at a time.
 */
#ifndef TG_TERMINAL_REPRICE_H
#define TG_TERMINAL_REPRICE_H

#include "terminal/replay.h"

/* In minor units, positive for what riders pay. */
struct tg_costs {
    int64_t taps, paid, would_pay;      /* of the taps that the other tariff can price */
    int64_t unknown_taps, unknown_paid; /* of the rest */
};

struct tg_reprice {
    const struct tg_tariff *tariff;
    /* Called for each card, by scheme and number. A failure ends the run. */
    enum tg_status (*report)(void *context, const char *scheme, const char *card,
                             const struct tg_costs *costs, struct tg_error *error);
    void *context;
    /* Results. */
    struct tg_costs total;
    int64_t riders;
};

/* Runs `replay` on the way, and leaves out the taps in which that finds a difference. */
enum tg_status tg_reprice_run(struct tg_reprice *reprice, struct tg_replay *replay,
                              struct tg_journal *journal, const struct tg_filter *filter,
                              struct tg_error *error);

#endif
