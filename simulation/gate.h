/* A production terminal whose disk, SAMs and clock are the simulation's. */
#ifndef TG_SIMULATION_GATE_H
#define TG_SIMULATION_GATE_H

#include "cardside/field.h"
#include "simulation/disk.h"
#include "terminal/terminal.h"

/* A site whose journal is empty and whose SAMs are virtual. It stays the caller's. */
struct tg_sim_site {
    struct tg_rules *rules;
    const char *journal;
    struct tg_sams sams;
};

struct tg_sim_tear {
    bool planned;
    bool at_commit; /* in place of `exchange` */
    size_t exchange;
    enum tg_loss loss;
};

/* What goes wrong in one transaction. Zeroed, nothing does. */
struct tg_sim_faults {
    struct tg_sim_tear card, sam;
    enum tg_disk_fault disk;
    uint64_t disk_operation; /* a power cut that is not reached comes just after the signal */
};

/* What was seen of one transaction from outside the engine. */
struct tg_sim_sight {
    bool approved;      /* the terminal said so */
    bool changed_early; /* the card's last change came before anything was synced */
    bool card_lost, sam_lost, power_cut, disk_failed;
    struct tg_entry row; /* as the journal has it afterwards; seq is 0 if it has none */
};

struct tg_sim_gate;

/* `site`, `clock` and the source of `random` must outlive the gate. */
enum tg_status tg_sim_gate_open(const struct tg_sim_site *site, const struct tg_clock *clock,
                                struct tg_random random, struct tg_sim_gate **gate,
                                struct tg_error *error);
/* Stores what its SAMs now hold in the site's own. `gate` may be NULL. */
enum tg_status tg_sim_gate_close(struct tg_sim_gate *gate, struct tg_error *error);

/* Copies of the site's, in RAM. */
struct tg_sams tg_sim_gate_sams(struct tg_sim_gate *gate);
/* Lasts until the next transaction. */
struct tg_journal *tg_sim_gate_journal(struct tg_sim_gate *gate);

enum tg_status tg_sim_gate_move(struct tg_sim_gate *gate, const char *stop, struct tg_error *error);

/*
 * Runs one transaction on a virtual card, and then mends what the faults broke. It fails only for
 * what no fault explains.
 */
enum tg_status tg_sim_gate_run(struct tg_sim_gate *gate, struct tg_link *card,
                               const struct tg_request *request, const struct tg_sim_faults *faults,
                               struct tg_sim_sight *sight, struct tg_error *error);

#endif
