/* What happened in a tap, read from its trace: each exchange by name, and the journal's sync. */
#ifndef TG_CLI_TIMELINE_H
#define TG_CLI_TIMELINE_H

#include "txnlog/trace.h"

enum cli_lane {
    CLI_LANE_CARD,
    CLI_LANE_SAM,
    CLI_LANE_JOURNAL,
    CLI_LANES,
};

struct cli_happening {
    enum cli_lane lane;
    const char *party; /* "card", a SAM's role, or "journal" */
    const char *name;
    uint32_t start_us, duration_us;
    /* Zeroed in the journal's lane. */
    struct tg_traced_exchange exchange;
    struct tg_command command;
};

struct cli_timeline {
    struct tg_reader in;            /* spoiled once the trace turns out to be damaged */
    const struct tg_scheme *scheme; /* of the exchanges being read; NULL if unknown */
};

/* `scheme` names the commands until the trace says otherwise. */
struct cli_timeline cli_timeline_of(const char *scheme, struct tg_span trace);
/* False at the end, and at damage. */
bool cli_timeline_next(struct cli_timeline *timeline, struct cli_happening *happening);

/* From the tap's start to the end of its last event. 0 if it ran on a clock that stood still. */
int64_t cli_trace_duration_us(struct tg_span trace);

/* TG_ERR_CHECK. `damage` is NULL where it is the trace that cannot be read. */
enum tg_status cli_fail_damaged(int64_t seq, const char *damage, struct tg_error *error);

#endif
