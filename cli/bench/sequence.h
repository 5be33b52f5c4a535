/* A transaction as the bench's page draws it. Each object is the caller's to release. */
#ifndef TG_CLI_BENCH_SEQUENCE_H
#define TG_CLI_BENCH_SEQUENCE_H

#include <jansson.h>

#include "txnlog/journal.h"

/* As `log list --json` has it, with its verdict in words. NULL if memory ran out. */
json_t *cli_bench_row(const struct tg_entry *entry);

/* The row as it stands now, and under "lines" all that its tap exchanged and wrote, in order. */
enum tg_status cli_bench_draw(struct tg_journal *journal, int64_t seq, json_t **sequence,
                              struct tg_error *error);

#endif
