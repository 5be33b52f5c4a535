/* A transaction as a step in its card's life: from one state of the chip to the next. */
#ifndef TG_FLEET_STEP_H
#define TG_FLEET_STEP_H

#include "txnlog/entry.h"

enum {
    FLEET_STATE_SIZE = 16
};

/* Stands for a state of one chip: a counter's value, or the last record and the balance. */
struct fleet_state {
    uint8_t bytes[FLEET_STATE_SIZE];
};

struct fleet_step {
    bool is_placed; /* false if its scheme or kind shows no state; then the rest is zero */
    struct fleet_state from, to;
    bool is_named;      /* `to` holds this terminal and second, so no other could lead there */
    bool is_signed;     /* the card vouches for `from` */
    bool shows_balance; /* and for the balance, which only these steps change */
};

struct fleet_step fleet_step_of(const struct tg_entry *entry);

#endif
