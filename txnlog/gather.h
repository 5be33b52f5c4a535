/*
 * A layer under SQLite that joins a commit's writes to the write-ahead log into one. SQLite makes
 * two system calls for each page, which on a fast disk cost a tap as much as its ciphers.
 */
#ifndef TG_TXNLOG_GATHER_H
#define TG_TXNLOG_GATHER_H

#include <stdbool.h>

struct tg_gatherer;

/* For one connection. `vfs` is the layer below, or NULL for the usual one. NULL if it fails. */
struct tg_gatherer *tg_gatherer_new(const char *vfs);
/* The name to open the connection with. It must be closed before the gatherer is freed. */
const char *tg_gatherer_vfs(const struct tg_gatherer *gatherer);
void tg_gatherer_free(struct tg_gatherer *gatherer);

/*
 * These go around a COMMIT, and need synchronous = FULL. A write is held back only until the log is
 * next used in any other way, and none after a sync. So the commit's sync writes what is held, and
 * fails if that fails, before any reader is told of the commit.
 */
void tg_gatherer_start(struct tg_gatherer *gatherer);
/* False if the commit made no sync after all, and what was held could not be written. */
bool tg_gatherer_stop(struct tg_gatherer *gatherer);

#endif
