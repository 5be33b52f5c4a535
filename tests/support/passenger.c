#include "tests/support/passenger.h"

#include <stdlib.h>
#include <string.h>

void frail_gate_open(struct frail_gate *frail, struct any_site *site,
                     const struct tg_driver *driver)
{
    *frail = (struct frail_gate){ 0 };
    for (size_t role = 0; role < TG_ROLES; role++) {
        if (site->terminals[0].links[role]) {
            tg_field_init(&frail->fields[role], site->terminals[0].links[role]);
            frail->sams.links[role] = &frail->fields[role].link;
        }
    }
    frail->gate = gate_open(driver, site->profile, any_sams_port(&frail->sams), 1);
}

void passenger_expect(struct passenger *passenger, bool kept, const char *promise)
{
    if (!kept && !passenger->broken)
        passenger->broken = promise;
}

static struct holdings holdings_of(const struct passenger *passenger, struct tg_link *card)
{
    struct tg_statement statement = gate_statement(passenger->home->gate, card);
    struct tg_span memory = tg_chip_memory(tg_chip_of(card));
    /* A statement shows no category if the product file has no room for one. */
    bool has_product =
        passenger->home->gate->driver->read_product
            ? strcmp(statement.product.rider, PASSENGER_RIDER) == 0
            : memmem(memory.data, memory.size, PASSENGER_RIDER, strlen(PASSENGER_RIDER)) != NULL;

    return (struct holdings){ statement.balance, has_product };
}

static bool same(struct holdings a, struct holdings b)
{
    return a.balance == b.balance && a.has_product == b.has_product;
}

static enum tg_status watch(struct tg_link *link, const struct tg_command *command,
                            struct tg_answer *answer, struct tg_error *error)
{
    struct passenger *passenger = (struct passenger *)link;
    struct tg_span memory = tg_chip_memory(tg_chip_of(passenger->card));
    const struct visit *visit = &passenger->visits[passenger->visit_count - 1];
    bool journalled = tg_journal_next_seq(passenger->home->gate->journal) > visit->seq;
    void *before = malloc(memory.size);

    if (!before)
        abort();
    memcpy(before, memory.data, memory.size);
    enum tg_status status = tg_link_transmit(passenger->card, command, answer, error);
    bool suspect = (!journalled || passenger->leaves_at_commit) &&
                   memcmp(before, memory.data, memory.size) != 0;

    free(before);
    if (!suspect)
        return status;
    /* Reading the card itself would end its session. */
    struct tg_link *clone = any_site_clone(passenger->site, passenger->card);
    bool changed = !same(holdings_of(passenger, clone), visit->before);

    tg_link_close(clone);
    passenger_expect(passenger, journalled || !changed,
                     "the intent is journalled before the card changes");
    if (!changed || !passenger->leaves_at_commit)
        return status;
    passenger->home->fields[PASSENGER_CARD].torn = true;
    *answer = (struct tg_answer){ 0 };
    return tg_fail(error, TG_ERR_GONE, "the card has left");
}

static enum tg_status reset(struct tg_link *link, struct tg_writer *atr, struct tg_error *error)
{
    return tg_link_reset(((struct passenger *)link)->card, atr, error);
}

void passenger_start(struct passenger *passenger, struct any_site *site, struct frail_gate *home,
                     struct tg_link *card)
{
    static const struct tg_link_ops ops = { .transmit = watch, .reset = reset };

    *passenger = (struct passenger){ .site = site, .home = home };
    passenger->card = any_site_clone(site, card);
    passenger->holdings = holdings_of(passenger, passenger->card);
    tg_link_wrap(&passenger->watch, &ops, passenger->card);
}

void passenger_end(struct passenger *passenger)
{
    tg_link_close(passenger->card);
}

static bool agrees(const struct tg_entry *row, const struct visit *visit)
{
    bool untouched = same(visit->before, visit->after);
    bool done = visit->after.balance == visit->before.balance + row->autoload + row->amount &&
                (row->kind != TG_KIND_UPDATE || visit->after.has_product);

    if (row->outcome == TG_APPROVED)
        return done && row->balance == visit->after.balance;
    return untouched || (row->outcome == TG_IN_DOUBT && done);
}

static void audit(struct passenger *passenger)
{
    int64_t paid = 0, ridden = 0, owed = 0;

    passenger->doubts = 0;
    passenger->debt = 0;
    for (size_t i = 0; i < passenger->visit_count; i++) {
        const struct visit *visit = &passenger->visits[i];
        struct tg_entry row =
            visit->seq ? gate_row(passenger->home->gate, visit->seq) : (struct tg_entry){ 0 };
        bool charges = tg_kind_charges(visit->kind);

        passenger_expect(passenger, agrees(&row, visit), "journal and card agree");
        passenger_expect(passenger, visit->told == TG_IN_DOUBT || visit->told == row.outcome,
                         "only a doubt changes its outcome");
        if (row.outcome == TG_APPROVED && (charges || row.repays != 0))
            paid += visit->before.balance + row.autoload - visit->after.balance;
        if (charges && visit->told == TG_APPROVED)
            ridden += PASSENGER_FARE;
        owed += row.owed;
        passenger->doubts += row.outcome == TG_IN_DOUBT;
        passenger->debt = row.owed > 0 ? row.seq : passenger->debt;
    }
    passenger_expect(passenger, paid >= ridden, "an admission is paid for");
    passenger_expect(passenger, paid - ridden == owed, "a payment without admission is owed");
}

const struct visit *passenger_visit(struct passenger *passenger, struct tg_request request,
                                    const struct tear *tear)
{
    assert_true(passenger->visit_count < PASSENGER_VISITS_MAX);
    struct gate *gate = passenger->home->gate;
    struct tg_field *card = &passenger->home->fields[PASSENGER_CARD];
    struct tg_field *cut = tear ? &passenger->home->fields[tear->party] : card;
    struct visit *visit = &passenger->visits[passenger->visit_count++];
    const struct tg_entry *entry = &gate->result.entry;
    struct tg_error error;

    *visit = (struct visit){ .seq = tg_journal_next_seq(gate->journal),
                             .kind = request.kind,
                             .before = passenger->holdings };
    tg_field_init(card, &passenger->watch);
    passenger->leaves_at_commit = tear && tear->exchange == PASSENGER_AT_COMMIT;
    if (tear)
        tg_field_tear(cut, cut->exchanges + tear->exchange, tear->loss);
    enum tg_status status =
        tg_terminal_run(gate->terminal, &card->link, &request, &gate->result, &error);

    visit->torn = cut->torn;
    visit->half_written = cut->half_written;
    cut->tear_at = SIZE_MAX;
    if (cut->torn)
        tg_field_init(cut, cut->card);
    /* A SAM that is lost while it is readied ends the tap before it has a row. */
    if (!visit->torn || cut == card || entry->seq != 0)
        assert_ok(status, &error);
    visit->seq = entry->seq;
    visit->told = status == TG_OK ? entry->outcome : TG_DECLINED;
    visit->reason = entry->reason;
    visit->after = passenger->holdings = holdings_of(passenger, passenger->card);
    audit(passenger);
    return visit;
}

void passenger_stray(struct passenger *passenger, struct gate *other, struct tg_request request)
{
    other->clock = passenger->home->gate->clock;
    const struct tg_entry *row = gate_run(other, passenger->card, request);
    struct visit visit = { .before = passenger->holdings };

    visit.after = passenger->holdings = holdings_of(passenger, passenger->card);
    passenger_expect(passenger, row->outcome == TG_APPROVED && agrees(row, &visit),
                     "a torn card works at another terminal");
}
