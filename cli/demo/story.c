#include "cli/demo/story.h"

#include <inttypes.h>
#include <stdarg.h>

#include "cli/demo/javacard.h"
#include "cli/demo/scenes.h"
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
    VALID_DAYS = 365,
};

void cli_story_say(const struct cli_story *story, const char *format, ...)
{
    char line[2 * CLI_VERDICT_SIZE];
    va_list arguments;

    if (story->brief)
        return;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    (story->call->json ? cli_aside : cli_say)("%s", line);
}

static enum tg_status expect(bool as_told, const char *what, struct tg_error *error)
{
    if (as_told)
        return TG_OK;
    tg_fail(error, TG_ERR_CHECK, "the demo did not go as told: %s", what);
    return tg_error_advise(error, "this is a fault in tapgate; --trace shows each exchange");
}

static enum tg_status watch(const struct cli_story *story, struct tg_link **link,
                            struct tg_error *error)
{
    return story->call->source.wrap ? story->call->source.wrap(link, "card", error) : TG_OK;
}

struct tg_site_plan cli_story_plan(const struct cli_call *call, const char *folder,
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

static enum tg_status hold_ceremony(struct cli_story *story, const char *folder,
                                    struct tg_error *error)
{
    const struct tg_issuer *issuer = story->system->issuer;
    const struct tg_site_plan plan = cli_story_plan(story->call, folder, &issuer->scheme->name);
    struct tg_list roles = { 0 };

    if (tg_site_create(&plan, &story->site, error) != TG_OK)
        return error->status;
    for (size_t i = 0; i < issuer->role_count; i++)
        tg_list_add(&roles, "%s", tg_role_name(issuer->roles[i]));
    cli_story_say(story, "tapgate: the %s scheme, on virtual chips that speak real APDUs",
                  issuer->scheme->name);
    cli_story_say(story, "%s", "");
    cli_story_say(story,
                  "Keys      Fresh master keys go into %zu blank SAMs, through their own commands.",
                  issuer->role_count);
    cli_story_say(story, "          %s", roles.text);
    return TG_OK;
}

static enum tg_status install_purse(const struct cli_story *story, struct tg_error *error)
{
    const char *kind = story->system->card_kind->name;
    char text[TG_HEX_SIZE(GP_AID_MAX)];
    struct gp_aid aid;

    if (cli_demo_install(story->call, story->card, kind, &aid, error) != TG_OK)
        return error->status;
    cli_story_say(story,
                  "Install   A blank javacard proves its key, and then gets a purse over SCP02.");
    cli_story_say(story, "          %s as %s; the factory's keys are replaced", kind,
                  tg_hex_format(gp_aid_bytes(&aid), text, sizeof text));
    return TG_OK;
}

static enum tg_status issue_card(struct cli_story *story, struct tg_error *error)
{
    const struct tg_issuer *issuer = story->system->issuer;
    int64_t today = tg_time_day(tg_site_clock(story->site)->setting.time);
    struct tg_card_order order = { CARD_NUMBER, today, today + VALID_DAYS, .autoload = 0 };
    struct tg_issuing issuing;
    struct tg_field field;
    struct tg_link *link = &field.link;
    char id[TG_CARD_ID_SIZE];
    char day[TG_TIME_TEXT_SIZE];
    struct tg_chip *chip = tg_chip_new(story->hosted ? &tg_javacard_kind : story->system->card_kind,
                                       TG_PROTOCOL_T1, tg_random_system(), NULL);

    if (!chip)
        return tg_fail_memory(error);
    story->card = tg_chip_link(chip);
    if (story->hosted && install_purse(story, error) != TG_OK)
        return error->status;
    tg_field_init(&field, story->card);
    if (issuer->check_order(&order, id, error) != TG_OK ||
        tg_site_issuing(story->site, story->system, &issuing, error) != TG_OK ||
        watch(story, &link, error) != TG_OK)
        return error->status;
    enum tg_status status = issuer->issue_card(&issuing, link, &order, error);

    tg_link_close(link);
    if (status != TG_OK)
        return status;
    cli_story_say(story, "Issue     A blank card gets keys of its own, in %zu exchanges.",
                  field.exchanges);
    cli_story_say(story, "          card %s, valid until %s", id,
                  tg_day_format(order.last_day, day));
    cli_story_say(story, "%s", "");
    return TG_OK;
}

static void tell_entry(const struct cli_story *story, const struct tg_entry *entry,
                       const char *when)
{
    char verdict[CLI_VERDICT_SIZE];

    cli_story_say(story, "          #%" PRId64 " %s%s", entry->seq, when,
                  cli_transaction_verdict(entry, verdict));
}

static enum tg_status play(struct cli_story *story, const struct cli_scene *scene,
                           struct tg_error *error)
{
    struct tg_time *now = &tg_site_clock(story->site)->setting.time;
    int64_t fare = tg_site_config(story->site)->rules.fares.flat;
    int64_t price = scene->kind == TG_KIND_TAP ? fare : scene->amount;
    struct tg_request request = { scene->kind, .amount = scene->amount };
    struct tg_terminal *terminal = NULL;
    struct tg_result result;
    struct tg_field field;
    struct tg_link *link = &field.link;

    now->ms += scene->wait * 1000;
    struct tg_civil clock = tg_civil_of(tg_time_wall(*now));

    cli_story_say(story, "%02d:%02d:%02d  %s", clock.hour, clock.minute, clock.second,
                  scene->caption);
    tg_field_init(&field, story->card);
    if (scene->torn)
        tg_field_tear_at_commit(&field, scene->loss);
    if (tg_site_terminal(story->site, &terminal, error) != TG_OK ||
        watch(story, &link, error) != TG_OK)
        return error->status;
    enum tg_status status = tg_terminal_run(terminal, link, &request, &result, error);

    tg_link_close(link);
    if (status == TG_OK && story->call->json)
        status = cli_transaction_print(&result.entry, true, error);
    if (status != TG_OK)
        return status;
    for (size_t i = 0; i < result.settled_count; i++) {
        struct tg_entry settled = result.settled[i];

        tell_entry(story, &settled, "is now ");
        story->moved += settled.amount;
        story->rolled_back |= settled.outcome == TG_DECLINED;
    }
    tell_entry(story, &result.entry, "");
    story->transactions++;
    story->moved += result.entry.outcome == TG_APPROVED ? result.entry.amount : 0;
    return expect(result.entry.outcome == scene->outcome && result.entry.reason == scene->reason &&
                      result.entry.amount == (scene->pays ? -price : request.amount) &&
                      result.settled_count == scene->settles,
                  "that transaction should have ended otherwise", error);
}

static enum tg_status read_card(struct cli_story *story, struct tg_error *error)
{
    const struct tg_rules *rules = &tg_site_config(story->site)->rules;
    bool points = story->system->driver->scheme->counts_points;
    int digits = points ? 0 : rules->digits;
    struct tg_statement_keys keys = { tg_site_sams(story->site), NULL };
    struct tg_statement statement;
    struct tg_list history = { 0 };
    char amount[TG_MONEY_TEXT_SIZE];

    if (watch(story, &story->card, error) != TG_OK ||
        tg_statement_read_with(&keys, rules->schemes, 1, story->card, &statement, error) != TG_OK)
        return error->status;
    for (size_t i = statement.history_count; i > 0; i--)
        tg_list_add(&history, "%s",
                    tg_money_format(statement.history[i - 1].amount, digits, amount));
    cli_story_say(story, "%s", "");
    cli_story_say(story, "Read      The card's own record agrees with the journal.");
    snprintf(story->balance, sizeof story->balance, "%s %s",
             tg_money_format(statement.balance, digits, amount),
             points ? TG_POINTS : rules->terminal.currency);
    cli_story_say(story, "          balance %s%s%s", story->balance,
                  history.text[0] ? ", history " : "", history.text);
    return expect(statement.balance == story->moved,
                  "the card's balance is not the sum of what was approved", error);
}

static void tell_difference(void *story, const struct tg_recorded_tap *tap, const char *difference)
{
    if (difference)
        cli_story_say(story, "          #%" PRId64 " differs: %s", tap->seq, difference);
}

static enum tg_status check_journal(struct cli_story *story, struct tg_error *error)
{
    struct tg_replay replay = { .drivers = &story->system->driver,
                                .driver_count = 1,
                                .report = tell_difference,
                                .context = story };
    struct tg_verification chain;
    struct tg_journal *journal = NULL;

    if (tg_site_journal(story->site, &journal, error) != TG_OK ||
        tg_journal_verify(journal, &chain, error) != TG_OK)
        return error->status;
    cli_story_say(story, "Journal   Each intent was on disk before its money moved.");
    cli_story_say(story,
                  "          %" PRId64 " transactions in %" PRId64 " records, hash chain intact",
                  chain.transactions, chain.records);
    cli_story_say(story, "Replay    The engine runs them all again, with no card, SAM or key.");
    if (tg_replay_run(&replay, journal, &(struct tg_filter){ 0 }, error) != TG_OK)
        return error->status;
    cli_story_say(story, "          %" PRId64 " replayed, %" PRId64 " different", replay.taps,
                  replay.different);
    return expect(replay.taps == story->transactions && replay.different == 0,
                  "the journal does not replay", error);
}

static enum tg_status play_all(struct cli_story *story, struct tg_error *error)
{
    struct cli_scenes scenes = cli_scenes_of(story->system->driver->scheme);

    for (size_t i = 0; i < scenes.count; i++)
        if (play(story, &scenes.items[i], error) != TG_OK)
            return error->status;
    return TG_OK;
}

enum tg_status cli_story_tell(struct cli_story *story, const char *folder, struct tg_error *error)
{
    enum tg_status status = hold_ceremony(story, folder, error);

    if (status == TG_OK)
        status = issue_card(story, error);
    if (status == TG_OK)
        status = play_all(story, error);
    if (status == TG_OK)
        status = read_card(story, error);
    if (status == TG_OK)
        status = check_journal(story, error);
    tg_link_close(story->card);
    tg_site_close(story->site);
    return status;
}
