/* A run of one terminal's records, as a tapgate.record[] in PostgreSQL's binary form. */
#ifndef TG_FLEET_BATCH_H
#define TG_FLEET_BATCH_H

#include "txnlog/outbox.h"

enum {
    FLEET_BATCH_SIZE = 1 << 20,
    FLEET_BATCH_RULES_MAX = 16,
};

struct fleet_batch {
    uint32_t record_type; /* the oid of tapgate.record */
    int64_t terminal;     /* the caller's guess, until a sound record names another */
    int64_t up_to;        /* the last id that it may take */
    uint32_t count;
    struct tg_mark last;
    bool has_previous;
    uint8_t previous[TG_SHA256_SIZE];
    uint8_t rules[FLEET_BATCH_RULES_MAX][TG_SHA256_SIZE]; /* each set that its records name */
    size_t rule_count;
    struct tg_writer out;
    uint8_t bytes[FLEET_BATCH_SIZE];
};

/* Set the first three members, and this fills in the rest. `count` is 0 if nothing is left. */
enum tg_status fleet_batch_fill(struct fleet_batch *batch, struct tg_journal *journal,
                                int64_t after, struct tg_error *error);

#endif
