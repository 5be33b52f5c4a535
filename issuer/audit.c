#include "issuer/audit.h"

#include <stdlib.h>
#include <string.h>

#include "issuer/audit_cards.h"
#include "txnlog/prune.h"
#include "txnlog/query.h"
#include "txnlog/trace.h"
#include "txnlog/verify.h"

struct trace_copy {
    uint8_t bytes[TG_TRACE_MAX];
    struct tg_writer out;
};

struct pass {
    struct tg_audit *audit;
    struct tg_sorter *notes;
    bool notes_failed;
    size_t index; /* of the journal being read */
    struct tg_journal *journal;
    struct tg_pruned pruned; /* from that journal */
    struct trace_copy own, settling;
};

const char *tg_finding_name(enum tg_finding_kind kind)
{
    static const char *const names[TG_FINDING_KINDS] = {
        [TG_FINDING_ALTERED] = "altered",
        [TG_FINDING_FORGED] = "forged",
        [TG_FINDING_DUPLICATE] = "duplicate",
        [TG_FINDING_JUMP] = "jump",
        [TG_FINDING_GAP] = "gap",
        [TG_FINDING_UNPROVED] = "unproved",
    };

    return names[kind];
}

static struct tg_finding about(const struct pass *pass, const struct tg_entry *entry,
                               enum tg_finding_kind kind)
{
    return (struct tg_finding){ kind, pass->audit->journals[pass->index], entry->seq, entry->card,
                                NULL };
}

/* A row by itself */

static bool is_money(int64_t amount)
{
    return amount >= -TG_MONEY_MAX && amount <= TG_MONEY_MAX;
}

static bool needs_receipt(const struct tg_entry *entry)
{
    bool charges = entry->kind == TG_KIND_TAP || entry->kind == TG_KIND_DEBIT;
    /* The repeat of a torn top-up or cancel that had gone through sends the card nothing. */
    bool repeats = entry->related != 0 && entry->evidence_size == 0 && !charges;

    return entry->outcome != TG_DECLINED && entry->kind != TG_KIND_UPDATE &&
           entry->kind != TG_KIND_VERIFY && !repeats;
}

/* NULL if the row could be true. */
static const char *contradiction_in(const struct tg_entry *entry)
{
    if (!needs_receipt(entry))
        return entry->amount != 0 || entry->autoload != 0 || entry->owed != 0
                   ? "it shows money, though a transaction like it moves none"
                   : NULL;
    if (!is_money(entry->amount) || !is_money(entry->autoload) || !is_money(entry->opening))
        return "it has an impossible amount";
    if (entry->outcome == TG_APPROVED &&
        entry->balance != entry->opening + entry->autoload + entry->amount)
        return "its amount does not lead from its opening balance to its balance";
    /* A tap that takes nothing may owe what it set out to give back, which no card can confirm. */
    bool gives_back = entry->kind == TG_KIND_TAP && entry->amount >= 0 && is_money(entry->asked);
    int64_t most = gives_back ? entry->asked - entry->amount : -entry->amount;

    if (entry->owed != 0 && (entry->owed < 0 || entry->owed > most))
        return "it owes what was not paid";
    return NULL;
}

/* A row against its card's word */

static enum tg_status note_settler(void *context, const struct tg_entry *entry, int64_t tap,
                                   struct tg_error *error)
{
    int64_t *settler = context;

    (void)error;
    if (*settler == 0 && entry->step == TG_STEP_SETTLEMENT)
        *settler = tap;
    return TG_OK;
}

static enum tg_status copy_trace(void *context, const struct tg_recorded_tap *tap,
                                 struct tg_error *error)
{
    (void)error;
    tg_put_span(context, tap->trace);
    return TG_OK;
}

static enum tg_status read_trace(struct pass *pass, int64_t seq, struct trace_copy *copy,
                                 struct tg_span *trace, struct tg_error *error)
{
    const struct tg_filter filter = { .first_seq = seq, .last_seq = seq };

    copy->out = TG_WRITER(copy->bytes);
    enum tg_status status = tg_journal_taps(pass->journal, &filter, copy_trace, &copy->out, error);

    *trace = tg_written(&copy->out);
    return status;
}

static bool was_in_doubt(const struct tg_entry *entry)
{
    return entry->outcome == TG_IN_DOUBT ||
           (entry->outcome == TG_APPROVED && entry->step == TG_STEP_SETTLEMENT);
}

static enum tg_status read_traces(struct pass *pass, struct tg_claim *claim, struct tg_error *error)
{
    int64_t seq = claim->entry->seq, settler = 0;
    enum tg_status status = read_trace(pass, seq, &pass->own, &claim->trace, error);

    if (status == TG_OK)
        status = tg_journal_steps(pass->journal, seq, note_settler, &settler, error);
    if (status == TG_OK && settler > seq)
        status = read_trace(pass, settler, &pass->settling, &claim->settling_trace, error);
    return status;
}

static enum tg_status prove(struct pass *pass, const struct tg_entry *entry, struct tg_proof *proof,
                            struct tg_error *error)
{
    struct tg_claim claim = { .entry = entry };

    if (was_in_doubt(entry) && read_traces(pass, &claim, error) != TG_OK)
        return error->status;
    for (size_t i = 0; i < pass->audit->scheme_count; i++) {
        const struct tg_audited_scheme *scheme = &pass->audit->schemes[i];

        if (strcmp(scheme->issuer->scheme->name, entry->scheme) != 0 || !scheme->issuer->prove)
            continue;
        scheme->issuer->prove(&scheme->site, &claim, proof);
        return TG_OK;
    }
    proof->flaw = "this site cannot check a receipt of its scheme";
    return TG_OK;
}

/* Reports the first term in which row and proof differ. */
static bool find_difference(struct pass *pass, const struct tg_entry *entry,
                            const struct tg_proof *proof)
{
    enum tg_kind kind = entry->kind == TG_KIND_TAP ? TG_KIND_DEBIT : entry->kind;
    int64_t balance = entry->opening + entry->autoload + entry->amount;
    int64_t wall = tg_time_wall(entry->at.time);
    const char *name = NULL;
    char row[TG_TIME_TEXT_SIZE], card[TG_TIME_TEXT_SIZE];
    const char *ours = row, *theirs = card;

    if (strcmp(entry->card, proof->card) != 0) {
        name = "card";
        ours = entry->card;
        theirs = proof->card;
    } else if (kind != proof->kind) {
        name = "kind";
        ours = tg_kind_name(entry->kind);
        theirs = tg_kind_name(proof->kind);
    } else if (entry->amount != proof->amount) {
        name = "amount";
        tg_money_text(entry->amount, entry->currency, row);
        tg_money_text(proof->amount, entry->currency, card);
    } else if (balance != proof->balance) {
        name = "balance";
        tg_money_text(balance, entry->currency, row);
        tg_money_text(proof->balance, entry->currency, card);
    } else if (wall != proof->wall) {
        name = "time";
        tg_wall_format(wall, row);
        tg_wall_format(proof->wall, card);
    } else if (proof->names_terminal && entry->terminal != proof->terminal) {
        name = "terminal";
        tg_money_format(entry->terminal, 0, row);
        tg_money_format(proof->terminal, 0, card);
    } else if (entry->counter != 0 && entry->counter != proof->turn.number) {
        name = "counter";
        tg_money_format(entry->counter, 0, row);
        tg_money_format(proof->turn.number, 0, card);
    }
    if (name)
        tg_audit_find(pass->audit, about(pass, entry, TG_FINDING_FORGED),
                      "its %s is %s, but the card's evidence has %s", name, ours, theirs);
    return name != NULL;
}

/* NULL if the proof is as good as such a row needs. */
static const char *flaw_in(const struct tg_entry *entry, const struct tg_proof *proof)
{
    if (!needs_receipt(entry))
        return proof->standing == TG_PROOF_VALID ? "it shows no money, but the card signed for it"
                                                 : NULL;
    if (proof->standing == TG_PROOF_ABSENT && !was_in_doubt(entry))
        return "it is approved without a receipt";
    return proof->flaw;
}

static enum tg_status check_row(void *context, const struct tg_entry *entry, struct tg_error *error)
{
    struct pass *pass = context;
    struct tg_audit *audit = pass->audit;
    struct tg_proof proof = { 0 };
    const char *flaw = contradiction_in(entry);

    if (!flaw && (needs_receipt(entry) || (entry->receipt_size > 0 && is_money(entry->opening))) &&
        prove(pass, entry, &proof, error) != TG_OK)
        return error->status;
    audit->transactions++;
    flaw = flaw ? flaw : flaw_in(entry, &proof);
    if (flaw) {
        tg_audit_find(audit, about(pass, entry, TG_FINDING_FORGED), "%s", flaw);
        return TG_OK;
    }
    audit->without_money += !needs_receipt(entry);
    if (!needs_receipt(entry) || find_difference(pass, entry, &proof))
        return TG_OK;
    if (entry->outcome == TG_IN_DOUBT)
        audit->in_doubt++;
    else if (proof.standing == TG_PROOF_VALID)
        audit->proved++;
    else
        tg_audit_find(audit, about(pass, entry, TG_FINDING_UNPROVED),
                      "it was settled as paid, and the card no longer had its receipt");
    pass->notes_failed = tg_audit_note(pass->notes, pass->index, entry->seq < pass->pruned.last_seq,
                                       entry, &proof, error) != TG_OK;
    return pass->notes_failed ? error->status : TG_OK;
}

/* A journal */

static enum tg_status note_pruned(struct pass *pass, struct tg_error *error)
{
    struct tg_audit *audit = pass->audit;
    struct tg_pruned *pruned = &pass->pruned;
    enum tg_status status = tg_journal_pruned(pass->journal, pruned, error);

    if (pruned->transactions > 0 && pruned->transactions < INT64_MAX - audit->pruned)
        audit->pruned += pruned->transactions;
    if (pruned->latest_ms > audit->pruned_until_ms)
        audit->pruned_until_ms = pruned->latest_ms;
    return status;
}

static enum tg_status check_journal(struct pass *pass, struct tg_error *error)
{
    struct tg_finding altered = { TG_FINDING_ALTERED, pass->audit->journals[pass->index], 0, "",
                                  NULL };
    struct tg_verification chain;
    enum tg_status status = tg_journal_verify(pass->journal, &chain, error);
    bool broken = status == TG_ERR_CHECK;

    if (status != TG_OK && !broken)
        return status;
    if (broken) {
        altered.seq = chain.bad_seq;
        tg_audit_find(pass->audit, altered, "%s", error->message);
    }
    status = note_pruned(pass, error);
    if (status == TG_OK)
        status = tg_journal_list(pass->journal, &(struct tg_filter){ 0 }, check_row, pass, error);
    if (status == TG_OK || !broken || pass->notes_failed)
        return status;
    altered.seq = 0;
    tg_audit_find(pass->audit, altered, "the rest is not audited: %s", error->message);
    return TG_OK;
}

enum tg_status tg_audit_run(struct tg_audit *audit, struct tg_error *error)
{
    struct pass *pass = calloc(1, sizeof *pass);

    if (!pass)
        return tg_fail_memory(error);
    pass->audit = audit;
    enum tg_status status = tg_sorter_open(&pass->notes, error);

    for (; status == TG_OK && pass->index < audit->journal_count; pass->index++) {
        pass->journal = NULL;
        status =
            tg_journal_open(audit->journals[pass->index], TG_JOURNAL_READ, &pass->journal, error);
        if (status == TG_OK)
            status = check_journal(pass, error);
        tg_journal_close(pass->journal);
    }
    if (status == TG_OK)
        status = tg_audit_follow(audit, pass->notes, error);
    tg_sorter_close(pass->notes);
    free(pass);
    return status;
}
