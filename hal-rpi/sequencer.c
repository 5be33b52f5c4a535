#include "hal-rpi/sequencer.h"

static const struct tg_pattern *fault_pattern(const struct tg_sequencer *sequencer)
{
    return &sequencer->settings->patterns[TG_SIGN_OUT_OF_SERVICE];
}

static void play(struct tg_sequencer *sequencer, const struct tg_pattern *pattern)
{
    sequencer->pattern = pattern && pattern->count > 0 ? pattern : NULL;
    sequencer->next_beat = 0;
    sequencer->lit = 0;
    sequencer->lit_until = 0;
}

void tg_sequencer_show(struct tg_sequencer *sequencer, enum tg_sign sign)
{
    if (sign == TG_SIGN_OUT_OF_SERVICE)
        sequencer->out_of_service = true;
    else
        play(sequencer, &sequencer->settings->patterns[sign]);
    if (sign == TG_SIGN_APPROVED && sequencer->settings->lines[TG_OUTPUT_GATE].wired)
        sequencer->pulses_owed++;
}

static int64_t advance_pattern(struct tg_sequencer *sequencer, int64_t now_ms)
{
    const struct tg_pattern *pattern = sequencer->pattern;
    bool ended =
        !pattern || (now_ms >= sequencer->lit_until && sequencer->next_beat == pattern->count);

    if (ended || (pattern == fault_pattern(sequencer) && !sequencer->out_of_service))
        play(sequencer, sequencer->out_of_service ? fault_pattern(sequencer) : NULL);
    if (!sequencer->pattern)
        return TG_NEVER;
    if (now_ms >= sequencer->lit_until) {
        const struct tg_beat *beat = &sequencer->pattern->beats[sequencer->next_beat++];

        sequencer->lit = beat->active;
        sequencer->lit_until = now_ms + beat->ms;
    }
    return sequencer->lit_until;
}

static int64_t advance_gate(struct tg_sequencer *sequencer, int64_t now_ms)
{
    if (now_ms < sequencer->gate_until)
        return sequencer->gate_until;
    if (!sequencer->gate_open && sequencer->pulses_owed == 0)
        return TG_NEVER;
    sequencer->gate_open = !sequencer->gate_open;
    sequencer->pulses_owed -= sequencer->gate_open;
    sequencer->gate_until =
        now_ms + (sequencer->gate_open ? sequencer->settings->gate_ms : TG_GATE_GAP_MS);
    return sequencer->gate_until;
}

uint32_t tg_sequencer_advance(struct tg_sequencer *sequencer, int64_t now_ms, int64_t *next_ms)
{
    int64_t beat_ends = advance_pattern(sequencer, now_ms);
    int64_t gate_moves = advance_gate(sequencer, now_ms);

    *next_ms = beat_ends < gate_moves ? beat_ends : gate_moves;
    return sequencer->lit | (uint32_t)sequencer->gate_open << TG_OUTPUT_GATE;
}

bool tg_sequencer_is_busy(const struct tg_sequencer *sequencer)
{
    return sequencer->gate_open || sequencer->pulses_owed > 0 ||
           (sequencer->pattern && sequencer->pattern != fault_pattern(sequencer));
}
