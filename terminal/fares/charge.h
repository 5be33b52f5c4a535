/*
 * What a tap costs: a pure function of the rules, the card's trail and the place and time. A leg
 * costs what it adds to the price of the journey so far, so the taps add up to tg_price_journey.
 */
#ifndef TG_TERMINAL_FARES_CHARGE_H
#define TG_TERMINAL_FARES_CHARGE_H

#include "terminal/fares/trail.h"

/* One tap, apart from the card's money. A journal row has all of it. */
struct tg_passage {
    enum tg_mode mode;
    const char *stop, *route; /* "" for none */
    struct tg_hindsight time;
    const char *rider; /* "" for the feed's default, which also stands in for one that it lacks */
    bool has_pass;     /* that covers this tap */
    bool had_pass;     /* that covered the tap before */
};

/* The rule that decided the amount. */
enum tg_basis {
    TG_BASIS_FARE,
    TG_BASIS_TRANSFER,
    TG_BASIS_ENTRY,
    TG_BASIS_DEPOSIT,
    TG_BASIS_PASS,
    TG_BASIS_CAP,
    TG_BASIS_MISSING_EXIT,
    TG_BASIS_MISSING_ENTRY,
    TG_BASIS_TOO_LONG,
    TG_BASIS_SAME_STOP,
    TG_BASIS_NO_FARE,
};

/* As the journal has it: "fare", "missing_exit". */
const char *tg_basis_name(enum tg_basis basis);

struct tg_charge {
    bool refused; /* there is no fare, and the rules do not let the flat one stand in */
    enum tg_basis basis;
    int64_t deposit; /* of the entry that this tap closes */
    int64_t minimum; /* that the card must hold afterwards */
    /* For tg_trail_push. Its `paid` is what is due, and negative if that is due to the holder. */
    struct tg_stamp stamp;
};

/* Takes only [fares] and the tariff from `rules`. */
struct tg_charge tg_charge_of(const struct tg_rules *rules, const struct tg_trail *trail,
                              const struct tg_passage *passage);

#endif
