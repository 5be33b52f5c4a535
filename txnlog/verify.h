/* Checking that the journal is as it was written. */
#ifndef TG_TXNLOG_VERIFY_H
#define TG_TXNLOG_VERIFY_H

#include "txnlog/journal.h"

struct tg_verification {
    int64_t records;
    int64_t transactions;
    int64_t pruned;               /* transactions, besides those */
    uint8_t head[TG_SHA256_SIZE]; /* the last hash: whoever keeps it can tell a rewritten journal */
    int64_t bad_seq;              /* with TG_ERR_CHECK, where the first difference is; or 0 */
};

/* TG_ERR_CHECK names the first record that is altered or missing. */
enum tg_status tg_journal_verify(struct tg_journal *journal, struct tg_verification *result,
                                 struct tg_error *error);

#endif
