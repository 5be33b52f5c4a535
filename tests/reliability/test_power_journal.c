/* Each write and sync of every scheme's operations is failed in each way that a disk fails. */
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "simulation/disk.h"
#include "tests/support/any_site.h"
#include "txnlog/store.h"
#include "txnlog/verify.h"

#define JOURNAL "cut.db"
#define PRODUCT "a product"

enum {
    SEEDS = 9,
    LATE = 600
};

struct scene {
    const char *name;
    struct tg_request request;
    bool torn_before; /* so the request is a recovery */
    enum tg_loss loss;
    int64_t wait;
    void (*interlude)(void); /* between two taps, in place of a request */
};

struct mishap {
    enum tg_disk_fault fault;
    uint64_t nth;
    uint64_t seed;
    bool cuts; /* the power, at the end if the fault has not */
};

struct account {
    int64_t approved, doubtful, doubts, owed;
};

static struct tg_error error;

static struct {
    struct any_site *site;
    struct gate *gate;
    /* What each trial starts from: a card that was topped up and charged, and its journal. */
    struct tg_link *first_card;
    struct any_sams first_sams;
    struct tg_span first_journal;
    bool careless; /* synchronous = NORMAL */
    struct tg_disk *disk;
    struct tg_link *card;
    struct any_sams sams;
} rig;

static enum tg_status start(void)
{
    struct gate *gate = rig.gate;
    enum tg_status status = tg_journal_open_on(tg_disk_vfs(rig.disk), JOURNAL, TG_JOURNAL_WRITE,
                                               &gate->journal, &error);

    if (status == TG_OK && rig.careless)
        status = tg_store_exec(gate->journal, "PRAGMA synchronous = NORMAL", &error);
    gate->parts.journal = gate->journal;
    return status == TG_OK ? tg_terminal_open(&gate->parts, &gate->terminal, &error) : status;
}

static void stop(void)
{
    tg_terminal_close(rig.gate->terminal);
    tg_journal_close(rig.gate->journal);
    rig.gate->terminal = NULL;
    rig.gate->journal = NULL;
}

static void power_up_sams(struct any_sams from)
{
    for (size_t role = 0; role < TG_ROLES; role++) {
        struct tg_link *sam = from.links[role] ? any_site_clone(rig.site, from.links[role]) : NULL;

        if (rig.sams.links[role])
            tg_link_close(rig.sams.links[role]);
        rig.sams.links[role] = sam;
    }
}

static void cut_power(void)
{
    tg_disk_power_off(rig.disk);
    stop();
    assert_ok(tg_disk_power_on(rig.disk, &error), &error);
    power_up_sams(rig.sams);
    rig.gate->clock.setting.boot++;
}

static void checkpoint(void)
{
    rig.gate->journal->wal_pages = INT_MAX; /* spares each trial a thousand pages of taps */
    tg_journal_rest(rig.gate->journal, &error);
}

static void restart(void)
{
    stop();
    start();
}

/* clang-format off */
#define A_TAP { .kind = TG_KIND_TAP }
/* clang-format on */

static const struct scene scenes[] = {
    { "tap", .request = A_TAP },
    { "debit", .request = { .kind = TG_KIND_DEBIT, .amount = 70 } },
    { "credit", .request = { .kind = TG_KIND_CREDIT, .amount = 500 } },
    { "cancel", .request = { .kind = TG_KIND_CANCEL } },
    { "update", .request = { .kind = TG_KIND_UPDATE,
                             .offset = 32,
                             .data = PRODUCT,
                             .size = sizeof PRODUCT } },
    { "recovery of a paid tap", A_TAP, .torn_before = true, .loss = TG_LOSE_ANSWER },
    { "recovery of an unpaid tap", A_TAP, .torn_before = true, .loss = TG_LOSE_COMMAND },
    { "late recovery", A_TAP, .torn_before = true, .loss = TG_LOSE_ANSWER, .wait = LATE },
    { "checkpoint", A_TAP, .interlude = checkpoint },
    { "restart", A_TAP, .interlude = restart },
};

static void remove_journal(void)
{
    remove(JOURNAL);
    remove(JOURNAL "-wal");
    remove(JOURNAL "-shm");
}

static void open_rig(const struct tg_system *system, bool careless)
{
    memset(&rig, 0, sizeof rig);
    rig.careless = careless;
    rig.site = any_site_new(system, 1, 1);
    rig.gate = any_site_gate(rig.site, 1);
    rig.first_card = any_site_card(rig.site, 1, 0);
    rig.first_sams = rig.site->terminals[0];
    assert_told(gate_run(rig.gate, rig.first_card, CREDIT(1200)), "approved 1200 1200");
    assert_told(gate_run(rig.gate, rig.first_card, DEBIT(200)), "approved -200 1000");
    gate_wait(rig.gate, LATE);
    stop();
    rig.first_journal = read_file(rig.gate->journal_path);
    remove(rig.gate->journal_path);
    rig.gate->parts.sams = any_sams_port(&rig.sams);
}

static void begin_trial(uint64_t seed)
{
    remove_journal();
    write_file(JOURNAL, rig.first_journal);
    assert_ok(tg_disk_new(seed, &rig.disk, &error), &error);
    rig.card = any_site_clone(rig.site, rig.first_card);
    power_up_sams(rig.first_sams);
    assert_ok(start(), &error);
}

static void end_trial(void)
{
    tg_disk_power_off(rig.disk);
    stop();
    tg_disk_free(rig.disk);
    tg_link_close(rig.card);
}

static void close_rig(void)
{
    begin_trial(0);
    gate_close(rig.gate);
    tg_disk_free(rig.disk);
    tg_link_close(rig.card);
    power_up_sams((struct any_sams){ 0 });
    any_site_free(rig.site);
}

static enum tg_status add_up(void *context, const struct tg_entry *entry, struct tg_error *unused)
{
    struct account *account = context;

    (void)unused;
    account->approved += entry->outcome == TG_APPROVED ? entry->amount + entry->autoload : 0;
    account->doubtful += entry->outcome == TG_IN_DOUBT ? entry->amount : 0;
    account->doubts += entry->outcome == TG_IN_DOUBT;
    account->owed += entry->owed;
    return TG_OK;
}

static struct account account_now(void)
{
    struct account account = { 0 };

    assert_ok(
        tg_journal_list(rig.gate->journal, &(struct tg_filter){ 0 }, add_up, &account, &error),
        &error);
    return account;
}

/* Declined, if the journal has no such row. */
static enum tg_outcome outcome_of(int64_t seq)
{
    return seq < tg_journal_next_seq(rig.gate->journal) ? gate_row(rig.gate, seq).outcome
                                                        : TG_DECLINED;
}

static bool has_product(void)
{
    struct tg_span memory = tg_chip_memory(tg_chip_of(rig.card));

    return memmem(memory.data, memory.size, PRODUCT, sizeof PRODUCT) != NULL;
}

/* What came of a scene, up to the mishap's end. */
struct take {
    int64_t seq;
    bool admitted;
    enum tg_reason reason;
    uint64_t operations;
    uint64_t faults;
};

static struct take act(const struct scene *scene, const struct mishap *mishap)
{
    struct gate *gate = rig.gate;

    if (scene->torn_before)
        assert_int_equal(gate_tear(gate, rig.card, scene->request, scene->loss)->outcome,
                         TG_IN_DOUBT);
    gate_wait(gate, scene->wait);
    struct take take = { .seq = tg_journal_next_seq(gate->journal) };

    if (!scene->interlude)
        tg_disk_plan(rig.disk, mishap->fault, mishap->nth);
    uint64_t before = tg_disk_counts(rig.disk).operations;

    tg_field_init(&gate->field, rig.card);
    take.admitted = tg_terminal_run(gate->terminal, &gate->field.link, &scene->request,
                                    &gate->result, &error) == TG_OK &&
                    gate->result.entry.outcome == TG_APPROVED;
    take.reason = gate->result.entry.reason;
    if (scene->interlude) {
        before = tg_disk_counts(rig.disk).operations;
        tg_disk_plan(rig.disk, mishap->fault, mishap->nth);
        scene->interlude();
    }
    take.operations = tg_disk_counts(rig.disk).operations - before;
    take.faults = tg_disk_counts(rig.disk).faults;
    if (mishap->cuts)
        cut_power();
    tg_disk_plan(rig.disk, TG_DISK_SOUND, 0);
    return take;
}

/* Each of these gives the promise that was broken, or NULL. */

static const char *judge_journal(void)
{
    static char difference[2048];
    struct tg_verification verification;

    if (tg_journal_verify(rig.gate->journal, &verification, &error) != TG_OK)
        return error.message;
    return gate_replay(rig.gate, difference) > 0 ? difference : NULL;
}

static const char *judge_aftermath(const struct take *take, const struct mishap *mishap)
{
    if (!rig.gate->terminal && start() != TG_OK)
        return error.message;
    struct account account = account_now();
    int64_t unexplained = gate_balance(rig.gate, rig.card) - account.approved;

    if (take->admitted && outcome_of(take->seq) != TG_APPROVED)
        return "admitted without a durable record";
    if (!take->admitted && !mishap->cuts && outcome_of(take->seq) == TG_APPROVED)
        return "turned away, yet recorded as admitted";
    if (unexplained != 0 && unexplained != account.doubtful)
        return "money moved without an intent";
    if (has_product() && outcome_of(take->seq) == TG_DECLINED)
        return "the card was updated without an intent";
    return NULL;
}

/* Whoever got nothing tries again, and must end up just as if the disk had been sound. */
static const char *judge_return(const struct scene *scene, const struct take *take,
                                const struct account *sound)
{
    struct tg_request request = outcome_of(take->seq) == TG_APPROVED ? DEBIT(0) : scene->request;

    if (gate_run(rig.gate, rig.card, request)->outcome != TG_APPROVED)
        return told(&rig.gate->result.entry);
    struct account account = account_now();

    if (account.doubts > 0 || account.approved != gate_balance(rig.gate, rig.card))
        return "journal and card disagree after the card came back";
    if (account.approved != sound->approved || account.owed != sound->owed)
        return "the holder paid another sum than with a sound disk";
    return judge_journal();
}

struct tally {
    unsigned trials;
    unsigned unrecorded; /* admissions, and movements of money, that the journal lost */
    unsigned unintended;
};

static void try(const struct scene *scene, struct mishap mishap, const struct account *sound,
                struct tally *tally)
{
    begin_trial(mishap.seed);
    struct take take = act(scene, &mishap);
    const char *broken = judge_aftermath(&take, &mishap);

    if (!broken)
        broken = judge_return(scene, &take, sound);
    end_trial();
    tally->trials += take.faults > 0 || mishap.cuts;
    tally->unrecorded += broken && strstr(broken, "without a durable record");
    tally->unintended += broken && strstr(broken, "without an intent");
    if (broken && !rig.careless)
        fail_msg("%s, %s, fault %d at operation %d, seed %d: %s", rig.gate->driver->scheme->name,
                 scene->name, (int)mishap.fault, (int)mishap.nth, (int)mishap.seed, broken);
}

static void try_scene(const struct scene *written, enum tg_disk_fault fault, struct tally *tally)
{
    struct scene adapted = *written;
    const struct scene *scene = &adapted;
    bool is_cut = fault == TG_DISK_POWER_CUT;

    if (scene->request.kind == TG_KIND_TAP && rig.gate->driver->scheme->counts_points)
        adapted.request = DEBIT(150);
    if (scene->request.offset + scene->request.size > rig.gate->driver->product_size)
        adapted.request.offset = 0;
    if (scene->request.size > rig.gate->driver->product_size)
        return;
    begin_trial(0);
    struct take take = act(scene, &(struct mishap){ .fault = TG_DISK_SOUND });
    struct account sound = account_now();

    end_trial();
    if (take.reason == TG_REASON_UNSUPPORTED)
        return;
    assert_true(take.admitted);
    assert_true(take.operations > 0);
    /* An error is tried with a cut and without. The last cut follows the last operation. */
    uint64_t variants = is_cut ? SEEDS : 2;

    for (uint64_t i = 0; i < (take.operations + is_cut) * variants; i += test_stride()) {
        uint64_t seed = (uint64_t)(written - scenes) * 1000 + i;

        try(scene, (struct mishap){ fault, i / variants + 1, seed, is_cut || i % 2 }, &sound,
            tally);
    }
}

static void try_everything(enum tg_disk_fault fault, const char *what)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        struct tally tally = { 0 };

        open_rig(tg_catalogue_at(i), false);
        for (size_t scene = 0; scene < TG_COUNT(scenes); scene++)
            try_scene(&scenes[scene], fault, &tally);
        print_message("%s: %u %s\n", rig.gate->driver->scheme->name, tally.trials, what);
        assert_true(tally.trials > 0);
        close_rig();
    }
}

TEST(no_power_cut_loses_money_or_a_record)
{
    try_everything(TG_DISK_POWER_CUT, "power cuts");
}

TEST(no_disk_error_loses_money_or_a_record)
{
    try_everything(TG_DISK_ERROR_ONCE, "single errors");
    try_everything(TG_DISK_ERROR_LASTING, "lasting errors");
}

TEST(no_full_disk_loses_money_or_a_record)
{
    try_everything(TG_DISK_FULL, "full disks");
}

TEST(control_the_same_cuts_lose_both_with_synchronous_normal)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        struct tally tally = { 0 };

        open_rig(tg_catalogue_at(i), true);
        for (size_t scene = 0; scene < TG_COUNT(scenes) && !(tally.unrecorded && tally.unintended);
             scene++)
            try_scene(&scenes[scene], TG_DISK_POWER_CUT, &tally);
        assert_true(tally.unintended > 0);
        /* Only the very last cut follows an admission, and a stride may step over it. */
        assert_true(tally.unrecorded > 0 || test_stride() > 1);
        close_rig();
    }
}

TEST(a_cut_while_a_journal_is_being_made_needs_no_repair)
{
    bool was_cut = true;

    for (uint64_t i = 0; was_cut; i += test_stride()) {
        struct tg_verification verification;
        struct tg_journal *journal;
        struct tg_disk *disk;

        remove_journal();
        assert_ok(tg_disk_new(i, &disk, &error), &error);
        tg_disk_plan(disk, TG_DISK_POWER_CUT, i / SEEDS + 1);
        tg_journal_open_on(tg_disk_vfs(disk), JOURNAL, TG_JOURNAL_WRITE, &journal, &error);
        tg_journal_close(journal);
        was_cut = tg_disk_is_off(disk);
        assert_true(was_cut || i / SEEDS > 10);
        assert_ok(tg_disk_power_on(disk, &error), &error);
        tg_disk_plan(disk, TG_DISK_SOUND, 0);
        assert_ok(
            tg_journal_open_on(tg_disk_vfs(disk), JOURNAL, TG_JOURNAL_WRITE, &journal, &error),
            &error);
        assert_ok(tg_journal_verify(journal, &verification, &error), &error);
        tg_journal_close(journal);
        tg_disk_free(disk);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(no_power_cut_loses_money_or_a_record),
        scratch_test(no_disk_error_loses_money_or_a_record),
        scratch_test(no_full_disk_loses_money_or_a_record),
        scratch_test(control_the_same_cuts_lose_both_with_synchronous_normal),
        scratch_test(a_cut_while_a_journal_is_being_made_needs_no_repair),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
