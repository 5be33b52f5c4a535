#include "terminal/past.h"

bool tg_entry_bought_nothing(const struct tg_entry *entry)
{
    return entry->owed > 0 && entry->amount < 0;
}

void tg_entry_approve(struct tg_entry *entry)
{
    entry->outcome = TG_APPROVED;
    entry->reason = TG_REASON_NONE;
    entry->balance = entry->opening + entry->autoload + entry->amount;
    entry->owed = entry->asked - entry->amount;
}

void tg_entry_decline(struct tg_entry *entry, enum tg_reason reason)
{
    entry->outcome = TG_DECLINED;
    entry->reason = reason;
    entry->amount = 0;
    entry->autoload = 0;
    entry->repays = 0;
    entry->counter = 0;
    entry->balance = entry->opening;
}

void tg_past_open(struct tg_past *past)
{
    for (size_t i = 0; i < past->count; i++)
        past->unserved[i] = tg_entry_bought_nothing(&past->entries[i]);
}

static void forget_debt(struct tg_past *past, int64_t seq)
{
    for (size_t i = 0; i < past->count; i++) {
        if (past->entries[i].seq == seq) {
            past->entries[i].owed = 0;
            past->unserved[i] = false;
        }
    }
}

void tg_past_settle(struct tg_past *past, size_t index, enum tg_verdict verdict)
{
    struct tg_entry *doubt = &past->entries[index];
    bool charges = tg_kind_charges(doubt->kind);

    doubt->step = TG_STEP_SETTLEMENT;
    past->unserved[index] = verdict == TG_VERDICT_DONE;
    if (charges && doubt->related != 0) {
        /*
         * A torn recovery admitted nobody, whatever became of its debit of zero. A paid ride is
         * still owed and speaks for itself; a free one is remembered only by this entry.
         */
        past->unserved[index] = doubt->repays == 0;
        doubt->repays = 0;
    }
    if (verdict == TG_VERDICT_NOT_DONE) {
        tg_entry_decline(doubt, doubt->reason);
        return;
    }
    tg_entry_approve(doubt);
    if (verdict == TG_VERDICT_DONE && charges && doubt->amount < 0)
        doubt->owed = -doubt->amount;
    forget_debt(past, doubt->repays);
}

const struct tg_entry *tg_past_find(const struct tg_past *past, int64_t seq)
{
    for (size_t i = 0; i < past->count; i++)
        if (past->entries[i].seq == seq)
            return &past->entries[i];
    return NULL;
}
