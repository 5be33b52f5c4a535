/* Passengers who ride, top up, ask for their money back, and meet faults. */
#ifndef TG_SIMULATION_CROWD_H
#define TG_SIMULATION_CROWD_H

#include "simulation/world.h"

#define TG_SIM_CERTAIN 1000000

struct tg_sim_crowd {
    int64_t start_ms;
    int64_t taps;        /* a tap that is tried again counts again */
    uint32_t fault_rate; /* the chance that a transaction meets one, out of TG_SIM_CERTAIN */
};

enum tg_status tg_sim_crowd_run(const struct tg_sim_setup *setup, const struct tg_sim_crowd *crowd,
                                struct tg_sim_summary *summary, struct tg_error *error);

#endif
