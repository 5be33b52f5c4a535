#include "cli/bench/bench.h"

#include <stdlib.h>

#include "cli/bench/order.h"
#include "cli/bench/sequence.h"
#include "cli/output.h"
#include "txnlog/query.h"

enum {
    VALID_DAYS = 365,
    OPENING_MONEY = 10, /* major units */
    OPENING_POINTS = 100,
    TRANSACTION_MS = 2000, /* by which each one moves the clock */
    ROWS_SHOWN = 100,
};

struct card {
    const struct tg_system *system;
    struct tg_link *link;
    char id[TG_CARD_ID_SIZE];
    int64_t balance; /* as the terminal last saw it */
};

struct cli_bench {
    struct tg_site *site;
    tg_link_wrapper *wrap; /* may be NULL */
    struct card cards[TG_SCHEMES_MAX];
    size_t card_count;
    int64_t last_seq;
    bool missed; /* the last action ended before the card was to be pulled away */
};

static struct tg_time *now(struct cli_bench *bench)
{
    return &tg_site_clock(bench->site)->setting.time;
}

static struct tg_request request_of(struct cli_bench *bench, const struct cli_bench_order *order)
{
    static const enum tg_kind kinds[] = {
        [CLI_BENCH_TAP] = TG_KIND_TAP,
        [CLI_BENCH_CREDIT] = TG_KIND_CREDIT,
        [CLI_BENCH_DEBIT] = TG_KIND_DEBIT,
    };
    struct tg_request request = { kinds[order->action], .amount = order->amount, .is_typed = true };

    for (int i = 0; i < tg_site_config(bench->site)->rules.digits; i++)
        request.amount *= 10;
    return request;
}

static enum tg_status transact(struct cli_bench *bench, const struct cli_bench_order *order,
                               struct tg_entry *entry, struct tg_error *error)
{
    struct card *card = &bench->cards[order->card - 1];
    struct tg_request request = request_of(bench, order);
    struct tg_terminal *terminal = NULL;
    struct tg_result result = { 0 };
    struct tg_field field;
    struct tg_link *link = &field.link;

    tg_field_init(&field, card->link);
    if (order->exchange > 0)
        tg_field_tear(&field, (size_t)order->exchange - 1, order->loss);
    else if (order->torn)
        tg_field_tear_at_commit(&field, order->loss);
    if (tg_site_terminal(bench->site, &terminal, error) != TG_OK ||
        (bench->wrap && bench->wrap(&link, "card", error) != TG_OK))
        return error->status;
    now(bench)->ms += TRANSACTION_MS;
    enum tg_status status = tg_terminal_run(terminal, link, &request, &result, error);

    tg_link_close(link);
    if (result.entry.seq != 0)
        bench->last_seq = result.entry.seq;
    if (status != TG_OK)
        return status;
    if (result.entry.balance != TG_NO_BALANCE)
        card->balance = result.entry.balance;
    bench->missed = order->torn && !field.torn;
    *entry = result.entry;
    return tg_site_rest(bench->site, error);
}

static enum tg_status list_card(struct cli_bench *bench, const struct cli_bench_order *order,
                                struct tg_error *error)
{
    const char *id = bench->cards[order->card - 1].id;
    bool changed = false;

    return tg_deny_edit(tg_site_deny(bench->site),
                        order->action == CLI_BENCH_DENY ? TG_DENY_ADD : TG_DENY_REMOVE, &id, 1,
                        &changed, error);
}

enum tg_status cli_bench_act(struct cli_bench *bench, const json_t *request, struct tg_entry *entry,
                             struct tg_error *error)
{
    struct cli_bench_order order;

    *entry = (struct tg_entry){ 0 };
    if (cli_bench_order_parse(request, bench->card_count, &order, error) != TG_OK)
        return error->status;
    bench->missed = false;
    if (order.action == CLI_BENCH_DENY || order.action == CLI_BENCH_ALLOW)
        return list_card(bench, &order, error);
    if (order.action != CLI_BENCH_WAIT)
        return transact(bench, &order, entry, error);
    now(bench)->ms += order.seconds * 1000;
    return TG_OK;
}

static enum tg_status add_card(struct cli_bench *bench, const struct tg_system *system,
                               struct tg_error *error)
{
    struct tg_chip *chip = tg_chip_new(system->card_kind, TG_PROTOCOL_T1, tg_random_system(), NULL);

    if (!chip)
        return tg_fail_memory(error);
    struct card *card = &bench->cards[bench->card_count++];
    char number[TG_CARD_ID_SIZE];
    int64_t today = tg_time_day(*now(bench));
    const struct tg_card_order order = { number, today, today + VALID_DAYS, .autoload = 0 };
    const struct cli_bench_order top_up = {
        .action = CLI_BENCH_CREDIT,
        .card = (int64_t)bench->card_count,
        .amount = system->driver->scheme->counts_points ? OPENING_POINTS : OPENING_MONEY,
    };
    struct tg_issuing issuing;
    struct tg_entry entry;

    *card = (struct card){ .system = system, .link = tg_chip_link(chip) };
    snprintf(number, sizeof number, "10000000000010%02zu", bench->card_count);
    if (system->issuer->check_order(&order, card->id, error) != TG_OK ||
        tg_site_issuing(bench->site, system, &issuing, error) != TG_OK ||
        system->issuer->issue_card(&issuing, card->link, &order, error) != TG_OK)
        return error->status;
    return transact(bench, &top_up, &entry, error);
}

static enum tg_status furnish(struct cli_bench *bench, const struct tg_site_plan *plan,
                              struct tg_error *error)
{
    if (tg_site_create(plan, &bench->site, error) != TG_OK)
        return error->status;
    const struct tg_rules *rules = &tg_site_config(bench->site)->rules;

    bench->wrap = plan->wrap;
    for (size_t i = 0; i < rules->scheme_count; i++) {
        const char *name = rules->schemes[i].driver->scheme->name;

        if (add_card(bench, tg_catalogue_find(name), error) != TG_OK)
            return tg_error_locate(error, "%s", name);
    }
    return TG_OK;
}

enum tg_status cli_bench_open(const struct tg_site_plan *plan, struct cli_bench **bench,
                              struct tg_error *error)
{
    *bench = calloc(1, sizeof **bench);
    if (!*bench)
        return tg_fail_memory(error);
    if (furnish(*bench, plan, error) == TG_OK)
        return TG_OK;
    cli_bench_close(*bench);
    *bench = NULL;
    return error->status;
}

void cli_bench_close(struct cli_bench *bench)
{
    if (!bench)
        return;
    for (size_t i = 0; i < bench->card_count; i++)
        tg_link_close(bench->cards[i].link);
    tg_site_close(bench->site);
    free(bench);
}

static enum tg_status describe_card(struct cli_bench *bench, const struct card *card,
                                    json_t **wallet, struct tg_error *error)
{
    const struct tg_rules *rules = &tg_site_config(bench->site)->rules;
    const struct tg_scheme *scheme = card->system->driver->scheme;
    char balance[TG_MONEY_TEXT_SIZE];
    bool denied = false;

    if (tg_deny_holds(tg_site_deny(bench->site), card->id, &denied, error) != TG_OK)
        return error->status;
    tg_money_format(card->balance, scheme->counts_points ? 0 : rules->digits, balance);
    cli_json_append(wallet, json_pack("{sssssssssbsb}", "scheme", scheme->name, "card", card->id,
                                      "balance", balance, "unit",
                                      scheme->counts_points ? TG_POINTS : rules->terminal.currency,
                                      "points", scheme->counts_points, "denied", denied));
    return TG_OK;
}

static enum tg_status describe_row(void *rows, const struct tg_entry *entry, struct tg_error *error)
{
    (void)error;
    cli_json_append(rows, cli_bench_row(entry));
    return TG_OK;
}

enum tg_status cli_bench_state(struct cli_bench *bench, json_t **state, struct tg_error *error)
{
    const struct tg_fare_settings *fares = &tg_site_config(bench->site)->rules.fares;
    const struct tg_filter newest = {
        .first_seq = bench->last_seq > ROWS_SHOWN ? bench->last_seq - ROWS_SHOWN + 1 : 1,
    };
    char time[TG_TIME_TEXT_SIZE];
    struct tg_journal *journal = NULL;
    json_t *wallet = json_array();
    json_t *rows = json_array();
    enum tg_status status = tg_site_journal(bench->site, &journal, error);

    for (size_t i = 0; status == TG_OK && i < bench->card_count; i++)
        status = describe_card(bench, &bench->cards[i], &wallet, error);
    if (status == TG_OK)
        status = tg_journal_list(journal, &newest, describe_row, &rows, error);
    *state = json_pack("{sssIsIsb}", "time", tg_time_format(*now(bench), time), "passback",
                       (json_int_t)fares->passback, "recovery", (json_int_t)fares->recovery,
                       "missed", bench->missed);
    cli_json_set(state, "wallet", wallet);
    cli_json_set(state, "journal", rows);
    if (status == TG_OK)
        return *state ? TG_OK : tg_fail_memory(error);
    json_decref(*state);
    *state = NULL;
    return status;
}

enum tg_status cli_bench_sequence(struct cli_bench *bench, int64_t seq, json_t **sequence,
                                  struct tg_error *error)
{
    struct tg_journal *journal = NULL;

    if (tg_site_journal(bench->site, &journal, error) != TG_OK)
        return error->status;
    return cli_bench_draw(journal, seq, sequence, error);
}
