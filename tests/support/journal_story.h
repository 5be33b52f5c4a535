/* A small journal with one of everything in it, and ways to look at it behind tapgate's back. */
#ifndef TG_TESTS_SUPPORT_JOURNAL_STORY_H
#define TG_TESTS_SUPPORT_JOURNAL_STORY_H

#include "tests/support/scratch.h"
#include "txnlog/query.h"
#include "txnlog/verify.h"

#define STORY_RULES "[fares]\nflat = 1.50\n"

struct tg_journal *story_open(const char *path, enum tg_journal_mode mode);

/* A fare of 1.50 on card "A". It is an intent if in doubt, and otherwise an outcome. */
struct tg_entry story_entry(int64_t seq, enum tg_outcome outcome);

/* One commit under STORY_RULES, whose trace is the name of its first entry's step. */
enum tg_status story_append(struct tg_journal *journal, const struct tg_entry *entries,
                            size_t count, struct tg_error *error);
void story_add(struct tg_journal *journal, struct tg_entry entry);

/*
 * seq  records  card
 *  1   1, 2     A     approved
 *  2   3, 4     A     torn; record 6 finds that it paid, and is owed
 *  3   5, 6     A     declined, and settles 2
 *  4   7        B     an intent with no outcome
 *  5   8, 9     A     repays 2
 */
void story_write(const char *path);

/* Runs SQL on a connection of its own. Returns the last row's first value, until the next call. */
const char *story_sql(const char *path, const char *format, ...) TG_PRINTF(2);

enum tg_status story_verify(const char *path, struct tg_verification *result,
                            struct tg_error *error);

#endif
