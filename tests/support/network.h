/* Separate terminals of one scheme under the same fare rules, and a card to ride between them. */
#ifndef TG_TESTS_SUPPORT_NETWORK_H
#define TG_TESTS_SUPPORT_NETWORK_H

#include "tests/support/any_site.h"

enum {
    NETWORK_GATES = 3,
    NETWORK_FUNDS = 100000,
};

struct network {
    struct any_site *site;
    struct gate *gates[NETWORK_GATES];
    struct gate *gate; /* the one that was last made ready */
    struct tg_tariff tariffs[2];
    size_t tariff_count;
    struct tg_link *card;
    unsigned cards;
};

/* With its journals in a new folder, which is the working directory until it is closed. */
void network_open(struct network *network, const struct tg_system *system);
/* Also asserts that each journal verifies and replays, and that together they pass an audit. */
void network_close(struct network *network);

/* Each is for every gate. */
void network_feed(struct network *network, const char *path);
void network_set(struct network *network, const char *key, const char *value); /* in [fares] */
void network_wait(struct network *network, int64_t seconds);

/* Replaces the card with a new one that holds `funds`. `rider` may be NULL. */
void network_card(struct network *network, const char *rider, int64_t funds);
void network_pass(struct network *network, int64_t first_day, int64_t last_day);

/* Moves the next gate in turn to that place. */
struct gate *network_gate(struct network *network, enum tg_mode mode, const char *stop,
                          const char *route);

#endif
