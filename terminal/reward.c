#include "terminal/reward.h"

#include <inttypes.h>
#include <string.h>

#include "txnlog/prune.h"
#include "txnlog/query.h"

struct sequel {
    const struct tg_entry *charge;
    bool superseded; /* by a later charge, which is all that a cancel can then undo */
    bool undone;
};

static enum tg_status note_sequel(void *context, const struct tg_entry *row, struct tg_error *error)
{
    struct sequel *sequel = context;

    (void)error;
    if (row->amount == 0 || strcmp(row->scheme, sequel->charge->scheme) != 0)
        return TG_OK;
    sequel->undone |=
        row->repays == sequel->charge->seq || (row->kind == TG_KIND_CANCEL && !sequel->superseded);
    sequel->superseded |= row->amount < 0 && row->outcome == TG_APPROVED;
    return TG_OK;
}

static enum tg_status refuse(int64_t seq, const char *why, struct tg_error *error)
{
    tg_fail(error, TG_ERR_INPUT, "#%" PRId64 " earns no points: %s", seq, why);
    return tg_error_advise(error, "choose a paid tap or debit from: tapgate log list");
}

enum tg_status tg_reward_fare(struct tg_journal *journal, int64_t seq, int64_t *fare,
                              struct tg_error *error)
{
    struct tg_entry charge;
    struct sequel sequel = { .charge = &charge };
    struct tg_pruned pruned;

    if (tg_journal_find(journal, seq, &charge, error) != TG_OK ||
        tg_journal_pruned(journal, &pruned, error) != TG_OK)
        return error->status;
    if (seq < pruned.last_seq)
        return refuse(seq, "a cancel or reward that followed it may have been pruned", error);
    if (charge.outcome != TG_APPROVED)
        return refuse(seq, "it is not approved", error);
    if (!tg_kind_charges(charge.kind) || charge.amount >= 0 || charge.amount < -TG_MONEY_MAX ||
        tg_unit_is_points(charge.currency))
        return refuse(seq, "it took no money", error);
    if (charge.owed > 0)
        return refuse(seq, "it is owed to the holder", error);
    struct tg_filter since = { .first_seq = seq + 1, .card = charge.card };

    if (tg_journal_list(journal, &since, note_sequel, &sequel, error) != TG_OK)
        return error->status;
    if (sequel.undone)
        return refuse(seq, "it was cancelled or refunded", error);
    *fare = -charge.amount;
    return TG_OK;
}

struct search {
    int64_t fare;
    struct tg_past *past;
};

static enum tg_status note_reward(void *context, const struct tg_entry *row, struct tg_error *error)
{
    const struct search *search = context;

    (void)error;
    /* A doubt of the card at hand is for that card to settle. */
    if (row->kind == TG_KIND_CREDIT && row->related == search->fare &&
        tg_unit_is_points(row->currency) && row->outcome != TG_DECLINED &&
        !tg_past_find(search->past, row->seq))
        search->past->rewarded = true;
    return TG_OK;
}

enum tg_status tg_reward_recall(struct tg_journal *journal, int64_t seq, struct tg_past *past,
                                struct tg_error *error)
{
    struct search search = { seq, past };

    return tg_journal_list(journal, &(struct tg_filter){ .first_seq = seq }, note_reward, &search,
                           error);
}
