/* demo: one card's morning at a throwaway site, through the same code as every other command. */
#include <ftw.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <strings.h>

#include "cardside/field.h"
#include "cli/bench/page.h"
#include "cli/commands/commands.h"
#include "cli/commands/demo_javacard.h"
#include "cli/commands/demo_story.h"
#include "cli/options.h"
#include "cli/site/create.h"
#include "cli/site/javacard.h"
#include "cli/site/list.h"
#include "cli/transaction.h"
#include "core/hex.h"
#include "terminal/replay.h"
#include "terminal/statement.h"
#include "txnlog/verify.h"

#define OPENING_TIME "2026-01-05T08:00:00"
#define CARD_NUMBER "1000000000000001"

enum {
    TOP_UP = 1000, /* minor units */
    VALID_DAYS = 365,
};

struct demo {
    const struct cli_call *call;
    const struct tg_system *system;
    bool brief;  /* the story runs untold, and gets one line */
    bool hosted; /* the purse is an application on a javacard */
    struct tg_site *site;
    struct tg_link *card;
    int64_t transactions;
    bool rolled_back; /* a torn transaction had no effect */
    int64_t moved;    /* by all that the journal now shows as approved */
    char balance[TG_MONEY_TEXT_SIZE + TG_CURRENCY_SIZE]; /* as the card gave it in the end */
};

static const struct cli_scene scenes[] = {
    { 0, "The ticket office tops it up.", TG_KIND_CREDIT, .amount = TOP_UP,
      .outcome = TG_APPROVED },
    { 300, "A ride. The gate opens once the SAM has verified the card.", TG_KIND_TAP,
      .outcome = TG_APPROVED, .pays = true },
    { 5, "The card is handed back over the gate to a friend.", TG_KIND_TAP, .outcome = TG_DECLINED,
      .reason = TG_REASON_PASSBACK },
    { 3600, "Another ride, but the card is pulled away just as it pays.", TG_KIND_TAP, .torn = true,
      .loss = TG_LOSE_ANSWER, .outcome = TG_IN_DOUBT, .reason = TG_REASON_CARD_LOST, .pays = true },
    { 3, "It comes back, proves that it paid, and is not charged twice.", TG_KIND_TAP,
      .outcome = TG_APPROVED, .settles = 1 },
};

/* With --json, standard output has the transactions alone. */
static void tell(const struct demo *demo, const char *format, ...) TG_PRINTF(2);
static void tell(const struct demo *demo, const char *format, ...)
{
    char line[2 * CLI_VERDICT_SIZE];
    va_list arguments;

    if (demo->brief)
        return;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    (demo->call->json ? cli_aside : cli_say)("%s", line);
}

static enum tg_status expect(bool as_told, const char *what, struct tg_error *error)
{
    if (as_told)
        return TG_OK;
    tg_fail(error, TG_ERR_CHECK, "the demo did not go as told: %s", what);
    return tg_error_advise(error, "this is a fault in tapgate; --trace shows each exchange");
}

static enum tg_status watch(const struct demo *demo, struct tg_link **link, struct tg_error *error)
{
    return demo->call->source.wrap ? demo->call->source.wrap(link, "card", error) : TG_OK;
}

/* `scheme` is NULL for all of them, and must outlive the plan. */
static struct tg_site_plan plan_site(const struct cli_call *call, const char *folder,
                                     const char *const *scheme)
{
    static const char *const settings[] = { "terminal.timezone=UTC" };

    return (struct tg_site_plan){
        .folder = folder,
        .schemes = scheme,
        .scheme_count = scheme ? 1 : 0,
        .overrides = { settings, TG_COUNT(settings) },
        .at = call->source.at ? call->source.at : OPENING_TIME,
        .wrap = call->source.wrap,
    };
}

static enum tg_status hold_ceremony(struct demo *demo, const char *folder, struct tg_error *error)
{
    const struct tg_issuer *issuer = demo->system->issuer;
    const struct tg_site_plan plan = plan_site(demo->call, folder, &issuer->scheme->name);
    struct tg_list roles = { 0 };

    if (tg_site_create(&plan, &demo->site, error) != TG_OK)
        return error->status;
    for (size_t i = 0; i < issuer->role_count; i++)
        tg_list_add(&roles, "%s", tg_role_name(issuer->roles[i]));
    tell(demo, "tapgate: the %s scheme, on virtual chips that speak real APDUs",
         issuer->scheme->name);
    tell(demo, "%s", "");
    tell(demo, "Keys      Fresh master keys go into %zu blank SAMs, through their own commands.",
         issuer->role_count);
    tell(demo, "          %s", roles.text);
    return TG_OK;
}

static enum tg_status install_purse(const struct demo *demo, struct tg_error *error)
{
    const char *kind = demo->system->card_kind->name;
    char text[TG_HEX_SIZE(GP_AID_MAX)];
    struct gp_aid aid;

    if (cli_demo_install(demo->call, demo->card, kind, &aid, error) != TG_OK)
        return error->status;
    tell(demo, "Install   A blank javacard proves its key, and then gets a purse over SCP02.");
    tell(demo, "          %s as %s; the factory's keys are replaced", kind,
         tg_hex_format(gp_aid_bytes(&aid), text, sizeof text));
    return TG_OK;
}

static enum tg_status issue_card(struct demo *demo, struct tg_error *error)
{
    const struct tg_issuer *issuer = demo->system->issuer;
    int64_t today = tg_time_day(tg_site_clock(demo->site)->setting.time);
    struct tg_card_order order = { CARD_NUMBER, today, today + VALID_DAYS, .autoload = 0 };
    struct tg_issuing issuing;
    struct tg_field field;
    struct tg_link *link = &field.link;
    char id[TG_CARD_ID_SIZE];
    char day[TG_TIME_TEXT_SIZE];
    struct tg_chip *chip = tg_chip_new(demo->hosted ? &tg_javacard_kind : demo->system->card_kind,
                                       TG_PROTOCOL_T1, tg_random_system(), NULL);

    if (!chip)
        return tg_fail_memory(error);
    demo->card = tg_chip_link(chip);
    if (demo->hosted && install_purse(demo, error) != TG_OK)
        return error->status;
    tg_field_init(&field, demo->card);
    if (issuer->check_order(&order, id, error) != TG_OK ||
        tg_site_issuing(demo->site, demo->system, &issuing, error) != TG_OK ||
        watch(demo, &link, error) != TG_OK)
        return error->status;
    enum tg_status status = issuer->issue_card(&issuing, link, &order, error);

    tg_link_close(link);
    if (status != TG_OK)
        return status;
    tell(demo, "Issue     A blank card gets keys of its own, in %zu exchanges.", field.exchanges);
    tell(demo, "          card %s, valid until %s", id, tg_day_format(order.last_day, day));
    tell(demo, "%s", "");
    return TG_OK;
}

static void tell_entry(const struct demo *demo, const struct tg_entry *entry, const char *when)
{
    char verdict[CLI_VERDICT_SIZE];

    tell(demo, "          #%" PRId64 " %s%s", entry->seq, when,
         cli_transaction_verdict(entry, verdict));
}

static enum tg_status play(struct demo *demo, const struct cli_scene *scene, struct tg_error *error)
{
    struct tg_time *now = &tg_site_clock(demo->site)->setting.time;
    int64_t fare = tg_site_config(demo->site)->rules.fares.flat;
    int64_t price = scene->kind == TG_KIND_TAP ? fare : scene->amount;
    struct tg_request request = { scene->kind, .amount = scene->amount };
    struct tg_terminal *terminal = NULL;
    struct tg_result result;
    struct tg_field field;
    struct tg_link *link = &field.link;

    now->ms += scene->wait * 1000;
    struct tg_civil clock = tg_civil_of(tg_time_wall(*now));

    tell(demo, "%02d:%02d:%02d  %s", clock.hour, clock.minute, clock.second, scene->story);
    tg_field_init(&field, demo->card);
    if (scene->torn)
        tg_field_tear_at_commit(&field, scene->loss);
    if (tg_site_terminal(demo->site, &terminal, error) != TG_OK ||
        watch(demo, &link, error) != TG_OK)
        return error->status;
    enum tg_status status = tg_terminal_run(terminal, link, &request, &result, error);

    tg_link_close(link);
    if (status == TG_OK && demo->call->json)
        status = cli_transaction_print(&result.entry, true, error);
    if (status != TG_OK)
        return status;
    for (size_t i = 0; i < result.settled_count; i++) {
        struct tg_entry settled = result.settled[i];

        tell_entry(demo, &settled, "is now ");
        demo->moved += settled.amount;
        demo->rolled_back |= settled.outcome == TG_DECLINED;
    }
    tell_entry(demo, &result.entry, "");
    demo->transactions++;
    demo->moved += result.entry.outcome == TG_APPROVED ? result.entry.amount : 0;
    return expect(result.entry.outcome == scene->outcome && result.entry.reason == scene->reason &&
                      result.entry.amount == (scene->pays ? -price : request.amount) &&
                      result.settled_count == scene->settles,
                  "that transaction should have ended otherwise", error);
}

static enum tg_status read_card(struct demo *demo, struct tg_error *error)
{
    const struct tg_rules *rules = &tg_site_config(demo->site)->rules;
    bool points = demo->system->driver->scheme->counts_points;
    int digits = points ? 0 : rules->digits;
    struct tg_statement_keys keys = { tg_site_sams(demo->site), NULL };
    struct tg_statement statement;
    struct tg_list history = { 0 };
    char amount[TG_MONEY_TEXT_SIZE];

    if (watch(demo, &demo->card, error) != TG_OK ||
        tg_statement_read_with(&keys, rules->schemes, 1, demo->card, &statement, error) != TG_OK)
        return error->status;
    for (size_t i = statement.history_count; i > 0; i--)
        tg_list_add(&history, "%s",
                    tg_money_format(statement.history[i - 1].amount, digits, amount));
    tell(demo, "%s", "");
    tell(demo, "Read      The card's own record agrees with the journal.");
    snprintf(demo->balance, sizeof demo->balance, "%s %s",
             tg_money_format(statement.balance, digits, amount),
             points ? TG_POINTS : rules->terminal.currency);
    tell(demo, "          balance %s%s%s", demo->balance, history.text[0] ? ", history " : "",
         history.text);
    return expect(statement.balance == demo->moved,
                  "the card's balance is not the sum of what was approved", error);
}

static void tell_difference(void *demo, const struct tg_recorded_tap *tap, const char *difference)
{
    if (difference)
        tell(demo, "          #%" PRId64 " differs: %s", tap->seq, difference);
}

static enum tg_status check_journal(struct demo *demo, struct tg_error *error)
{
    struct tg_replay replay = { .drivers = &demo->system->driver,
                                .driver_count = 1,
                                .report = tell_difference,
                                .context = demo };
    struct tg_verification chain;
    struct tg_journal *journal = NULL;

    if (tg_site_journal(demo->site, &journal, error) != TG_OK ||
        tg_journal_verify(journal, &chain, error) != TG_OK)
        return error->status;
    tell(demo, "Journal   Each intent was on disk before its money moved.");
    tell(demo, "          %" PRId64 " transactions in %" PRId64 " records, hash chain intact",
         chain.transactions, chain.records);
    tell(demo, "Replay    The engine runs them all again, with no card, SAM or key.");
    if (tg_replay_run(&replay, journal, &(struct tg_filter){ 0 }, error) != TG_OK)
        return error->status;
    tell(demo, "          %" PRId64 " replayed, %" PRId64 " different", replay.taps,
         replay.different);
    return expect(replay.taps == demo->transactions && replay.different == 0,
                  "the journal does not replay", error);
}

static enum tg_status tell_story(struct demo *demo, const char *folder, struct tg_error *error)
{
    struct cli_story story = demo->system->driver->scheme->counts_points
                                 ? cli_points_story
                                 : (struct cli_story){ scenes, TG_COUNT(scenes) };
    enum tg_status status = hold_ceremony(demo, folder, error);

    if (status == TG_OK)
        status = issue_card(demo, error);
    for (size_t i = 0; status == TG_OK && i < story.count; i++)
        status = play(demo, &story.scenes[i], error);
    if (status == TG_OK)
        status = read_card(demo, error);
    if (status == TG_OK)
        status = check_journal(demo, error);
    return status;
}

/* In RAM if possible: a ceremony syncs hundreds of times, which takes an SD card a while. */
static enum tg_status make_folder(char path[PATH_MAX], struct tg_error *error)
{
    const char *const parents[] = { getenv("TMPDIR"), "/dev/shm", "/tmp" };

    for (size_t i = 0; i < TG_COUNT(parents); i++)
        if (parents[i] && parents[i][0] &&
            snprintf(path, PATH_MAX, "%s/tapgate-demo-XXXXXX", parents[i]) < PATH_MAX &&
            mkdtemp(path))
            return TG_OK;
    tg_fail_errno(error, TG_ERR_STORAGE, "cannot make a temporary folder in /tmp");
    return tg_error_advise(error, "set TMPDIR to a folder that you may write to");
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status;
    (void)type;
    (void)walk;
    return remove(path);
}

/* `status` is that of the work done there, whose failure comes first. */
static enum tg_status remove_folder(const char *folder, enum tg_status status,
                                    struct tg_error *error)
{
    if (nftw(folder, remove_entry, 2, FTW_DEPTH | FTW_PHYS) != 0 && status == TG_OK)
        return tg_fail_errno(error, TG_ERR_STORAGE, "cannot remove %s", folder);
    return status;
}

static enum tg_status show(struct demo *demo, struct tg_error *error)
{
    char folder[PATH_MAX];

    if (make_folder(folder, error) != TG_OK)
        return error->status;
    enum tg_status status = tell_story(demo, folder, error);

    tg_link_close(demo->card);
    tg_site_close(demo->site);
    return remove_folder(folder, status, error);
}

static enum tg_status show_the_others(const struct demo *first, struct tg_error *error)
{
    tell(first, "%s", "");
    tell(first, "The other schemes, in short; `tapgate demo --scheme S` tells each story.");
    for (size_t i = 1; tg_catalogue_at(i); i++) {
        struct demo demo = { .call = first->call, .system = tg_catalogue_at(i), .brief = true };
        const char *name = demo.system->driver->scheme->name;

        if (show(&demo, error) != TG_OK)
            return tg_error_locate(error, "%s", name);
        tell(first, "%-9s balance %s after %" PRId64 " transactions%s, which all replay", name,
             demo.balance, demo.transactions, demo.rolled_back ? ", one rolled back" : "");
    }
    return TG_OK;
}

static enum tg_status show_hosted(const struct demo *first, struct tg_error *error)
{
    struct demo demo = {
        .call = first->call, .system = first->system, .brief = true, .hosted = true
    };

    if (show(&demo, error) != TG_OK)
        return tg_error_locate(error, "%s", tg_javacard_kind.name);
    tell(first, "%-9s balance %s on a %s purse, installed through GlobalPlatform",
         tg_javacard_kind.name, demo.balance, demo.system->driver->scheme->name);
    return TG_OK;
}

/* These signals are held, as for every command that runs to its end. */
static void await_signal(void)
{
    sigset_t endings;
    int caught = 0;

    sigemptyset(&endings);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGHUP);
    sigwait(&endings, &caught);
}

static enum tg_status serve_bench(const struct cli_call *call, const struct tg_site_plan *plan,
                                  struct tg_error *error)
{
    struct cli_bench_page page = { 0 };
    enum tg_status status = cli_bench_page_open(&page, plan, cli_option(call, "--display"), error);

    if (status == TG_OK && call->json)
        status = cli_json_print(json_pack("{ss}", "url", tg_server_url(page.server)), error);
    else if (status == TG_OK)
        cli_say("The bench is at %s until Ctrl-C.", tg_server_url(page.server));
    if (status == TG_OK)
        status = cli_output_flush(error);
    if (status == TG_OK)
        await_signal();
    cli_bench_page_close(&page);
    return status;
}

static enum tg_status show_bench(const struct cli_call *call, const char *scheme,
                                 struct tg_error *error)
{
    const struct tg_system *system = NULL;
    char folder[PATH_MAX];

    if ((scheme && tg_catalogue_choose(scheme, &system, error) != TG_OK) ||
        make_folder(folder, error) != TG_OK)
        return error->status;
    const struct tg_site_plan plan =
        plan_site(call, folder, system ? &system->driver->scheme->name : NULL);

    return remove_folder(folder, serve_bench(call, &plan, error), error);
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    struct demo demo = { .call = call, .system = tg_catalogue_at(0) };
    const char *scheme = cli_option(call, "--scheme");

    if (call->card || call->source.config || call->source.overrides.count > 0)
        return cli_misuse(
            call, error,
            "the demo has its own site and card: it takes no --card, --config or --set");
    if (cli_option(call, "--display"))
        return show_bench(call, scheme, error);
    demo.hosted = scheme && strcasecmp(scheme, tg_javacard_kind.name) == 0;
    if ((scheme && !demo.hosted && tg_catalogue_choose(scheme, &demo.system, error) != TG_OK) ||
        show(&demo, error) != TG_OK || (!scheme && show_the_others(&demo, error) != TG_OK) ||
        (!scheme && show_hosted(&demo, error) != TG_OK))
        return error->status;
    tell(&demo, "%s", "");
    tell(&demo, "See every APDU with `tapgate demo --trace`, or start with `tapgate init site`.");
    return TG_OK;
}

static const struct cli_option options[] = {
    { "--scheme", "S", "Only this scheme, or javacard; default all", false },
    { "--display", "ADDRESS:PORT", "Serve a bench of cards to tap in a browser", false },
    { 0 },
};

const struct cli_command cli_demo = {
    .name = "demo",
    .usage = "[--scheme S] [--display ADDRESS:PORT]",
    .options = options,
    .summary = "Tell the whole story on virtual chips",
    .details = "It needs no site, and leaves nothing behind.\n",
    .examples = "tapgate demo\n"
                "tapgate demo --display 8080\n"
                "tapgate demo --trace 2>&1 | less\n",
    .runs_to_its_end = true,
    .run = run,
};
