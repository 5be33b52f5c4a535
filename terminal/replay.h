/* Runs journalled taps through today's engine again, with no card, SAM or key. */
#ifndef TG_TERMINAL_REPLAY_H
#define TG_TERMINAL_REPLAY_H

#include "terminal/rules.h"
#include "txnlog/query.h"

struct tg_tap;

/* Is shown all that the engine learnt in each tap with no difference. A failure ends the replay. */
struct tg_replay_watcher {
    enum tg_status (*see)(void *context, const struct tg_recorded_tap *recorded,
                          const struct tg_tap *tap, struct tg_error *error);
    void *context;
};

struct tg_replay {
    const struct tg_driver *const *drivers;
    size_t driver_count;
    /* Called for each tap; `difference` is its first, decoded, or NULL if there is none. */
    void (*report)(void *context, const struct tg_recorded_tap *tap, const char *difference);
    void *context;
    struct tg_replay_watcher watcher; /* may be zeroed */
    /* Results. */
    int64_t taps;
    int64_t different;
};

/* A difference is not an error: it is reported and counted. */
enum tg_status tg_replay_run(struct tg_replay *replay, struct tg_journal *journal,
                             const struct tg_filter *filter, struct tg_error *error);

#endif
