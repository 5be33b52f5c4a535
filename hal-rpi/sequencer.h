/* Which outputs are active when. It has no clock and touches no line. */
#ifndef TG_HAL_RPI_SEQUENCER_H
#define TG_HAL_RPI_SEQUENCER_H

#include "hal-rpi/panel_settings.h"

#define TG_NEVER INT64_MAX
#define TG_GATE_GAP_MS 100 /* between two pulses, so that a turnstile counts both */

/* Starts zeroed, but for `settings`. */
struct tg_sequencer {
    const struct tg_panel_settings *settings;
    bool out_of_service;
    /* A new sign replaces the last. */
    const struct tg_pattern *pattern;
    size_t next_beat;
    uint32_t lit;
    int64_t lit_until;
    /* The gate keeps its own time, so that no sign can cut a pulse short. */
    unsigned pulses_owed;
    bool gate_open;
    int64_t gate_until;
};

/* TG_SIGN_OUT_OF_SERVICE waits for a tap's sign to end, and lasts until `out_of_service` is off. */
void tg_sequencer_show(struct tg_sequencer *sequencer, enum tg_sign sign);

/* The active outputs. Times count from the call that begins them: a late call shortens nothing. */
uint32_t tg_sequencer_advance(struct tg_sequencer *sequencer, int64_t now_ms, int64_t *next_ms);

/* Whether a tap's sign or pulse is still to be finished. */
bool tg_sequencer_is_busy(const struct tg_sequencer *sequencer);

#endif
