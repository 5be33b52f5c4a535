/* The commands that issue, inspect and maintain SAMs. */
#include <inttypes.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/prompt.h"

#define ROLE_OPTION "--role", "ROLE", "debit, credit, product, perso or master", false
#define SCHEME_OPTION "--scheme", "S", "May be left out at a site with one scheme", false

struct sam {
    const struct tg_system *system;
    const char *role; /* NULL for one named by --card */
    struct tg_link *link;
};

typedef enum tg_status sam_visitor(struct cli_call *call, const struct sam *sam,
                                   struct tg_error *error);

/* TG_ROLES if --role was not given. */
static enum tg_status read_role(const struct cli_call *call, enum tg_role *role,
                                struct tg_error *error)
{
    const char *name = cli_option(call, "--role");
    const char *names[TG_ROLES];
    size_t index = TG_ROLES;

    for (enum tg_role each = 0; each < TG_ROLES; each++)
        names[each] = tg_role_name(each);
    if (name && cli_choice_parse("--role", name, names, TG_ROLES, &index, error) != TG_OK)
        return error->status;
    *role = (enum tg_role)index;
    return TG_OK;
}

/* The SAM that --card names, or else the site's of that role. */
static enum tg_status open_sam(struct cli_call *call, enum tg_role role, struct sam *sam,
                               struct tg_error *error)
{
    struct tg_address address;

    if (!call->card && role == TG_ROLES)
        return cli_misuse(call, error, "say which SAM, with --role ROLE or --card LINK");
    if (!call->card) {
        sam->role = tg_role_name(role);
        return tg_site_sam(call->site, sam->system->driver->scheme, role, &sam->link, error);
    }
    if (tg_site_card_address(call->site, call->card, &address, error) != TG_OK)
        return error->status;
    return tg_site_link(call->site, &address, "sam", &sam->link, error);
}

/* A SAM that fails is reported, and does not hide the others. Returns how many there were. */
static size_t visit_scheme(struct cli_call *call, const struct tg_system *system,
                           enum tg_role wanted, sam_visitor *visit)
{
    const struct tg_config *config = tg_site_config(call->site);
    size_t count = 0;

    for (enum tg_role role = 0; role < TG_ROLES; role++) {
        struct sam sam = { .system = system };
        struct tg_error error;

        if ((wanted != TG_ROLES && wanted != role) ||
            !tg_config_sam(config, system->driver->scheme->name, role)[0])
            continue;
        count++;
        if (open_sam(call, role, &sam, &error) != TG_OK || visit(call, &sam, &error) != TG_OK) {
            cli_complain(&error);
            call->verdict = cli_exit_of_status(error.status);
        }
    }
    return count;
}

/* Visits the SAM that --card names, or else each of the site's that --scheme and --role allow. */
static enum tg_status visit_sams(struct cli_call *call, sam_visitor *visit, struct tg_error *error)
{
    const char *scheme = cli_option(call, "--scheme");
    struct sam sam = { 0 };
    enum tg_role role = TG_ROLES;
    size_t count = 0;

    if (read_role(call, &role, error) != TG_OK ||
        (scheme && tg_catalogue_choose(scheme, &sam.system, error) != TG_OK))
        return error->status;
    if (call->card && role != TG_ROLES)
        return cli_misuse(call, error, "give --role or --card, not both");
    if (call->card)
        return open_sam(call, role, &sam, error) == TG_OK ? visit(call, &sam, error)
                                                          : error->status;
    for (size_t i = 0; tg_catalogue_at(i); i++)
        if (!sam.system || sam.system == tg_catalogue_at(i))
            count += visit_scheme(call, tg_catalogue_at(i), role, visit);
    if (count > 0)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "%s",
            call->source.config ? "the site has no such SAM" : TG_CONFIG_MISSING);
    return tg_error_advise(error, "name a SAM with --card LINK, or a site with --config FILE");
}

static json_t *sam_json(const struct sam *sam)
{
    json_t *object = json_object();

    cli_json_set(&object, "scheme",
                 cli_json_text(sam->system ? sam->system->driver->scheme->name : NULL));
    cli_json_set(&object, "role", cli_json_text(sam->role));
    cli_json_set(&object, "link", cli_json_text(sam->link->name));
    return object;
}

static enum tg_status print_facts(const struct cli_call *call, const struct sam *sam,
                                  const struct tg_facts *facts, struct tg_error *error)
{
    const struct tg_fact *end = facts->items + facts->count;

    if (call->json) {
        json_t *object = sam_json(sam);

        for (const struct tg_fact *fact = facts->items; fact < end; fact++)
            cli_json_set(&object, fact->key,
                         fact->is_number ? json_integer(fact->number) : cli_json_text(fact->text));
        if (facts->warning[0])
            cli_json_set(&object, "warning", cli_json_text(facts->warning));
        return cli_json_print(object, error);
    }
    cli_say("%s %s%sSAM at %s", sam->system->driver->scheme->name, sam->role ? sam->role : "",
            sam->role ? " " : "", sam->link->name);
    for (const struct tg_fact *fact = facts->items; fact < end; fact++) {
        if (fact->is_number)
            cli_say("  %-18s %" PRId64, fact->key, fact->number);
        else
            cli_say("  %-18s %s", fact->key, fact->text);
    }
    if (facts->warning[0])
        cli_say("  %-18s %s", "warning", facts->warning);
    return TG_OK;
}

static enum tg_status describe_as(struct cli_call *call, const struct sam *sam,
                                  struct tg_error *error)
{
    struct tg_rules *rules = &tg_site_config(call->site)->rules;
    const struct tg_issuer *issuer = sam->system->issuer;
    struct tg_facts facts = { 0 };
    /* A scheme that the site lacks is described by its defaults. */
    enum tg_status status = tg_rules_add_scheme(rules, sam->system->driver, error);

    if (status == TG_OK)
        status = issuer->describe_sam(tg_rules_scheme(rules, issuer->scheme->name)->profile,
                                      sam->link, &facts, error);
    return status == TG_OK ? print_facts(call, sam, &facts, error) : status;
}

static enum tg_status describe(struct cli_call *call, const struct sam *sam, struct tg_error *error)
{
    struct sam guess = *sam;
    enum tg_status status = TG_ERR_REFUSED;

    if (sam->system)
        return describe_as(call, sam, error);
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        guess.system = tg_catalogue_at(i);
        status = describe_as(call, &guess, error);
        if (status != TG_ERR_REFUSED && status != TG_ERR_ANSWER && status != TG_ERR_INPUT)
            break;
    }
    return status;
}

static enum tg_status run_info(struct cli_call *call, struct tg_error *error)
{
    return visit_sams(call, describe, error);
}

static const struct cli_option choice_options[] = {
    { ROLE_OPTION },
    { "--scheme", "S", "Only this scheme", false },
    { 0 },
};

const struct cli_command cli_sam_info = {
    .name = "sam info",
    .usage = "[--role ROLE | --card LINK]",
    .options = choice_options,
    .summary = "Show the type, state and counters of one SAM, or of all",
    .details = "This shows no PIN to the SAM and changes nothing. With --card it needs no site.\n",
    .examples = "tapgate sam info\n"
                "tapgate sam info --role debit --json\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run_info,
};

static enum tg_status forget(struct cli_call *call, const struct sam *sam, struct tg_error *error)
{
    size_t count = 0;

    if (tg_refusals_forget(tg_site_refusals(call->site), sam->link, &count, error) != TG_OK)
        return error->status;
    if (call->json) {
        json_t *object = sam_json(sam);

        cli_json_set(&object, "forgotten", json_integer((json_int_t)count));
        return cli_json_print(object, error);
    }
    if (count == 0)
        cli_say("%s has refused nothing.", sam->link->name);
    else
        cli_say("What %s refused may be tried once more.", sam->link->name);
    return TG_OK;
}

static enum tg_status run_retry(struct cli_call *call, struct tg_error *error)
{
    return visit_sams(call, forget, error);
}

const struct cli_command cli_sam_retry = {
    .name = "sam retry",
    .usage = "[--role ROLE | --card LINK]",
    .options = choice_options,
    .summary = "Allow a PIN or key that was refused to be tried again",
    .details = "A chip locks itself after a few wrong tries, so tapgate never shows it the same\n"
               "refused secret twice. A corrected PIN needs no retry; a SAM that has since been\n"
               "given this PIN does.\n",
    .examples = "tapgate sam retry --role debit\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_retry,
};

static enum tg_status print_json(const struct sam *sam, const char *key, const char *value,
                                 struct tg_error *error)
{
    json_t *object = sam_json(sam);

    cli_json_set(&object, key, cli_json_text(value));
    return cli_json_print(object, error);
}

static enum tg_status run_issue(struct cli_call *call, struct tg_error *error)
{
    const char *type = cli_option(call, "--type");
    struct tg_issuing issuing;
    struct sam sam = { 0 };
    enum tg_role role = TG_ROLES;

    if (read_role(call, &role, error) != TG_OK)
        return error->status;
    if (!type && role == TG_ROLES)
        return cli_misuse(call, error, "say what the SAM is for, with --role ROLE or --type TYPE");
    if (!type)
        type = tg_role_name(role);
    if (tg_site_system(call->site, cli_option(call, "--scheme"), &sam.system, error) != TG_OK ||
        tg_site_issuing(call->site, sam.system, &issuing, error) != TG_OK ||
        open_sam(call, role, &sam, error) != TG_OK ||
        sam.system->issuer->issue_sam(&issuing, sam.link, type, error) != TG_OK)
        return error->status;
    if (call->json)
        return print_json(&sam, "type", type, error);
    cli_say("Issued the %s %s SAM at %s.", sam.system->issuer->scheme->name, type, sam.link->name);
    return TG_OK;
}

static const struct cli_option issue_options[] = {
    { ROLE_OPTION },
    { "--type", "TYPE", "A type of the scheme's own, in place of the role's", false },
    { SCHEME_OPTION },
    { 0 },
};

const struct cli_command cli_sam_issue = {
    .name = "sam issue",
    .usage = "--role ROLE [--card LINK]",
    .options = issue_options,
    .summary = "Personalise a blank SAM",
    .details = "The SAM is the one at --card, or else the site's for that role.\n"
               "It gets this site's PIN, limits and terminal number. This needs keys.ini.\n",
    .examples = "tapgate sam issue --scheme cmc --role debit --card spare.sam\n"
                "tapgate sam issue --scheme cmc --role debit --card 2.sam --set terminal.id=2\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_issue,
};

static const struct tg_sam_job *find_job(const struct tg_issuer *issuer, const char *name)
{
    for (size_t i = 0; i < issuer->sam_job_count; i++)
        if (strcmp(issuer->sam_jobs[i].name, name) == 0)
            return &issuer->sam_jobs[i];
    return NULL;
}

static enum tg_status check_argument(const struct cli_call *call, const struct tg_sam_job *job,
                                     struct tg_error *error)
{
    if (job->argument && !job->secret && call->argument_count == 1)
        return cli_misuse(call, error, "sam %s needs %s", job->name, job->argument);
    if ((!job->argument || job->secret) && call->argument_count > 1)
        return cli_misuse(call, error, "sam %s takes no argument%s", job->name,
                          job->secret ? "; it reads its secret from standard input" : "");
    return TG_OK;
}

static enum tg_status run_job(struct cli_call *call, struct tg_error *error)
{
    struct tg_issuing issuing;
    struct sam sam = { 0 };
    enum tg_role role = TG_ROLES;
    char secret[TG_SETTING_TEXT_SIZE];

    if (read_role(call, &role, error) != TG_OK ||
        tg_site_system(call->site, cli_option(call, "--scheme"), &sam.system, error) != TG_OK)
        return error->status;
    const struct tg_sam_job *job = find_job(sam.system->issuer, call->arguments[0]);

    if (!job)
        return cli_misuse(call, error, "%s SAMs have no job \"%s\"",
                          sam.system->issuer->scheme->name, call->arguments[0]);
    if (check_argument(call, job, error) != TG_OK || open_sam(call, role, &sam, error) != TG_OK ||
        tg_site_issuing(call->site, sam.system, &issuing, error) != TG_OK)
        return error->status;
    enum tg_status status = TG_OK;

    if (job->irreversible && !cli_option(call, "--yes"))
        status = cli_prompt_consent(job->name, sam.link->name, error);
    if (status == TG_OK && job->secret)
        status = cli_prompt_secret(job->argument, secret, sizeof secret, error);
    if (status == TG_OK)
        status = job->run(&issuing, sam.link, job->secret ? secret : call->arguments[1], error);
    tg_wipe(secret, sizeof secret);
    if (status != TG_OK)
        return status;
    if (call->json)
        return print_json(&sam, "job", job->name, error);
    cli_say("Done on %s: %s.", sam.link->name, job->name);
    return TG_OK;
}

static void show_jobs(void)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        const struct tg_issuer *issuer = tg_catalogue_at(i)->issuer;

        if (issuer->sam_job_count > 0)
            printf("\nJobs of %s SAMs:\n", issuer->scheme->name);
        for (size_t k = 0; k < issuer->sam_job_count; k++) {
            const struct tg_sam_job *job = &issuer->sam_jobs[k];

            printf("  %s%s%s\n      %s\n", job->name,
                   job->secret     ? " < "
                   : job->argument ? " "
                                   : "",
                   job->argument ? job->argument : "", job->help);
        }
    }
}

static const struct cli_option job_options[] = {
    { ROLE_OPTION },
    { SCHEME_OPTION },
    { "--yes", NULL, "Do not ask before a job that cannot be undone", false },
    { 0 },
};

const struct cli_command cli_sam_job = {
    .name = "sam",
    .usage = "JOB [ARGUMENT] (--role ROLE | --card LINK)",
    .min_arguments = 1,
    .max_arguments = 2,
    .options = job_options,
    .summary = "Do one of a scheme's maintenance jobs on a SAM",
    .details = "Jobs need keys.ini. A secret is read from standard input, never as an argument.\n",
    .more_help = show_jobs,
    .examples = "tapgate sam unblock --scheme cmc --role debit\n"
                "tapgate sam lock-key 15/02 --scheme cmc --card spare.sam\n",
    .needs = CLI_NEEDS_SITE,
    .run = run_job,
};
