/*
 * One scheme's card, SAMs and terminal, all seeded. Each chip can be put back as it was, and has a
 * randomness of its own, so a recorded session is valid again on that chip alone.
 */
#ifndef TG_TESTS_FUZZ_WORLD_H
#define TG_TESTS_FUZZ_WORLD_H

#include "issuer/keyfile.h"
#include "terminal/terminal.h"
#include "tests/fuzz/target.h"

#define WORLD_JOURNAL "journal.db"

enum {
    WORLD_CARD = TG_ROLES, /* the SAMs' places are their roles */
    WORLD_PLACES,
    WORLD_KINDS = TG_KIND_VERIFY + 1,
};

struct snapshot {
    const struct tg_chip_kind *kind;
    enum tg_protocol protocol;
    uint64_t seed;
    void *memory;
};

struct place {
    struct tg_link link; /* what terminal and issuer talk to */
    struct world *world;
    struct tg_link *chip; /* NULL if the scheme has no such SAM */
    uint64_t seed;
};

struct world {
    const struct tg_system *system;
    struct place places[WORLD_PLACES];
    /* Makes each exchange in the place's stead, unless NULL. */
    enum tg_status (*meddle)(struct place *place, const struct tg_command *command,
                             struct tg_answer *answer, struct tg_error *error);
    void *meddler;
    uint64_t seed;
    struct tg_keyfile *keyfile;
    struct tg_link *spare_sam; /* out of harm's way, to learn true balances with */
    uint64_t spare_seed;
    struct tg_rules rules;
    struct tg_clock clock;
    struct tg_journal *journal;
    struct tg_terminal *terminal;
};

/* With blank chips. */
struct world *world_new(const struct tg_system *system, enum tg_protocol protocol);
void world_free(struct world *world);
void world_issue(struct world *world);

/* Starts a terminal on an empty journal, and restarts the chips. */
void world_open(struct world *world);
void world_close(struct world *world);

/* A typical request of that kind, on a freshly presented card. */
enum tg_status world_run(struct world *world, enum tg_kind kind, struct tg_result *result);
/* Reads the statement, whatever comes of it. */
void world_read(struct world *world);

/* The balance as the card itself tells it. False if it does not. Restarts the card. */
bool world_balance(const struct world *world, struct tg_link *card, int64_t *balance);

/* How many taps of the journal replay differently; `seq` 0 takes all. `tell` prints why. */
int64_t world_replay(struct world *world, int64_t seq, bool tell);

struct snapshot snapshot_of(const struct place *place);
/* A new chip, for the caller to close. `seed` must outlive it. */
struct tg_link *snapshot_chip(const struct snapshot *snapshot, uint64_t *seed);
void snapshot_restore(const struct snapshot *snapshot, struct place *place);

void restart_chip(struct tg_link *chip);

#endif
