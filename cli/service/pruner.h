/* Prunes the service's journal in the moments when nobody is at the reader. */
#ifndef TG_CLI_SERVICE_PRUNER_H
#define TG_CLI_SERVICE_PRUNER_H

#include "cli/site/site.h"
#include "txnlog/prune.h"

/* Zeroed, it starts a pass at its first turn. */
struct tg_pruner {
    struct tg_prune *pass; /* NULL between passes */
    int64_t next_pass_ms;
    struct tg_error trouble; /* of the last pass */
};

/* One short step, if any is due. True if it failed, and not as the pass before did. */
bool tg_pruner_turn(struct tg_pruner *pruner, struct tg_site *site, int64_t now_ms);

/* Gives up any pass, and leaves the pruner zeroed. */
void tg_pruner_stop(struct tg_pruner *pruner);

#endif
