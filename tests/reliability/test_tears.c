/* Every exchange of every scheme's operations is torn, and then each exchange of the recovery. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/passenger.h"

enum {
    FARE = PASSENGER_FARE,
    FUNDS = 1000,
    AUTOLOAD = 2000,
    CARDS = 50,    /* a pair of journals serves each once, and is then checked and replaced */
    LONG_TAP = 30, /* exchanges with the card */
    LONG_TAP_STRIDE = 47,
    LATE = 100, /* seconds: past both recovery and passback */
};

/* These stand in for the C library's. No power is cut here, and real syncs would take minutes. */
int fsync(int fd)
{
    return fd < 0 ? -1 : 0;
}

int fdatasync(int fildes)
{
    return fsync(fildes);
}

static void pay(struct passenger *passenger, struct tg_request *request)
{
    (void)request;
    passenger_visit(passenger, DEBIT(FARE), NULL);
}

static void become_owed(struct passenger *passenger, struct tg_request *request)
{
    const struct tear tear = { PASSENGER_CARD, PASSENGER_AT_COMMIT, TG_LOSE_ANSWER };

    request->refund = passenger_visit(passenger, DEBIT(FARE), &tear)->seq;
}

static const struct operation {
    const char *name;
    struct tg_request request;
    int64_t autoload;
    void (*set_up)(struct passenger *passenger, struct tg_request *request);
} operations[] = {
    { "tap", { .kind = TG_KIND_TAP }, 0, NULL },
    { "debit", { .kind = TG_KIND_DEBIT, .amount = FARE }, 0, NULL },
    { "credit", { .kind = TG_KIND_CREDIT, .amount = FARE }, 0, NULL },
    { "cancel", { .kind = TG_KIND_CANCEL }, 0, pay },
    { "update", PASSENGER_UPDATE, 0, NULL },
    { "refund", { .kind = TG_KIND_CREDIT }, 0, become_owed },
    { "auto top-up", { .kind = TG_KIND_TAP }, AUTOLOAD, NULL },
};

static const struct operation *const debit = &operations[1];

/* What is done elsewhere has the torn one's amount and second, to be mistaken for it. */
static const struct way_back {
    const char *name;
    struct tg_request elsewhere; /* none if its amount is 0 */
    int64_t wait;                /* before the recovery */
    int64_t wait_again;          /* after a torn recovery */
} ways[] = {
    { "at once", { 0 }, 2, 2 },
    { "late", { 0 }, LATE, 2 },
    { "at once, then late", { 0 }, 2, LATE },
    { "after a debit elsewhere", { .kind = TG_KIND_DEBIT, .amount = FARE }, 2, 2 },
    { "after a credit elsewhere", { .kind = TG_KIND_CREDIT, .amount = FARE }, 2, 2 },
};

struct trial {
    struct any_site *site;
    const struct tg_driver *driver;
    const struct operation *operation;
    struct tg_link *cards[CARDS];
    size_t cards_used;
    struct frail_gate home;
    struct gate *other;
    enum tg_role role;     /* of the SAM that the operation uses */
    unsigned stride;       /* between the exchanges at which a recovery is torn */
    unsigned first_stride; /* and the same for the first tear */
    unsigned recoveries;
    /* Results. */
    size_t once, twice, left_in_doubt;
    char broken[256];
};

static void assert_absent(struct tg_span file, const struct tg_settings *settings,
                          const void *values, unsigned flags)
{
    for (size_t i = 0; i < settings->count; i++) {
        const struct tg_setting *setting = &settings->items[i];
        const void *value = (const char *)values + setting->offset;

        if ((setting->flags & flags) != flags ||
            (setting->type != TG_SETTING_HEX && setting->type != TG_SETTING_TEXT))
            continue;
        struct tg_span secret =
            setting->type == TG_SETTING_HEX ? tg_blob_bytes(value) : tg_span_of_text(value);

        /* A short factory key is public, and is all ones, as any small negative number is. */
        if (secret.size >= (setting->fallback ? 8 : 6) &&
            memmem(file.data, file.size, secret.data, secret.size))
            fail_msg("%s is in the journal", setting->key);
    }
}

static void open_gates(struct trial *trial)
{
    assert_int_equal(enter_scratch(NULL), 0);
    frail_gate_open(&trial->home, trial->site, trial->driver);
    trial->other = any_site_gate(trial->site, 2);
    trial->cards_used = 0;
}

static void close_gates(struct trial *trial)
{
    const struct any_site *site = trial->site;
    struct gate *home = trial->home.gate;

    gate_close(trial->other);
    if (trial->driver == site->system->driver)
        gate_close(home);
    else
        gate_abandon(home);
    struct tg_span file = read_file("gate1.db");

    assert_absent(file, site->system->issuer->keys, site->issuing.keys, 0);
    assert_absent(file, trial->driver->scheme->settings, site->profile, TG_SETTING_SECRET);
    assert_int_equal(leave_scratch(NULL), 0);
}

/* False if the scheme has no such cards. */
static bool issue_cards(struct trial *trial)
{
    bool issued = true;

    open_gates(trial);
    for (unsigned i = 0; issued && i < CARDS; i++) {
        trial->cards[i] = any_site_card(trial->site, i, trial->operation->autoload);
        issued = trial->cards[i] != NULL;
        if (issued && trial->operation->autoload == 0)
            assert_told(gate_run(trial->other, trial->cards[i], CREDIT(FUNDS)),
                        "approved 1000 1000");
    }
    return issued;
}

/* Brings on a new passenger, and returns what that one is about to ask for. */
static struct tg_request arrive(struct trial *trial, struct passenger *passenger)
{
    struct tg_request request = trial->operation->request;
    struct tg_error error;

    /* A product file that is too small for a rider category takes it as mere bytes. */
    if (request.offset + request.size > trial->driver->product_size)
        request.offset = 0;
    if (trial->cards_used == CARDS) {
        close_gates(trial);
        open_gates(trial);
    }
    struct gate *gate = trial->home.gate;

    gate->clock = tg_clock_stopped(GATE_START);
    gate_wait(gate, (int64_t)(trial->cards_used + 1) * 10 * LATE);
    passenger_start(passenger, trial->site, &trial->home, trial->cards[trial->cards_used++]);
    if (trial->operation->set_up)
        trial->operation->set_up(passenger, &request);
    gate_wait(gate, LATE);
    assert_ok(tg_journal_rest(gate->journal, &error), &error);
    /* So that exchanges are numbered alike, whatever the last passenger did to the SAM. */
    assert_ok(tg_terminal_ready(gate->terminal, gate->rules.schemes, request.kind, &error), &error);
    if (trial->role == TG_ROLE_CREDIT)
        assert_ok(tg_terminal_ready(gate->terminal, gate->rules.schemes, TG_KIND_CREDIT, &error),
                  &error);
    return request;
}

/* The visits from `first` on were all for one thing, and the last of them was not torn. */
static void judge(struct passenger *passenger, const struct visit *first,
                  const struct way_back *way, struct tg_request request)
{
    const struct visit *last = &passenger->visits[passenger->visit_count - 1];
    bool in_time = way->wait != LATE && way->wait_again != LATE;
    bool direct = way->elsewhere.amount == 0;
    size_t moves = 0;

    for (const struct visit *visit = first; visit <= last; visit++)
        moves += visit->after.balance != visit->before.balance;
    if (in_time || request.refund != 0 || request.kind == TG_KIND_CANCEL)
        passenger_expect(passenger, moves <= 1, "money moves once");
    passenger_expect(passenger, !direct || passenger->doubts == 0,
                     "a card that returns directly leaves no doubt");
    /* It has been undone already, or what the card did elsewhere stands in the way. */
    bool moot = (last->reason == TG_REASON_NOTHING_TO_CANCEL && (moves > 0 || !direct)) ||
                (last->reason == TG_REASON_NOTHING_OWED && moves > 0);

    passenger_expect(passenger, last->told == TG_APPROVED || passenger->doubts > 0 || moot,
                     "a card with no doubt left is served");
    if (last->told == TG_APPROVED && request.kind != TG_KIND_UPDATE)
        passenger_expect(passenger, moves > 0, "what is approved has been done");
    if (passenger->debt != 0) {
        passenger_visit(passenger, REFUND(passenger->debt), NULL);
        passenger_expect(passenger, passenger->debt == 0, "what is owed can be refunded");
    }
}

static void note(struct trial *trial, const char *promise, const struct way_back *way,
                 const struct tear *tears, size_t count)
{
    char *end = trial->broken;

    if (!promise || *end)
        return;
    end += sprintf(end, "%s: not so for a %s %s, back %s", promise, trial->driver->scheme->name,
                   trial->operation->name, way->name);
    for (size_t i = 0; i < count; i++)
        end += sprintf(
            end, "; %s %zu lost with the %s", tg_loss_name(tears[i].loss), tears[i].exchange,
            tears[i].party == PASSENGER_CARD ? "card" : tg_role_name((enum tg_role)tears[i].party));
}

/* One story, with one tear or two. Returns the last tear's visit, which may have ended sooner. */
static struct visit play(struct trial *trial, const struct way_back *way, const struct tear *tears,
                         size_t count)
{
    struct passenger passenger;
    struct tg_request request = arrive(trial, &passenger);
    const struct visit *first = passenger_visit(&passenger, request, &tears[0]);
    const struct visit *last = first;

    if (first->torn && first->told != TG_APPROVED) {
        if (way->elsewhere.amount != 0)
            passenger_stray(&passenger, trial->other, way->elsewhere);
        gate_wait(trial->home.gate, way->wait);
        if (count > 1) {
            last = passenger_visit(&passenger, request, &tears[1]);
            gate_wait(trial->home.gate, way->wait_again);
        }
        if (last->torn && last->told != TG_APPROVED) {
            passenger_visit(&passenger, request, NULL);
            trial->left_in_doubt += passenger.doubts > 0;
            judge(&passenger, first, way, request);
        }
    }
    *(count > 1 ? &trial->twice : &trial->once) += last->torn;
    note(trial, passenger.broken, way, tears, count);
    passenger_end(&passenger);
    return *last;
}

/* Steps on from a tear, to the next party if that one came too late. False after the last. */
static bool advance(const struct trial *trial, struct tear *tear, struct visit visit,
                    unsigned stride)
{
    if (visit.torn && tear->loss == TG_LOSE_COMMAND) {
        tear->loss = TG_LOSE_HALF_WAY;
    } else if (visit.half_written) {
        /* Where nothing was left half written, that tear has been the lost answer already. */
        tear->loss = TG_LOSE_ANSWER;
    } else if (visit.torn) {
        tear->exchange += stride;
        tear->loss = TG_LOSE_COMMAND;
    } else if (tear->party == PASSENGER_CARD) {
        *tear = (struct tear){ .party = trial->role, .exchange = trial->recoveries % stride };
    } else {
        return false;
    }
    return !trial->broken[0];
}

static void tear_everywhere(struct trial *trial, const struct way_back *way)
{
    struct tear tears[2] = { { .party = PASSENGER_CARD } };
    struct visit first;

    do {
        first = play(trial, way, tears, 1);
        /* Any other tear leaves nothing to recover. */
        bool more = first.told == TG_IN_DOUBT || (first.half_written && first.told != TG_APPROVED);

        /* Each recovery starts one exchange later, so that together they leave none out. */
        trial->recoveries += more;
        tears[1] =
            (struct tear){ .party = PASSENGER_CARD, .exchange = trial->recoveries % trial->stride };
        while (more)
            more = advance(trial, &tears[1], play(trial, way, tears, 2), trial->stride);
    } while (advance(trial, &tears[0], first, trial->first_stride));
}

static bool is_supported(struct trial *trial)
{
    struct passenger passenger;

    if (!issue_cards(trial) || trial->operation->request.size > trial->driver->product_size)
        return false;
    trial->cards_used = CARDS;
    struct tg_request request = arrive(trial, &passenger);
    struct tg_field *fields = trial->home.fields;
    size_t credit_exchanges = fields[TG_ROLE_CREDIT].exchanges;
    struct visit visit = *passenger_visit(&passenger, request, NULL);

    trial->role = fields[TG_ROLE_CREDIT].exchanges > credit_exchanges ? TG_ROLE_CREDIT
                                                                      : tg_role_for(request.kind);
    bool is_long = fields[PASSENGER_CARD].exchanges >= LONG_TAP;
    bool is_control = trial->driver != trial->site->system->driver;

    trial->stride = is_long ? LONG_TAP_STRIDE : test_stride();
    trial->first_stride = is_long && !is_control ? test_stride() : 1;
    passenger_end(&passenger);
    assert_true(visit.told == TG_APPROVED || visit.reason == TG_REASON_UNSUPPORTED);
    return visit.told == TG_APPROVED;
}

static void run_trial(struct trial *trial, const struct tg_system *system, size_t first_way,
                      size_t step)
{
    trial->site = any_site_new(system, 2, 1);
    bool supported = is_supported(trial);

    for (size_t i = first_way; supported && !trial->broken[0] && i < TG_COUNT(ways); i += step)
        tear_everywhere(trial, &ways[i]);
    close_gates(trial);
    any_site_free(trial->site);
}

static void no_tear_loses_money(void **state)
{
    const struct tg_system *system = *state;
    /* At a stride, the operations share out the ways back. */
    size_t step = test_stride() < TG_COUNT(ways) ? test_stride() : TG_COUNT(ways);

    for (size_t i = 0; i < TG_COUNT(operations); i++) {
        struct trial trial = { .driver = system->driver, .operation = &operations[i] };

        run_trial(&trial, system, i % step, step);
        assert_string_equal(trial.broken, "");
        if (trial.once > 0)
            print_message("%-8s %-12s %4zu torn once, %5zu twice, %zu left in doubt\n",
                          system->driver->scheme->name, operations[i].name, trial.once, trial.twice,
                          trial.left_in_doubt);
        assert_true(trial.twice > 0 || operations[i].request.amount == 0);
    }
}

/* The platform adds nothing to a purse's own recovery, so one operation and one way back do. */
TEST(no_tear_loses_money_on_a_javacard)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        struct trial trial = { .driver = tg_catalogue_at(i)->driver, .operation = debit };
        struct tg_system hosted;

        if (!any_site_hosted(tg_catalogue_at(i), &hosted))
            continue;
        run_trial(&trial, &hosted, 0, TG_COUNT(ways));
        assert_string_equal(trial.broken, "");
        assert_true(trial.twice > 0);
    }
}

/* The controls: each plants a bug in a copy of a driver, and the trial must find it. */

static struct {
    const struct tg_driver *sound;
    struct trial trial;
    struct tg_ports ports;
} planted;

static enum tg_reason resend_the_debit(struct tg_tap *tap)
{
    struct tg_field *field = &planted.trial.home.fields[PASSENGER_CARD];
    const struct tg_driver *sound = planted.sound;
    enum tg_reason reason = sound->commit(tap);

    if (reason != TG_REASON_CARD_LOST)
        return reason;
    field->torn = false;
    if (!sound->detect(tap) && !sound->read(tap) && !sound->prepare(tap))
        reason = sound->commit(tap);
    field->torn = true;
    return reason;
}

static enum tg_status journal_but_intents(struct tg_ports *ports, const struct tg_entry *entries,
                                          size_t count, struct tg_error *error)
{
    return entries->step == TG_STEP_INTENT ? TG_OK
                                           : planted.ports.journal(ports, entries, count, error);
}

static enum tg_reason skip_the_intent(struct tg_tap *tap)
{
    if (tap->ports->journal != journal_but_intents)
        planted.ports = *tap->ports;
    tap->ports->journal = journal_but_intents;
    return planted.sound->prepare(tap);
}

static const char *broken_by(const struct tg_system *system, const struct tg_driver *faulty)
{
    planted.sound = system->driver;
    planted.trial = (struct trial){ .driver = faulty, .operation = debit };
    run_trial(&planted.trial, system, 0, 1);
    return planted.trial.broken;
}

TEST(a_debit_that_is_sent_again_is_caught)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        struct tg_driver faulty = *tg_catalogue_at(i)->driver;

        faulty.commit = resend_the_debit;
        assert_contains(broken_by(tg_catalogue_at(i), &faulty), "journal and card agree");
    }
}

TEST(a_skipped_intent_is_caught)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        struct tg_driver faulty = *tg_catalogue_at(i)->driver;

        faulty.prepare = skip_the_intent;
        assert_contains(broken_by(tg_catalogue_at(i), &faulty), "the intent is journalled");
    }
}

int main(void)
{
    struct CMUnitTest tests[3 + TG_SCHEMES_MAX] = {
        cmocka_unit_test(no_tear_loses_money_on_a_javacard),
        cmocka_unit_test(a_debit_that_is_sent_again_is_caught),
        cmocka_unit_test(a_skipped_intent_is_caught),
    };
    struct tg_system systems[TG_SCHEMES_MAX];
    size_t count = 0;

    for (; tg_catalogue_at(count); count++) {
        systems[count] = *tg_catalogue_at(count);
        tests[3 + count] =
            (struct CMUnitTest)cmocka_unit_test_prestate(no_tear_loses_money, &systems[count]);
    }
    return _cmocka_run_group_tests("tears", tests, 3 + count, NULL, NULL);
}
