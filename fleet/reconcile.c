/* reconcile: streams the transactions card by card, from one snapshot, and keeps the verdicts. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/options.h"
#include "cli/output.h"
#include "core/hex.h"
#include "fleet/commands.h"
#include "fleet/findings.h"
#include "fleet/schema.h"

/* The columns of visits_query. */
enum {
    TERMINAL,
    EPOCH,
    REPAYS_EPOCH,
    SEQ,
    TIME_MS,
    UTC_OFFSET,
    KIND,
    OUTCOME,
    SCHEME,
    CARD,
    CURRENCY,
    ASKED,
    AMOUNT,
    AUTOLOAD,
    OPENING,
    OWED,
    REPAYS,
    COUNTER,
    MODE,
    EVIDENCE,
};

/* Runs take turns; the lock comes before the snapshot. */
static const char start[] =
    "BEGIN ISOLATION LEVEL REPEATABLE READ; LOCK tapgate.verdicts IN EXCLUSIVE MODE;"
    "SET LOCAL DateStyle = ISO; SET LOCAL cursor_tuple_fraction = 1; DELETE FROM tapgate.verdicts";

/* The present state of each is chosen as in tapgate.transactions, which lacks the evidence. */
static const char visits_query[] =
    "DECLARE batch NO SCROLL CURSOR FOR"
    " SELECT terminal, began_in,"
    "  CASE WHEN repays IS NOT NULL THEN tapgate.began_in(terminal, epoch, repays) END,"
    "  seq, time_ms, utc_offset, kind, outcome, scheme, card, currency, asked, amount, autoload,"
    "  opening, owed, repays, counter, mode, encode(evidence, 'hex')"
    " FROM (SELECT DISTINCT ON (terminal, began_in, seq) * FROM tapgate.records"
    "       ORDER BY terminal, began_in, seq, outcome = 'in_doubt', epoch DESC, id DESC) present"
    " WHERE outcome <> 'declined' AND card IS NOT NULL"
    " ORDER BY scheme, card, time_ms, terminal, began_in, seq";

static const char totals_query[] = "DECLARE batch NO SCROLL CURSOR FOR SELECT *, to_json(totals)"
                                   " FROM tapgate.totals ORDER BY day, terminal, currency";

static const char silences_query[] = "DECLARE batch NO SCROLL CURSOR FOR SELECT *"
                                     " FROM tapgate.silences ORDER BY terminal";

struct job {
    PGconn *db;
    int64_t complete[CLI_OPTIONS_MAX]; /* terminals said to have sent all that they have */
    size_t complete_count;
    struct fleet_silence *silences;
    struct fleet_trail trail; /* of the card in hand */
    size_t capacity;
    struct fleet_findings findings;
};

typedef enum tg_status row_taker(struct job *job, const PGresult *rows, int row,
                                 struct tg_error *error);

static enum tg_status walk(struct job *job, const char *declaration, row_taker *take,
                           struct tg_error *error)
{
    enum tg_status status = fleet_db_script(job->db, declaration, error);

    for (int count = 1; status == TG_OK && count > 0;) {
        PGresult *rows = NULL;

        status = fleet_db_query(job->db, "FETCH 5000 FROM batch", NULL, &rows, error);
        count = status == TG_OK ? PQntuples(rows) : 0;
        for (int row = 0; status == TG_OK && row < count; row++)
            status = take(job, rows, row, error);
        PQclear(rows);
    }
    return status == TG_OK ? fleet_db_script(job->db, "CLOSE batch", error) : status;
}

static int64_t number_or(const PGresult *rows, int row, int column, int64_t if_null)
{
    return PQgetisnull(rows, row, column) ? if_null : fleet_number_at(rows, row, column);
}

static enum tg_status take_silence(struct job *job, const PGresult *rows, int row,
                                   struct tg_error *error)
{
    struct fleet_silence silence = { fleet_number_at(rows, row, 0),
                                     number_or(rows, row, 1, INT64_MIN),
                                     number_or(rows, row, 2, INT64_MAX) };

    for (size_t i = 0; i < job->complete_count; i++)
        if (job->complete[i] == silence.terminal)
            return TG_OK;
    struct fleet_silence *grown =
        reallocarray(job->silences, job->trail.silence_count + 1, sizeof *grown);

    if (!grown)
        return tg_fail_memory(error);
    grown[job->trail.silence_count++] = silence;
    job->trail.silences = job->silences = grown;
    return TG_OK;
}

/* No purse or clock holds more, and sums of such numbers cannot overflow. */
static int64_t bounded(const PGresult *rows, int row, int column)
{
    const int64_t limit = INT64_C(1) << 48;

    return MAX(-limit, MIN(fleet_number_at(rows, row, column), limit));
}

static struct fleet_visit visit_at(const PGresult *rows, int row)
{
    struct fleet_visit visit = {
        .terminal = fleet_number_at(rows, row, TERMINAL),
        .epoch = fleet_number_at(rows, row, EPOCH),
        .repays_epoch = fleet_number_at(rows, row, REPAYS_EPOCH),
        .entry = { .seq = fleet_number_at(rows, row, SEQ),
                   .at.time = { bounded(rows, row, TIME_MS), bounded(rows, row, UTC_OFFSET) },
                   .asked = bounded(rows, row, ASKED),
                   .amount = bounded(rows, row, AMOUNT),
                   .autoload = bounded(rows, row, AUTOLOAD),
                   .opening = PQgetisnull(rows, row, OPENING) ? TG_NO_BALANCE
                                                              : bounded(rows, row, OPENING),
                   .owed = bounded(rows, row, OWED),
                   .repays = fleet_number_at(rows, row, REPAYS),
                   .counter = fleet_number_at(rows, row, COUNTER) },
    };
    struct tg_entry *entry = &visit.entry;
    struct tg_writer evidence = TG_WRITER(entry->evidence);

    if (!tg_kind_parse(PQgetvalue(rows, row, KIND), &entry->kind))
        entry->kind = TG_KIND_VERIFY; /* which neither charges nor cancels */
    tg_outcome_parse(PQgetvalue(rows, row, OUTCOME), &entry->outcome);
    snprintf(entry->scheme, sizeof entry->scheme, "%s", PQgetvalue(rows, row, SCHEME));
    snprintf(entry->card, sizeof entry->card, "%s", PQgetvalue(rows, row, CARD));
    snprintf(entry->currency, sizeof entry->currency, "%s", PQgetvalue(rows, row, CURRENCY));
    snprintf(entry->mode, sizeof entry->mode, "%s", PQgetvalue(rows, row, MODE));
    if (tg_hex_parse(PQgetvalue(rows, row, EVIDENCE), &evidence))
        entry->evidence_size = evidence.size;
    return visit;
}

static void add_place(struct fleet_values *values, const struct fleet_visit *visit)
{
    fleet_add_number(values, visit->terminal);
    fleet_add_number(values, visit->epoch);
    fleet_add_number(values, visit->entry.seq);
}

static enum tg_status keep_verdict(PGconn *db, const struct fleet_visit *visit,
                                   struct tg_error *error)
{
    struct fleet_values values = { 0 };

    add_place(&values, visit);
    fleet_add_text(&values, tg_outcome_name(visit->entry.outcome));
    add_place(&values, visit->witness);
    return fleet_db_query(db, "INSERT INTO tapgate.verdicts VALUES ($1, $2, $3, $4, $5, $6, $7)",
                          &values, NULL, error);
}

static enum tg_status finish_card(struct job *job, struct tg_error *error)
{
    enum tg_status status = fleet_trail_follow(&job->trail, error);

    for (size_t i = 0; status == TG_OK && i < job->trail.count; i++) {
        const struct fleet_visit *visit = &job->trail.visits[i];

        if (visit->witness)
            status = keep_verdict(job->db, visit, error);
        if (status == TG_OK)
            status = fleet_print_visit(&job->findings, visit, error);
    }
    job->trail.count = 0;
    return status;
}

static bool is_same_card(const struct tg_entry *a, const struct tg_entry *b)
{
    return strcmp(a->scheme, b->scheme) == 0 && strcmp(a->card, b->card) == 0;
}

static enum tg_status take_visit(struct job *job, const PGresult *rows, int row,
                                 struct tg_error *error)
{
    struct fleet_trail *trail = &job->trail;
    struct fleet_visit visit = visit_at(rows, row);

    if (trail->count > 0 && !is_same_card(&trail->visits[0].entry, &visit.entry) &&
        finish_card(job, error) != TG_OK)
        return error->status;
    if (trail->count == job->capacity) {
        struct fleet_visit *grown = reallocarray(trail->visits, 2 * trail->count + 1, sizeof visit);

        if (!grown)
            return tg_fail_memory(error);
        trail->visits = grown;
        job->capacity = 2 * trail->count + 1;
    }
    trail->visits[trail->count++] = visit;
    return TG_OK;
}

static enum tg_status take_total(struct job *job, const PGresult *rows, int row,
                                 struct tg_error *error)
{
    return fleet_print_total(&job->findings, rows, row, error);
}

static enum tg_status follow_all(struct job *job, struct tg_error *error)
{
    if (fleet_db_script(job->db, start, error) != TG_OK ||
        walk(job, silences_query, take_silence, error) != TG_OK ||
        walk(job, visits_query, take_visit, error) != TG_OK || finish_card(job, error) != TG_OK ||
        walk(job, totals_query, take_total, error) != TG_OK ||
        fleet_db_script(job->db, "COMMIT", error) != TG_OK)
        return error->status;
    return fleet_print_summary(&job->findings, error);
}

static enum tg_status reconcile(struct cli_call *call, struct tg_error *error)
{
    const char *complete[CLI_OPTIONS_MAX];
    struct job job = { .complete_count = cli_option_values(call, "--complete", complete),
                       .findings.json = call->json };

    for (size_t i = 0; i < job.complete_count; i++)
        if (cli_number_parse("--complete", complete[i], 1, FLEET_TERMINAL_MAX, &job.complete[i],
                             error) != TG_OK)
            return error->status;
    enum tg_status status = fleet_open(call, &job.db, error);

    if (status == TG_OK)
        status = follow_all(&job, error);
    PQfinish(job.db);
    free(job.silences);
    free(job.trail.visits);
    call->verdict = job.findings.clashes > 0 ? CLI_EXIT_DECLINED : CLI_EXIT_DONE;
    return status;
}

static const struct cli_option options[] = {
    { "--complete", "TERMINAL", "Vouch that this one has no unsent records", true },
    { 0 },
};

const struct cli_command fleet_reconcile = {
    .name = "reconcile",
    .usage = "[--complete TERMINAL]...",
    .options = options,
    .summary = "Settle doubts; list refunds owed, cloned cards and totals",
    .details = "Follows each card across terminals, and settles a doubt only on proof. It\n"
               "changes no record, and may be run again. A sign of a clone makes the status 1.\n",
    .examples = "tapgate-fleet --db fares reconcile --json\n",
    .run = reconcile,
};
