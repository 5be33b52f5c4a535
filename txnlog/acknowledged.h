/*
 * How far the back office has a journal. Whoever sends the records may only read the journal, so it
 * notes this in a side file: the journal's name, with links resolved, and ".ack".
 */
#ifndef TG_TXNLOG_ACKNOWLEDGED_H
#define TG_TXNLOG_ACKNOWLEDGED_H

#include "txnlog/journal.h"

/* The back office has every record up to `id` on disk. */
struct tg_acknowledged {
    uint8_t epoch[TG_SHA256_SIZE];
    int64_t id;
    uint8_t hash[TG_SHA256_SIZE]; /* that record's; the epoch if `id` is 0 */
};

/* All or nothing, and durable on return. `journal` may be a reader. */
enum tg_status tg_acknowledged_write(struct tg_journal *journal,
                                     const struct tg_acknowledged *position,
                                     struct tg_error *error);

/*
 * The last record that is acknowledged; 0 if there is no side file, and after any failure. A file
 * that is damaged or newer is TG_ERR_STORAGE. One whose record, with that hash, is not in this
 * journal is TG_ERR_CHECK.
 */
enum tg_status tg_acknowledged_read(struct tg_journal *journal, int64_t *id,
                                    struct tg_error *error);

#endif
