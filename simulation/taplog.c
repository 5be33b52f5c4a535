#include "simulation/taplog.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/csv.h"

enum {
    FUNDING_LEAD_MS = 3600 * 1000,
    TOKEN_MAX = 256,
};

enum column {
    TIME,
    AMOUNT,
    CURRENCY,
    STOP,
    TOKEN
};

static const struct tg_csv_column columns[] = {
    [TIME] = { "event_timestamp", true },    [AMOUNT] = { "amount", true },
    [CURRENCY] = { "currency_type", false }, [STOP] = { "stop_id", false },
    [TOKEN] = { "token_id", false },
};

struct row {
    int64_t ms;
    int64_t amount;
    size_t card;
    char stop[TG_PLACE_SIZE];
};

struct token {
    size_t card;
    char text[];
};

struct tg_taplog {
    struct row *rows;
    size_t count, capacity;
    int64_t first_ms, last_ms;
    int64_t spent[TG_TAPLOG_CARDS_MAX];
    size_t cards;
    /* While it is read. */
    struct tg_rules rules;
    const struct tg_zone *zone;
    void *tokens;
};

static enum tg_status fail_size(const char *what, int limit, struct tg_error *error)
{
    tg_fail(error, TG_ERR_INPUT, "the table has more than %d %s", limit, what);
    return tg_error_advise(error, "split it, and simulate each part");
}

struct survey {
    struct tg_taplog_hints *hints;
    size_t rows;
};

static enum tg_status survey_row(void *context, const struct tg_csv_row *row,
                                 struct tg_error *error)
{
    struct survey *survey = context;
    struct tg_taplog_hints *hints = survey->hints;
    const char *clock = strchr(row->values[TIME], ':');
    const char *suffix = clock ? strpbrk(clock, "+-") : NULL;
    struct tg_rules rules;
    int64_t offset = 0;

    if (++survey->rows > TG_TAPLOG_ROWS_MAX)
        return fail_size("rows", TG_TAPLOG_ROWS_MAX, error);
    if (!hints->offset[0] && suffix && tg_offset_parse(suffix, &offset))
        snprintf(hints->offset, sizeof hints->offset, "%s", suffix);
    if (hints->currency[0] || !row->values[CURRENCY][0])
        return TG_OK;
    if (tg_rules_init(&rules, row->values[CURRENCY], error) != TG_OK)
        return error->status;
    memcpy(hints->currency, rules.terminal.currency, sizeof hints->currency);
    tg_rules_free(&rules);
    return TG_OK;
}

enum tg_status tg_taplog_survey(const char *path, struct tg_taplog_hints *hints,
                                struct tg_error *error)
{
    struct survey survey = { hints, 0 };
    struct tg_csv_table table = { columns, TG_COUNT(columns), survey_row, &survey };

    *hints = (struct tg_taplog_hints){ 0 };
    return tg_csv_read_file(path, &table, error);
}

static int compare_tokens(const void *a, const void *b)
{
    return strcmp(((const struct token *)a)->text, ((const struct token *)b)->text);
}

/* A row without a token gets a card of its own. */
static enum tg_status find_card(struct tg_taplog *log, const char *text, size_t *card,
                                struct tg_error *error)
{
    size_t size = strlen(text) + 1;

    *card = log->cards;
    if (size > TOKEN_MAX + 1)
        return tg_fail(error, TG_ERR_INPUT, "token_id is over the limit of %d bytes", TOKEN_MAX);
    if (text[0]) {
        struct token *token = malloc(sizeof *token + size);

        if (!token)
            return tg_fail_memory(error);
        token->card = log->cards;
        memcpy(token->text, text, size);
        struct token **found = tsearch(token, &log->tokens, compare_tokens);

        if (!found || *found != token)
            free(token);
        if (!found)
            return tg_fail_memory(error);
        *card = (*found)->card;
    }
    if (*card == TG_TAPLOG_CARDS_MAX)
        return fail_size("cards", TG_TAPLOG_CARDS_MAX, error);
    log->cards += *card == log->cards;
    return TG_OK;
}

static enum tg_status parse_row(struct tg_taplog *log, const char *const *values, struct row *row,
                                struct tg_error *error)
{
    const char *currency = log->rules.terminal.currency;
    struct tg_time time;

    if (values[CURRENCY][0] && strcasecmp(values[CURRENCY], currency) != 0) {
        tg_fail(error, TG_ERR_INPUT, "the row is in %.20s, and the site in %s", values[CURRENCY],
                currency);
        return tg_error_advise(error, "a site has one currency; simulate each on its own");
    }
    if (tg_time_parse(values[TIME], log->zone, &time, error) != TG_OK)
        return tg_error_locate(error, "%s", columns[TIME].name);
    if (tg_money_parse(values[AMOUNT], log->rules.digits, &row->amount, error) != TG_OK)
        return tg_error_locate(error, "%s", columns[AMOUNT].name);
    if (row->amount < 0) {
        tg_fail(error, TG_ERR_INPUT, "the amount %.40s is negative", values[AMOUNT]);
        return tg_error_advise(error, "each row is run as a debit; leave out refunds");
    }
    if (tg_rules_set(&log->rules, "terminal", "stop", values[STOP], error) != TG_OK)
        return tg_error_locate(error, "%s", columns[STOP].name);
    row->ms = time.ms;
    memcpy(row->stop, log->rules.terminal.stop, sizeof row->stop);
    return find_card(log, values[TOKEN], &row->card, error);
}

static enum tg_status take_row(void *context, const struct tg_csv_row *text, struct tg_error *error)
{
    struct tg_taplog *log = context;

    if (log->count == TG_TAPLOG_ROWS_MAX)
        return fail_size("rows", TG_TAPLOG_ROWS_MAX, error);
    if (log->count == log->capacity) {
        struct row *rows = reallocarray(log->rows, 2 * log->capacity + 1, sizeof *rows);

        if (!rows)
            return tg_fail_memory(error);
        log->rows = rows;
        log->capacity = 2 * log->capacity + 1;
    }
    struct row *row = &log->rows[log->count];

    *row = (struct row){ 0 };
    if (parse_row(log, text->values, row, error) != TG_OK)
        return error->status;
    log->spent[row->card] += row->amount;
    if (log->count++ == 0 || row->ms < log->first_ms)
        log->first_ms = row->ms;
    if (row->ms > log->last_ms)
        log->last_ms = row->ms;
    return TG_OK;
}

enum tg_status tg_taplog_read(const char *path, const char *currency, const struct tg_zone *zone,
                              struct tg_taplog **log, struct tg_error *error)
{
    struct tg_taplog *made = calloc(1, sizeof *made);
    struct tg_csv_table table = { columns, TG_COUNT(columns), take_row, made };

    *log = NULL;
    if (!made)
        return tg_fail_memory(error);
    made->zone = zone;
    enum tg_status status = tg_rules_init(&made->rules, currency, error);

    if (status == TG_OK)
        status = tg_csv_read_file(path, &table, error);
    if (status == TG_OK && made->count == 0)
        status = tg_fail(error, TG_ERR_INPUT, "%s has a header and no rows", path);
    tdestroy(made->tokens, free);
    tg_rules_free(&made->rules);
    if (status == TG_OK)
        *log = made;
    else
        tg_taplog_free(made);
    return status;
}

void tg_taplog_free(struct tg_taplog *log)
{
    if (log)
        free(log->rows);
    free(log);
}

static enum tg_status transact(struct tg_sim_world *world, struct tg_sim_card *card,
                               enum tg_kind kind, int64_t amount, struct tg_error *error)
{
    struct tg_sim_sight sight;

    return tg_sim_transact(world, 0, card, &(struct tg_request){ kind, .amount = amount },
                           &(struct tg_sim_faults){ 0 }, &sight, error);
}

/* In parts, if a SAM will not do it at once. A purse that cannot hold it all stays short. */
static enum tg_status fund(struct tg_sim_world *world, struct tg_sim_card *card, int64_t total,
                           struct tg_error *error)
{
    for (int64_t part = total; part > 0 && card->account.balance < total;) {
        int64_t before = card->account.balance;

        part = part < total - before ? part : total - before;
        if (transact(world, card, TG_KIND_CREDIT, part, error) != TG_OK)
            return error->status;
        if (card->account.balance == before)
            part /= 2;
    }
    return TG_OK;
}

static enum tg_status play(struct tg_sim_world *world, const struct tg_taplog *log,
                           struct tg_sim_card *cards, struct tg_error *error)
{
    int64_t days = (log->last_ms - log->first_ms) / 1000 / TG_DAY + 2;

    tg_sim_set_time(world, log->first_ms - FUNDING_LEAD_MS);
    for (size_t i = 0; i < log->cards; i++) {
        if (!tg_sim_goes_on(world, (int64_t)log->count))
            return TG_OK;
        if (tg_sim_issue(world, &cards[i], days, error) != TG_OK ||
            fund(world, &cards[i], log->spent[i], error) != TG_OK)
            return error->status;
    }
    for (const struct row *row = log->rows; tg_sim_goes_on(world, (int64_t)log->count); row++) {
        tg_sim_set_time(world, row->ms);
        if (tg_sim_gate_move(world->gates[0], row->stop, error) != TG_OK ||
            transact(world, &cards[row->card], TG_KIND_DEBIT, row->amount, error) != TG_OK)
            return error->status;
    }
    return TG_OK;
}

static enum tg_status story(struct tg_sim_world *world, const void *plan, struct tg_error *error)
{
    const struct tg_taplog *log = plan;
    struct tg_sim_card *cards = calloc(log->cards, sizeof *cards);

    if (!cards)
        return tg_fail_memory(error);
    enum tg_status status = play(world, log, cards, error);

    for (size_t i = 0; i < log->cards; i++)
        tg_sim_withdraw(world, &cards[i]);
    free(cards);
    return status;
}

enum tg_status tg_taplog_run(const struct tg_sim_setup *setup, const struct tg_taplog *log,
                             struct tg_sim_summary *summary, struct tg_error *error)
{
    return tg_sim_run(setup, story, log, summary, error);
}
