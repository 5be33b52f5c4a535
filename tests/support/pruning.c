#include "tests/support/pruning.h"

#include <string.h>

#include "tests/support/journal_story.h"
#include "txnlog/acknowledged.h"
#include "txnlog/record.h"

void acknowledge(const char *path, int64_t id)
{
    struct tg_journal *journal = story_open(path, TG_JOURNAL_READ);
    struct tg_acknowledged position = { .id = id ? id : journal->head.id };
    struct tg_record record;
    struct tg_mark epoch;
    struct tg_error error;

    assert_ok(tg_store_mark(journal, "epoch", &epoch, &error), &error);
    assert_ok(tg_record_get(journal, position.id, &record, &error), &error);
    memcpy(position.epoch, epoch.hash, sizeof position.epoch);
    memcpy(position.hash, record.hash, sizeof position.hash);
    assert_ok(tg_acknowledged_write(journal, &position, &error), &error);
    tg_journal_close(journal);
}

struct tg_prune_counts prune_days(struct tg_journal *journal, int64_t days)
{
    struct tg_prune_counts counts;
    struct tg_error error;

    assert_ok(tg_journal_prune(journal, INT64_MAX, days, &counts, &error), &error);
    return counts;
}
