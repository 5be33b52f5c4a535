/* Playing the back office, and pruning. Failures fail the test. */
#ifndef TG_TESTS_SUPPORT_PRUNING_H
#define TG_TESTS_SUPPORT_PRUNING_H

#include "txnlog/prune.h"

/* Writes the side file for record `id`; for 0, the last one. */
void acknowledge(const char *path, int64_t id);

/* A whole pass, under a clock that is as far ahead as can be. */
struct tg_prune_counts prune_days(struct tg_journal *journal, int64_t days);

#endif
