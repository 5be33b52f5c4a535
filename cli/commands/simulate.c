/* simulate: a new site, and virtual passengers or a tap log sent through it. */
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/site/create.h"
#include "cli/site/draft.h"
#include "simulation/crowd.h"
#include "simulation/taplog.h"

#define OPENING_TIME "2026-01-05T06:00:00"

enum {
    TAPS_MAX = 10000000,
    RATE_DIGITS = 6, /* TG_SIM_CERTAIN is ten to this */
    BAR_WIDTH = 40,
    SETTING_SIZE = 48,
};

struct job {
    struct cli_call *call;
    const char *schemes[CLI_OPTIONS_MAX];
    /* Our defaults, then what --set gives, then room for a gate's number. */
    const char *settings[2 + CLI_OPTIONS_MAX + 1];
    char zone[SETTING_SIZE], currency[SETTING_SIZE];
    struct tg_site_plan plan;
    struct tg_config draft; /* the first site as it will be */
    struct tg_site *sites[TG_SIM_GATES_MAX];
    struct tg_sim_setup setup;
    struct tg_sim_crowd crowd;
    struct tg_taplog *log; /* in place of the crowd */
    struct tg_sim_summary summary;
    bool shows_bar, interrupted;
    int percent;
};

static enum tg_status parse_rate(const char *text, uint32_t *rate, struct tg_error *error)
{
    int64_t parts = 0;

    if (text && (tg_money_parse(text, RATE_DIGITS, &parts, error) != TG_OK || parts < 0 ||
                 parts > TG_SIM_CERTAIN)) {
        tg_fail(error, TG_ERR_INPUT, "--faults cannot be \"%.40s\"", text);
        return tg_error_advise(
            error, "give a share from 0 to 1, such as 0.05, with up to %d decimals", RATE_DIGITS);
    }
    *rate = (uint32_t)parts;
    return TG_OK;
}

static enum tg_status parse_options(struct job *job, struct tg_error *error)
{
    const struct cli_call *call = job->call;
    bool from = cli_option(call, "--from") != NULL;
    int64_t seed = 1, gates = 1;

    if (from == (cli_option(call, "--taps") != NULL))
        return cli_misuse(call, error, "simulate needs either --taps N or --from FILE");
    if (from && (cli_option(call, "--faults") || cli_option(call, "--gates") || call->source.at))
        return cli_misuse(call, error,
                          "--from runs each row as it is: it takes no --faults, --gates or --at");
    if (cli_option_number(call, "--taps", 1, TAPS_MAX, &job->crowd.taps, error) != TG_OK ||
        cli_option_number(call, "--seed", 0, INT64_MAX, &seed, error) != TG_OK ||
        cli_option_number(call, "--gates", 1, TG_SIM_GATES_MAX, &gates, error) != TG_OK)
        return error->status;
    job->setup.seed = (uint64_t)seed;
    job->setup.gate_count = (size_t)gates;
    return parse_rate(cli_option(call, "--faults"), &job->crowd.fault_rate, error);
}

/* All that can be wrong with the input is found here, before anything is made. */
static enum tg_status make_plan(struct job *job, struct tg_error *error)
{
    const struct cli_call *call = job->call;
    const char *from = cli_option(call, "--from");
    struct tg_taplog_hints hints = { 0 };
    struct tg_site_plan *plan = &job->plan;

    if (from && tg_taplog_survey(from, &hints, error) != TG_OK)
        return error->status;
    *plan = (struct tg_site_plan){
        .schemes = job->schemes,
        .scheme_count = cli_option_values(call, "--scheme", job->schemes),
        .overrides = { job->settings, 0 },
        .at = call->source.at ? call->source.at : OPENING_TIME,
        .seed = &job->setup.seed,
    };
    snprintf(job->zone, sizeof job->zone, "terminal.timezone=%s",
             hints.offset[0] ? hints.offset : "UTC");
    snprintf(job->currency, sizeof job->currency, "terminal.currency=%s", hints.currency);
    job->settings[plan->overrides.count++] = job->zone;
    if (hints.currency[0])
        job->settings[plan->overrides.count++] = job->currency;
    for (size_t i = 0; i < call->source.overrides.count; i++)
        job->settings[plan->overrides.count++] = call->source.overrides.items[i];
    if (tg_draft_make(&job->draft, plan->schemes, plan->scheme_count, plan->overrides,
                      tg_random_system(), error) != TG_OK)
        return error->status;
    if (!from)
        return TG_OK;
    if (tg_sim_counts_points(&job->draft.rules))
        return cli_misuse(call, error, "--from charges money, which a scheme of points cannot pay");
    return tg_taplog_read(from, job->draft.rules.terminal.currency, &job->draft.zone, &job->log,
                          error);
}

static enum tg_status make_gate(struct job *job, size_t index, struct tg_error *error)
{
    struct tg_site_plan plan = job->plan;
    char folder[PATH_MAX], id[SETTING_SIZE];

    plan.folder = job->call->arguments[0];
    if (index > 0) {
        snprintf(folder, sizeof folder, "%s/gate-%zu", plan.folder, index + 1);
        snprintf(id, sizeof id, "terminal.id=%" PRId64,
                 job->draft.rules.terminal.id + (int64_t)index);
        plan.folder = folder;
        job->settings[plan.overrides.count++] = id;
    }
    enum tg_status status = tg_site_create(&plan, &job->sites[index], error);
    struct tg_site *site = job->sites[index];

    job->settings[job->plan.overrides.count] = NULL;
    if (status == TG_OK)
        status = tg_site_load_tariff(site, error);
    if (status == TG_OK)
        job->setup.sites[index] =
            (struct tg_sim_site){ &tg_site_config(site)->rules, tg_site_journal_path(site),
                                  tg_site_sams(site) };
    return status;
}

static enum tg_status make_gates(struct job *job, struct tg_error *error)
{
    const struct tg_rules *rules = &job->draft.rules;

    if (rules->terminal.mode == TG_MODE_ENTRY || rules->fares.cap > 0 ||
        (!job->log && (rules->fares.gtfs[0] || (rules->terminal.mode == TG_MODE_EXIT &&
                                                rules->fares.incomplete != TG_AUTO)))) {
        tg_fail(error, TG_ERR_INPUT, "virtual passengers pay the flat fare at each tap");
        return tg_error_advise(error, "leave out terminal.mode, fares.cap and fares.gtfs; `replay "
                                      "--gtfs` prices the journal by a feed afterwards");
    }
    for (size_t i = 0; i < job->setup.gate_count; i++)
        if (make_gate(job, i, error) != TG_OK)
            return error->status;
    for (size_t i = 0; i < job->draft.rules.scheme_count; i++) {
        const struct tg_system *system =
            tg_catalogue_find(job->draft.rules.schemes[i].driver->scheme->name);
        struct tg_sim_scheme *scheme = &job->setup.schemes[i];

        scheme->issuer = system->issuer;
        scheme->card_kind = system->card_kind;
        if (tg_site_issuing(job->sites[0], system, &scheme->issuing, error) != TG_OK)
            return error->status;
    }
    job->setup.zone = &job->draft.zone;
    job->crowd.start_ms = tg_site_clock(job->sites[0])->setting.time.ms;
    return TG_OK;
}

/* Signals are held back, so that one ends the run between two taps with its files in order. */
static bool show_progress(void *context, int64_t done, int64_t total)
{
    struct job *job = context;
    int percent = (int)(100 * done / total);
    char bar[BAR_WIDTH + 1] = "";
    sigset_t pending;

    if (job->shows_bar && percent != job->percent) {
        memset(bar, '#', (size_t)(percent * BAR_WIDTH / 100));
        fprintf(stderr, "\r[%-*s] %3d%%", BAR_WIDTH, bar, percent);
        job->percent = percent;
    }
    sigpending(&pending);
    job->interrupted = done < total && !sigisemptyset(&pending);
    return !job->interrupted;
}

static const char *unit_of(const struct tg_rules *rules)
{
    return tg_sim_counts_points(rules) ? TG_POINTS : rules->terminal.currency;
}

static enum tg_status print_json(const struct job *job, struct tg_error *error)
{
    const struct tg_sim_summary *summary = &job->summary;
    const struct tg_sim_totals *totals = &summary->journals;
    const struct {
        const char *key;
        int64_t value;
    } numbers[] = {
        { "seed", (int64_t)job->setup.seed },
        { "gates", (int64_t)job->setup.gate_count },
        { "cards", summary->cards },
        { "taps", summary->taps },
        { "admitted", summary->admitted },
        { "cards_lost", summary->cards_lost },
        { "sams_lost", summary->sams_lost },
        { "power_cuts", summary->power_cuts },
        { "disk_failures", summary->disk_failures },
        { "transactions", totals->transactions },
        { "approved", totals->approved },
        { "declined", totals->declined },
        { "in_doubt", totals->in_doubt },
        { "charged", totals->charged },
        { "topped_up", totals->topped_up },
        { "given_back", totals->given_back },
        { "owed", totals->owed },
        { "doubts_paid", totals->doubts_paid },
        { "doubts_credited", totals->doubts_credited },
        { "on_cards", summary->on_cards },
    };
    json_t *object = json_object();

    for (size_t i = 0; i < TG_COUNT(numbers); i++)
        cli_json_set(&object, numbers[i].key, json_integer(numbers[i].value));
    cli_json_set(&object, "currency", cli_json_text(unit_of(&job->draft.rules)));
    return cli_json_print(object, error);
}

static void print_money(const struct job *job, const char *label, int64_t amount, const char *what)
{
    const struct tg_rules *rules = &job->draft.rules;
    char text[TG_MONEY_TEXT_SIZE];

    tg_money_format(amount, tg_sim_counts_points(rules) ? 0 : rules->digits, text);
    cli_say("%-8s %12s %s %s", label, text, unit_of(rules), what);
}

static void print_text(const struct job *job)
{
    const struct tg_sim_summary *summary = &job->summary;
    const struct tg_sim_totals *totals = &summary->journals;
    int64_t gates = (int64_t)job->setup.gate_count;

    cli_say("%" PRId64 " tap%s by %" PRId64 " card%s at %" PRId64 " gate%s, from seed %" PRIu64
            ": %" PRId64 " admitted.",
            summary->taps, cli_plural(summary->taps), summary->cards, cli_plural(summary->cards),
            gates, cli_plural(gates), job->setup.seed, summary->admitted);
    if (job->crowd.fault_rate > 0)
        cli_say("Faults   torn cards %" PRId64 ", lost SAM links %" PRId64 ", power cuts %" PRId64
                ", disk failures %" PRId64,
                summary->cards_lost, summary->sams_lost, summary->power_cuts,
                summary->disk_failures);
    cli_say("Journal  %" PRId64 " approved, %" PRId64 " declined, %" PRId64 " in doubt",
            totals->approved, totals->declined, totals->in_doubt);
    print_money(job, tg_sim_counts_points(&job->draft.rules) ? "Points" : "Money",
                totals->topped_up, "topped up");
    print_money(job, "", totals->charged, "charged");
    if (!job->log)
        print_money(job, "", totals->given_back, "refunded or cancelled");
    if (job->crowd.fault_rate > 0) {
        print_money(job, "", totals->doubts_paid, "paid in doubt");
        print_money(job, "", totals->doubts_credited, "credited in doubt");
        print_money(job, "", totals->owed, "of the charges listed as owed");
    }
    print_money(job, "", summary->on_cards, "left on the cards");
    cli_say("Every invariant held: journal and cards agree.");
    cli_say("The keys in %s follow from the seed, and are for simulation only.",
            job->call->arguments[0]);
}

static enum tg_status simulate(struct job *job, struct tg_error *error)
{
    const struct tg_sim_summary *summary = &job->summary;

    if (parse_options(job, error) != TG_OK || make_plan(job, error) != TG_OK ||
        make_gates(job, error) != TG_OK)
        return error->status;
    job->setup.progress = show_progress;
    job->setup.context = job;
    job->shows_bar = isatty(STDERR_FILENO);
    job->percent = -1;
    enum tg_status status = job->log
                                ? tg_taplog_run(&job->setup, job->log, &job->summary, error)
                                : tg_sim_crowd_run(&job->setup, &job->crowd, &job->summary, error);

    if (job->shows_bar)
        fputs("\r\033[K", stderr);
    if (status == TG_ERR_CHECK)
        tg_error_advise(error, "an invariant is broken; the same command repeats it, and "
                               "`log show SEQ` at that gate has the exchanges");
    if (status != TG_OK)
        return tg_error_locate(error, "seed %" PRIu64, job->setup.seed);
    if (!job->call->json)
        print_text(job);
    else if (print_json(job, error) != TG_OK)
        return error->status;
    if (job->interrupted)
        return tg_fail(error, TG_ERR_CHECK, "interrupted after %" PRId64 " taps", summary->taps);
    if (!job->log || summary->admitted == summary->taps)
        return TG_OK;
    tg_fail(error, TG_ERR_CHECK, "%" PRId64 " of the rows could not be charged",
            summary->taps - summary->admitted);
    return tg_error_advise(error, "`log list` gives each reason; --set can raise a SAM's limit");
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    struct job *job = calloc(1, sizeof *job);

    if (!job)
        return tg_fail_memory(error);
    job->call = call;
    enum tg_status status = simulate(job, error);

    for (size_t i = 0; i < TG_SIM_GATES_MAX; i++)
        tg_site_close(job->sites[i]);
    tg_taplog_free(job->log);
    tg_config_free(&job->draft);
    free(job);
    return status;
}

static const struct cli_option options[] = {
    { "--taps", "N", "How many passenger taps to make", false },
    { "--from", "FILE", "Run each row of a TIDES CSV as a debit", false },
    { "--scheme", "S", "A scheme to take; may be repeated; default all", true },
    { "--seed", "N", "Decides everything, the keys too; default 1", false },
    { "--faults", "RATE", "Share of transactions with a fault; default 0", false },
    { "--gates", "N", "DIR itself, then DIR/gate-2 and on; default 1", false },
    { 0 },
};

const struct cli_command cli_simulate = {
    .name = "simulate",
    .usage = "DIR --taps N | DIR --from FILE",
    .min_arguments = 1,
    .max_arguments = 1,
    .options = options,
    .lacks = { "--card", "--config", "--trace" },
    .summary = "Send virtual passengers, or a tap log, through a new site",
    .details = "DIR must be missing or empty. Its keys are for simulation only.\n"
               "It exits 1, naming the seed, if the journals and the cards ever disagree.\n",
    .examples = "tapgate simulate city --taps 10000 --faults 0.05 --gates 3\n"
                "tapgate simulate monday --from fare_transactions.csv\n",
    .runs_to_its_end = true,
    .run = run,
};
