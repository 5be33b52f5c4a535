/* Counts what passes between a terminal and its two chips, up to the card's last answer. */
#ifndef TG_TESTS_SUPPORT_METER_H
#define TG_TESTS_SUPPORT_METER_H

#include "tests/support/any_site.h"

/* Bytes are those of commands, answers and status words, without any reader's framing. */
struct traffic {
    size_t exchanges;
    size_t bytes;
    double ms;
};

struct metered_link {
    struct tg_link link;
    struct meter *meter;
    struct traffic traffic;
};

/* A site of one scheme, whose gate reaches its debit SAM through `sam`. */
struct meter {
    struct any_site *site;
    struct gate *gate;
    struct tg_link *chip; /* a card with enough for METER_TAPS_MAX taps */
    unsigned cards;
    struct metered_link card, sam;
    /* Of the last tap. */
    struct traffic waited; /* the SAM's, before the card's last answer */
    double field_ms;       /* from its start to that answer */
    double start_ms;
};

enum {
    METER_TAPS_MAX = 60
};

/* Both `inner` links are the virtual chips. A caller may replace them with a way to those chips. */
void meter_open(struct meter *meter, const struct tg_system *system);
/* Asserts that the journal verifies and replays, and removes it. */
void meter_close(struct meter *meter);

/* What the validator does between two passengers, a day apart. */
void meter_rest(struct meter *meter);
/* A flat fare, or a redemption on a card of points. Asserts that it is approved. */
void meter_tap(struct meter *meter);
/* Takes a new card through two of each, since what a tap reads may grow with the card's past. */
void meter_second_ride(struct meter *meter);

/*
 * The least that the card must wait for on that ride, counted from traces: the SAM commands that
 * make a command for the card, or check an answer before the next command may go.
 */
struct traffic meter_fewest(const struct meter *meter);

#endif
