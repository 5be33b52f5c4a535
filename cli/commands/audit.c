/* audit: the journals against what the cards signed. */
#include "issuer/audit.h"

#include <inttypes.h>
#include <sys/stat.h>

#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"

/* A line that is lost shows when standard output is flushed. */
static void print_finding(void *context, const struct tg_finding *finding)
{
    const struct cli_call *call = context;
    const char *name = tg_finding_name(finding->kind);
    struct tg_error ignored;

    if (call->json)
        cli_json_print(
            json_pack("{sssosososo}", "finding", name, "journal", cli_json_text(finding->journal),
                      "seq", finding->seq ? json_integer(finding->seq) : json_null(), "card",
                      cli_json_text(finding->card), "detail", cli_json_text(finding->detail)),
            &ignored);
    else if (finding->kind == TG_FINDING_ALTERED)
        cli_say("%-9s  %s", name, finding->detail);
    else
        cli_say("%-9s  %s #%" PRId64 ", card %s: %s", name, finding->journal, finding->seq,
                finding->card[0] ? finding->card : "-", finding->detail);
}

static bool is_same_file(const char *first, const char *second)
{
    struct stat a, b;

    return stat(first, &a) == 0 && stat(second, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

/* The site's own comes first. One that is named twice, as by a wildcard, is taken once. */
static size_t gather_journals(const struct cli_call *call, const char **paths)
{
    size_t count = 0;

    paths[count++] = tg_site_journal_path(call->site);
    for (size_t i = 0; i < call->argument_count; i++) {
        size_t k = 0;

        while (k < count && !is_same_file(paths[k], call->arguments[i]))
            k++;
        if (k == count)
            paths[count++] = call->arguments[i];
    }
    return count;
}

static enum tg_status gather_keys(struct tg_site *site, struct tg_audit *audit,
                                  struct tg_error *error)
{
    const struct tg_rules *rules = &tg_site_config(site)->rules;

    for (size_t i = 0; i < rules->scheme_count; i++) {
        const struct tg_system *system = tg_catalogue_find(rules->schemes[i].driver->scheme->name);

        audit->schemes[i].issuer = system->issuer;
        if (tg_site_issuing(site, system, &audit->schemes[i].site, error) != TG_OK)
            return error->status;
    }
    audit->scheme_count = rules->scheme_count;
    return TG_OK;
}

static bool passes(const struct tg_audit *audit, bool allows_gaps)
{
    for (enum tg_finding_kind kind = 0; kind < TG_FINDING_KINDS; kind++)
        if (audit->findings[kind] > 0 && kind != TG_FINDING_UNPROVED &&
            !(kind == TG_FINDING_GAP && allows_gaps))
            return false;
    return true;
}

static enum tg_status print_json(const struct tg_audit *audit, bool passed, struct tg_error *error)
{
    json_t *object = json_pack(
        "{sbsIsIsIsIsI}", "passed", passed, "journals", (json_int_t)audit->journal_count,
        "transactions", (json_int_t)audit->transactions, "proved", (json_int_t)audit->proved,
        "in_doubt", (json_int_t)audit->in_doubt, "without_money", (json_int_t)audit->without_money);

    cli_json_set(&object, "pruned", json_integer(audit->pruned));
    for (enum tg_finding_kind kind = 0; kind < TG_FINDING_KINDS; kind++)
        cli_json_set(&object, tg_finding_name(kind), json_integer(audit->findings[kind]));
    return cli_json_print(object, error);
}

static void print_text(const struct tg_audit *audit, bool passed)
{
    const int64_t *found = audit->findings;

    cli_say("Audited %" PRId64 " transaction%s in %zu journal%s: %" PRId64 " proved, %" PRId64
            " unproved, %" PRId64 " in doubt, %" PRId64 " without money.",
            audit->transactions, cli_plural(audit->transactions), audit->journal_count,
            cli_plural((int64_t)audit->journal_count), audit->proved, found[TG_FINDING_UNPROVED],
            audit->in_doubt, audit->without_money);
    if (audit->pruned > 0)
        cli_say("Pruned: %" PRId64 " more. Gaps that they may explain are not reported.",
                audit->pruned);
    cli_say("%s: %" PRId64 " altered, %" PRId64 " forged, %" PRId64 " duplicate%s, %" PRId64
            " jump%s, %" PRId64 " gap%s.",
            passed ? "Passed" : "Failed", found[TG_FINDING_ALTERED], found[TG_FINDING_FORGED],
            found[TG_FINDING_DUPLICATE], cli_plural(found[TG_FINDING_DUPLICATE]),
            found[TG_FINDING_JUMP], cli_plural(found[TG_FINDING_JUMP]), found[TG_FINDING_GAP],
            cli_plural(found[TG_FINDING_GAP]));
    if (found[TG_FINDING_FORGED] > 0 && audit->proved == 0)
        cli_aside("tapgate: note: no receipt at all is valid; is keys.ini that of these cards?");
    else if (!passed && passes(audit, true))
        cli_aside("tapgate: note: cards that were also used elsewhere leave gaps; name those "
                  "terminals' journals too, or give --allow-gaps");
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    const char *paths[1 + CLI_ARGUMENTS_MAX];
    struct tg_audit audit = { .journals = paths, .report = print_finding, .context = call };

    audit.journal_count = gather_journals(call, paths);
    if (gather_keys(call->site, &audit, error) != TG_OK || tg_audit_run(&audit, error) != TG_OK)
        return error->status;
    bool passed = passes(&audit, cli_option(call, "--allow-gaps") != NULL);

    call->verdict = passed ? CLI_EXIT_DONE : CLI_EXIT_DECLINED;
    if (call->json)
        return print_json(&audit, passed, error);
    print_text(&audit, passed);
    return TG_OK;
}

static const struct cli_option options[] = {
    { "--allow-gaps", NULL, "Pass although cards were also used elsewhere", false },
    { 0 },
};

const struct cli_command cli_audit = {
    .name = "audit",
    .usage = "[JOURNAL]... [--allow-gaps]",
    .max_arguments = CLI_ARGUMENTS_MAX,
    .options = options,
    .lacks = { "--card" },
    .summary = "Check every receipt with the keys, and every card's counters",
    .details = "This reads keys.ini, the site's journal, and those of other terminals that you\n"
               "name. It fails on an altered journal, a forged or duplicate row, a jump in a\n"
               "card's balance, and a gap in a card's counter.\n",
    .examples = "tapgate audit\n"
                "tapgate audit --allow-gaps --json\n",
    .needs = CLI_NEEDS_SITE,
    .run = run,
};
