#include "txnlog/verify.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "txnlog/gaps.h"
#include "txnlog/record.h"
#include "txnlog/tariffs.h"

/*
 * The lowest seq on which the table `unfinished` and the records disagree. It works the table out
 * afresh, sharing nothing with the code that keeps it.
 */
static const char first_wrongly_unfinished[] =
    "WITH due AS MATERIALIZED ("
    " SELECT ifnull(scheme, ''), ifnull(card, ''), seq, id FROM records r"
    " WHERE (outcome = 'in_doubt' OR owed > 0 AND NOT EXISTS"
    "   (SELECT 1 FROM records WHERE repays = r.seq AND outcome = 'approved'))"
    "  AND r.seq IS NOT (SELECT seq FROM records WHERE id > r.id AND seq = tap ORDER BY id LIMIT 1)"
    "  AND NOT EXISTS (SELECT 1 FROM records WHERE seq = r.seq AND seq <> tap AND id > r.id)),"
    " kept AS (SELECT scheme, card, seq, id FROM unfinished)"
    "SELECT min(max(CAST(seq AS INTEGER), 1)) FROM ("
    " SELECT * FROM (SELECT * FROM due EXCEPT SELECT * FROM kept) UNION ALL"
    " SELECT * FROM (SELECT * FROM kept EXCEPT SELECT * FROM due))";

struct check {
    struct tg_journal *journal;
    struct tg_verification *result;
    struct tg_mark at;   /* all up to here is sound */
    bool awaits_outcome; /* the tap there has written only its intent */
    struct tg_mark head;
    int64_t gaps;                   /* that the chain has crossed */
    uint8_t rules[TG_SHA256_SIZE];  /* the last set that was found sound */
    uint8_t tariff[TG_SHA256_SIZE]; /* likewise */
};

static enum tg_status fault(struct check *check, int64_t id, int64_t seq, const char *what,
                            struct tg_error *error)
{
    check->result->bad_seq = seq;
    return tg_fail(error, TG_ERR_CHECK, "record %" PRId64 " (seq %" PRId64 ") %s", id, seq, what);
}

/* The record after the last sound one. Which tap wrote it can only be inferred. */
static enum tg_status missing(struct check *check, bool tap_goes_on, struct tg_error *error)
{
    return fault(check, check->at.id + 1, check->at.tap + !tap_goes_on, "is missing", error);
}

static enum tg_status check_tariff(struct check *check, const char *rules, struct tg_error *error)
{
    uint8_t hash[TG_SHA256_SIZE];
    struct tg_content block;

    if (!tg_rule_set_tariff(rules, hash) || tg_span_equal(TG_SPAN(hash), TG_SPAN(check->tariff)))
        return TG_OK;
    enum tg_status status = tg_journal_tariff(check->journal, hash, &block, error);

    tg_content_free(&block);
    memcpy(check->tariff, hash, sizeof hash);
    return status;
}

static enum tg_status check_rules(struct check *check, const struct tg_record *record,
                                  struct tg_error *error)
{
    char *text;

    if (record->rules.size == 0 || tg_span_equal(record->rules, TG_SPAN(check->rules)))
        return TG_OK;
    enum tg_status status = tg_journal_rules(check->journal, record->rules.data, &text, error);

    if (status == TG_OK)
        status = check_tariff(check, text, error);
    free(text);
    memcpy(check->rules, record->rules.data, sizeof check->rules);
    if (status != TG_ERR_CHECK)
        return status;
    check->result->bad_seq = record->tap;
    return tg_error_locate(error, "record %" PRId64 " (seq %" PRId64 ")", record->id, record->tap);
}

static enum tg_status cross_gap(struct check *check, struct tg_error *error)
{
    int64_t tap = check->at.tap;
    enum tg_status status = tg_gap_cross(check->journal, &check->at, error);

    if (check->at.tap != tap) {
        check->gaps++;
        check->result->pruned += check->at.tap - tap;
        check->awaits_outcome = false;
    }
    return status;
}

static enum tg_status check_record(void *context, const struct tg_record *record,
                                   struct tg_error *error)
{
    struct check *check = context;
    struct tg_mark *at = &check->at;

    if (record->id > at->id + 1 && cross_gap(check, error) != TG_OK)
        return error->status;
    bool same_tap = at->id > 0 && record->tap == at->tap;
    bool in_turn = same_tap || record->tap == at->tap + 1;
    /* An altered record's own word for its seq is taken only where it is possible. */
    int64_t seq = in_turn ? record->tap : at->tap + !check->awaits_outcome;

    if (record->id > at->id + 1)
        return missing(check, same_tap || check->awaits_outcome, error);
    if (record->id <= at->id || record->id > check->head.id)
        return fault(check, record->id, seq, "was not written by the terminal", error);
    if (record->bad_column) {
        fault(check, record->id, seq, "is altered", error);
        return tg_fail(error, TG_ERR_CHECK, "%s: `%s` has an impossible value", error->message,
                       record->bad_column);
    }
    if (!tg_record_follows(record, at->hash))
        return fault(check, record->id, seq, "is altered: it does not match its hash", error);
    if (!in_turn || (!same_tap && record->entry.seq != record->tap))
        return fault(check, record->id, seq, "is out of sequence", error);
    if (record->entry.seq == record->tap)
        check->awaits_outcome = record->entry.step == TG_STEP_INTENT;
    check->result->records++;
    check->result->transactions += !same_tap;
    *at = tg_record_mark(record);
    return check_rules(check, record, error);
}

static enum tg_status check_chain(struct check *check, struct tg_error *error)
{
    const struct tg_mark *at = &check->at, *head = &check->head;
    enum tg_status status = tg_store_mark(check->journal, "epoch", &check->at, error);

    if (status == TG_OK)
        status = tg_store_mark(check->journal, "head", &check->head, error);
    if (status == TG_OK)
        status =
            tg_record_walk(check->journal, &(struct tg_filter){ 0 }, check_record, check, error);
    if (status != TG_OK)
        return status;
    if (at->id < head->id)
        return missing(check, at->tap == head->tap || check->awaits_outcome, error);
    if (!tg_mark_equal(at, head))
        return fault(check, at->id, at->tap, "is not the last one written", error);
    memcpy(check->result->head, at->hash, sizeof at->hash);
    return TG_OK;
}

/* Lists and taps go by these and not by the chain, so they must agree with it. */
static enum tg_status check_derived(struct check *check, struct tg_error *error)
{
    int64_t *seq = &check->result->bad_seq;
    int64_t sound, gaps;
    enum tg_status status = tg_store_ask(
        check->journal, "SELECT integrity_check = 'ok' FROM pragma_integrity_check", &sound, error);

    if (status != TG_OK)
        return status;
    if (!sound)
        return tg_fail(error, TG_ERR_CHECK, "the records are sound, but an index or page is not");
    if (tg_store_ask(check->journal, "SELECT count(*) FROM gaps", &gaps, error) != TG_OK)
        return error->status;
    if (gaps != check->gaps)
        return tg_fail(error, TG_ERR_CHECK, "the table of gaps has one that is not in the chain");
    status = tg_store_ask(check->journal, first_wrongly_unfinished, seq, error);
    if (status == TG_OK && *seq != 0)
        return tg_fail(error, TG_ERR_CHECK,
                       "the table of unfinished transactions is wrong about seq %" PRId64, *seq);
    return status;
}

enum tg_status tg_journal_verify(struct tg_journal *journal, struct tg_verification *result,
                                 struct tg_error *error)
{
    struct check check = { .journal = journal, .result = result };
    enum tg_status status = tg_store_begin_read(journal, error);

    *result = (struct tg_verification){ 0 };
    if (status == TG_OK)
        status = check_chain(&check, error);
    if (status == TG_OK)
        status = check_derived(&check, error);
    if (status == TG_ERR_CHECK) {
        tg_error_locate(error, "%s", journal->path);
        tg_error_advise(error, "keep the file as evidence, and compare it with a copy");
    }
    return tg_store_end_read(journal, status, error);
}
