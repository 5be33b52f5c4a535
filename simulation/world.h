/* Gates, cards and virtual time, with every transaction held to the books. All from one seed. */
#ifndef TG_SIMULATION_WORLD_H
#define TG_SIMULATION_WORLD_H

#include "chipos/chip.h"
#include "issuer/issuer.h"
#include "simulation/books.h"

#define TG_SIM_GATES_MAX 32

struct tg_sim_scheme {
    const struct tg_issuer *issuer;
    const struct tg_chip_kind *card_kind;
    struct tg_issuing issuing; /* of the first site */
};

struct tg_sim_setup {
    uint64_t seed;
    const struct tg_zone *zone;
    struct tg_sim_site sites[TG_SIM_GATES_MAX]; /* all with the same keys and schemes */
    size_t gate_count;
    struct tg_sim_scheme schemes[TG_SCHEMES_MAX]; /* as the sites' rules order them */
    /* Told after each tap or row; false ends the run early, and in good order. May be NULL. */
    bool (*progress)(void *context, int64_t done, int64_t total);
    void *context;
};

struct tg_sim_summary {
    int64_t taps, admitted; /* or a tap log's rows, and those approved */
    int64_t cards;
    int64_t cards_lost, sams_lost, power_cuts, disk_failures;
    int64_t on_cards;
    struct tg_sim_totals journals;
};

struct tg_sim_card {
    struct tg_link *link; /* NULL until it is issued */
    size_t scheme;
    struct tg_sim_account account;
};

struct tg_sim_world {
    const struct tg_sim_setup *setup;
    struct tg_random random;
    struct tg_clock clock;
    struct tg_sim_gate *gates[TG_SIM_GATES_MAX];
    struct tg_sim_book books[TG_SIM_GATES_MAX];
    struct tg_sim_summary *summary;
    uint64_t state; /* of `random` */
};

/* What happens in a world. It must withdraw each card that it issues. */
typedef enum tg_status tg_sim_story(struct tg_sim_world *world, const void *plan,
                                    struct tg_error *error);

/* Opens the gates, runs the story and checks the journals. A broken invariant is TG_ERR_CHECK. */
enum tg_status tg_sim_run(const struct tg_sim_setup *setup, tg_sim_story *story, const void *plan,
                          struct tg_sim_summary *summary, struct tg_error *error);

/* The rest is for stories. */

void tg_sim_set_time(struct tg_sim_world *world, int64_t ms);
bool tg_sim_goes_on(const struct tg_sim_world *world, int64_t total);

/* A new empty card, of each scheme in turn, valid from today for `days` more. */
enum tg_status tg_sim_issue(struct tg_sim_world *world, struct tg_sim_card *card, int64_t days,
                            struct tg_error *error);
/* Counts what is on it, and frees it. It need not have been issued. */
void tg_sim_withdraw(struct tg_sim_world *world, struct tg_sim_card *card);

enum tg_status tg_sim_transact(struct tg_sim_world *world, size_t gate, struct tg_sim_card *card,
                               const struct tg_request *request, const struct tg_sim_faults *faults,
                               struct tg_sim_sight *sight, struct tg_error *error);

/*
 * Whether all the site's schemes count points, so that riders redeem those in place of a fare.
 * Otherwise only cards of money are issued: one set of books cannot hold both.
 */
bool tg_sim_counts_points(const struct tg_rules *rules);

#endif
