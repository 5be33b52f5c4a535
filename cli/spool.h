/* Puts a queue and a thread behind a standard stream, so that printing never waits or fails. */
#ifndef TG_CLI_SPOOL_H
#define TG_CLI_SPOOL_H

#include <stdint.h>
#include <stdio.h>

#include "core/error.h"

struct cli_spool;

/* `stream` is &stdout or &stderr, which the GNU C library lets a program replace. */
enum tg_status cli_spool_start(FILE **stream, struct cli_spool **spool, struct tg_error *error);

/* How many whole lines were dropped, because the queue was full or a write failed. */
int64_t cli_spool_lost(struct cli_spool *spool);

/* Gives the queue a second to empty, and puts the stream back. Returns the lines lost in all. */
int64_t cli_spool_stop(struct cli_spool *spool);

#endif
