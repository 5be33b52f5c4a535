/* The journal as something to send: its records whole, in the chain's order. It is only read. */
#ifndef TG_TXNLOG_OUTBOX_H
#define TG_TXNLOG_OUTBOX_H

#include "txnlog/record.h"

struct tg_outbox {
    struct tg_mark epoch;
    struct tg_mark last; /* the last record that is there, whatever the head says; or the epoch */
    int64_t terminal;    /* of that record */
};

enum tg_status tg_outbox_look(struct tg_journal *journal, struct tg_outbox *outbox,
                              struct tg_error *error);

/* The last place, at or before `id`, whose hash the journal still knows. */
enum tg_status tg_outbox_place(struct tg_journal *journal, int64_t id, struct tg_mark *place,
                               struct tg_error *error);

/*
 * Offers the records after `after`, damaged or not, until `take` returns false or one is missing.
 * `previous` is the hash that the chain has before the record; empty if that is lost. `take` must
 * be quick, since no checkpoint can pass a read.
 */
typedef bool tg_outbox_taker(void *context, const struct tg_record *record,
                             struct tg_span previous);
enum tg_status tg_outbox_read(struct tg_journal *journal, int64_t after, tg_outbox_taker *take,
                              void *context, struct tg_error *error);

#endif
