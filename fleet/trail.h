/* What follows from all of one card's transactions, at every terminal. It knows no database. */
#ifndef TG_FLEET_TRAIL_H
#define TG_FLEET_TRAIL_H

#include "fleet/step.h"

/* How far apart two terminals' clocks are taken to be, at most. */
#define FLEET_CLOCK_MARGIN_MS INT64_C(600000)

/* A time for which a terminal may have records that the server lacks. */
struct fleet_silence {
    int64_t terminal;
    int64_t from_ms, to_ms;
};

/* A transaction that is approved or in doubt. */
struct fleet_visit {
    int64_t terminal;
    int64_t epoch, repays_epoch; /* in which it began, and the transaction that it repays */
    struct tg_entry entry; /* once followed, `outcome`, `owed` and `repays` are as concluded */

    /* Results. */
    struct fleet_step step;
    const struct fleet_visit *witness;   /* of a doubt that is settled here */
    const struct fleet_silence *awaited; /* of one that only this silence keeps open */
    const struct fleet_visit *clash;     /* an earlier one that a single card rules out */
    bool may_be_repaid;                  /* a doubt or a missing step may have made good `owed` */
};

struct fleet_trail {
    struct fleet_visit *visits; /* in the order of time */
    size_t count;
    const struct fleet_silence *silences;
    size_t silence_count;
};

enum tg_status fleet_trail_follow(struct fleet_trail *trail, struct tg_error *error);

#endif
