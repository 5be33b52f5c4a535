/* Sorts more items than fit in memory, through a temporary file that nobody else can open. */
#ifndef TG_TXNLOG_SORTER_H
#define TG_TXNLOG_SORTER_H

#include "core/bytes.h"
#include "core/error.h"

struct tg_sorter;

enum tg_status tg_sorter_open(struct tg_sorter **sorter, struct tg_error *error);
/* `sorter` may be NULL. */
void tg_sorter_close(struct tg_sorter *sorter);

enum tg_status tg_sorter_add(struct tg_sorter *sorter, struct tg_span item, struct tg_error *error);

/* After the last add: the items in the order of their bytes, each until the next, and then none. */
enum tg_status tg_sorter_next(struct tg_sorter *sorter, struct tg_span *item,
                              struct tg_error *error);

#endif
