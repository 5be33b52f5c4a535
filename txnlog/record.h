/* One row of the table `records`: hashing, writing, strict reading, finding. */
#ifndef TG_TXNLOG_RECORD_H
#define TG_TXNLOG_RECORD_H

#include "txnlog/query.h"
#include "txnlog/store.h"

/* In one that was read, the spans are good only until its statement moves on. */
struct tg_record {
    int64_t id;
    int64_t tap;
    struct tg_entry entry;
    struct tg_span rules; /* their hash, or empty */
    struct tg_span trace;
    uint8_t hash[TG_SHA256_SIZE];
    const char *bad_column; /* the first that holds what tapgate never writes; or NULL */
};

/* The hash that it should have. False if its entry has a value that cannot be stored. */
bool tg_record_hash(const struct tg_record *record, const uint8_t previous[TG_SHA256_SIZE],
                    uint8_t hash[TG_SHA256_SIZE]);
/* Whether the hash that it has is that one. */
bool tg_record_follows(const struct tg_record *record, const uint8_t previous[TG_SHA256_SIZE]);

/* The place in the chain after it. */
struct tg_mark tg_record_mark(const struct tg_record *record);

enum tg_status tg_record_add(struct tg_journal *journal, const struct tg_record *record,
                             struct tg_error *error);

/* From a row that has every column, in order. */
void tg_record_read(sqlite3_stmt *row, struct tg_record *record);

/* TG_ERR_STORAGE if it has a bad column. */
enum tg_status tg_record_check(const struct tg_journal *journal, const struct tg_record *record,
                               struct tg_error *error);

/* Without its spans. One that is missing or has a bad column is TG_ERR_STORAGE. */
enum tg_status tg_record_get(struct tg_journal *journal, int64_t id, struct tg_record *record,
                             struct tg_error *error);

typedef enum tg_status tg_record_visitor(void *context, const struct tg_record *record,
                                         struct tg_error *error);

/* What the filter's taps wrote, in the chain's order, bad columns or not. */
enum tg_status tg_record_walk(struct tg_journal *journal, const struct tg_filter *filter,
                              tg_record_visitor *visit, void *context, struct tg_error *error);
/* What later taps wrote about `seq`. */
enum tg_status tg_record_walk_settlements(struct tg_journal *journal, int64_t seq,
                                          tg_record_visitor *visit, void *context,
                                          struct tg_error *error);

/* Clears what the entry is owed if an approved entry repays it. */
enum tg_status tg_record_apply_repayment(struct tg_journal *journal, struct tg_entry *entry,
                                         struct tg_error *error);

/* From the last record that a transaction's own tap wrote, to the transaction as it stands now. */
enum tg_status tg_record_bring_up_to_date(struct tg_journal *journal, struct tg_record *record,
                                          struct tg_error *error);

/* A transaction as it stands now, without its spans. If there is none, `record->id` is 0. */
enum tg_status tg_record_find(struct tg_journal *journal, int64_t seq, struct tg_record *record,
                              struct tg_error *error);

#endif
