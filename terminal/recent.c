#include "terminal/recent.h"

#include <string.h>

#include "txnlog/query.h"

static struct tg_recent_row row_of(const struct tg_entry *entry)
{
    struct tg_recent_row row = {
        .at = entry->at,
        .strikes = entry->strikes,
        /* A tap that ended before the card's past was recalled has no word on them. */
        .tells_strikes = entry->strikes != 0 || entry->outcome == TG_APPROVED,
        .stamped =
            entry->kind == TG_KIND_TAP && entry->outcome != TG_DECLINED && entry->related == 0,
    };

    memcpy(row.scheme, entry->scheme, sizeof row.scheme);
    memcpy(row.card, entry->card, sizeof row.card);
    return row;
}

static bool is_current(const struct tg_recent *recent, const struct tg_journal *journal)
{
    return recent->first_seq != 0 && recent->revision == tg_journal_revision(journal);
}

enum tg_status tg_recent_append(struct tg_recent *recent, struct tg_journal *journal,
                                const struct tg_commit *commit, struct tg_error *error)
{
    if (!is_current(recent, journal))
        recent->first_seq = tg_journal_next_seq(journal);
    enum tg_status status = tg_journal_append(journal, commit, error);

    if (status != TG_OK) {
        recent->first_seq = 0;
        return status;
    }
    for (size_t i = 0; i < commit->count; i++) {
        const struct tg_entry *entry = &commit->entries[i];

        if (entry->seq >= tg_journal_next_seq(journal) - TG_RECENT_TAPS)
            recent->rows[entry->seq % TG_RECENT_TAPS] = row_of(entry);
    }
    recent->revision = tg_journal_revision(journal);
    return TG_OK;
}

struct search {
    const struct tg_entry *now;
    struct tg_past *past;
};

/* Oldest first. */
static void note_row(const struct search *search, const struct tg_recent_row *row)
{
    const struct tg_entry *now = search->now;

    if (strcmp(row->card, now->card) != 0 || strcmp(row->scheme, now->scheme) != 0)
        return;
    if (row->tells_strikes)
        search->past->strikes = row->strikes;
    if (now->kind == TG_KIND_TAP && row->stamped && now->at.boot != 0 &&
        row->at.boot == now->at.boot)
        search->past->last_tap = row->at;
}

static enum tg_status note_entry(void *context, const struct tg_entry *entry,
                                 struct tg_error *error)
{
    struct tg_recent_row row = row_of(entry);

    (void)error;
    note_row(context, &row);
    return TG_OK;
}

enum tg_status tg_recent_recall(const struct tg_recent *recent, struct tg_journal *journal,
                                const struct tg_entry *now, struct tg_past *past,
                                struct tg_error *error)
{
    struct search search = { now, past };
    int64_t next = tg_journal_next_seq(journal);
    int64_t seq = next > TG_RECENT_TAPS ? next - TG_RECENT_TAPS : 1;
    int64_t held = is_current(recent, journal) ? recent->first_seq : next;

    if (!now->card[0])
        return TG_OK;
    if (seq < held) {
        struct tg_filter older = { .first_seq = seq, .last_seq = held - 1, .card = now->card };

        if (tg_journal_list(journal, &older, note_entry, &search, error) != TG_OK)
            return error->status;
        seq = held;
    }
    for (; seq < next; seq++)
        note_row(&search, &recent->rows[seq % TG_RECENT_TAPS]);
    return TG_OK;
}
