#include "cli/doctor/doctor.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "cli/doctor/readers.h"
#include "txnlog/query.h"

void tg_doctor_say(struct tg_doctor *doctor, const char *part, enum tg_health health,
                   const char *remedy, const char *format, ...)
{
    char detail[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    doctor->faults += health == TG_HEALTH_FAULT;
    doctor->report(doctor, &(struct tg_doctor_finding){ part, health, detail, remedy });
}

void tg_doctor_pass_on(struct tg_doctor *doctor, const char *part, enum tg_health health,
                       const struct tg_error *error)
{
    tg_doctor_say(doctor, part, health, error->remedy, "%s", error->message);
}

static bool has_site(const struct tg_doctor *doctor)
{
    return tg_site_config(doctor->site)->path[0] != '\0';
}

/* SAMs */

/* A driver readies a SAM in two halves: it finds out whether the SAM is fit, then shows the PIN. */
static enum tg_status withhold_secrets(struct tg_link *link, const struct tg_command *command,
                                       struct tg_answer *answer, struct tg_error *error)
{
    if (command->secrecy != 0)
        return tg_fail(error, TG_ERR_CHECK, "a secret was withheld");
    return tg_link_transmit(link->inner, command, answer, error);
}

static enum tg_status check_fitness(const struct tg_site_scheme *scheme, enum tg_role role,
                                    struct tg_link *sam, struct tg_error *error)
{
    static const struct tg_link_ops ops = { .transmit = withhold_secrets };
    struct tg_link guard;
    struct tg_sam_setup setup = { &guard, role, scheme->profile, NULL };
    struct tg_sam_state state = { 0 };

    if (role == TG_ROLE_PERSO || role == TG_ROLE_MASTER)
        return TG_OK;
    tg_link_wrap(&guard, &ops, sam);
    enum tg_status status = scheme->driver->ready_sam(&setup, &state, error);

    return status == TG_ERR_CHECK ? TG_OK : status;
}

static void check_sam(struct tg_doctor *doctor, const struct tg_site_scheme *scheme,
                      enum tg_role role)
{
    const char *name = scheme->driver->scheme->name;
    const struct tg_issuer *issuer = tg_catalogue_find(name)->issuer;
    struct tg_facts facts = { 0 };
    struct tg_link *link = NULL;
    struct tg_error error;

    if (tg_site_sam(doctor->site, scheme->driver->scheme, role, &link, &error) != TG_OK ||
        check_fitness(scheme, role, link, &error) != TG_OK ||
        issuer->describe_sam(scheme->profile, link, &facts, &error) != TG_OK) {
        tg_error_locate(&error, "%s", name);
        tg_doctor_pass_on(doctor, "sam", TG_HEALTH_FAULT, &error);
        return;
    }
    tg_doctor_say(doctor, "sam", facts.warning[0] ? TG_HEALTH_NOTE : TG_HEALTH_OK, facts.warning,
                  "%s: the %s SAM (%s) answers", name, tg_role_name(role), link->name);
}

static void check_sams(struct tg_doctor *doctor)
{
    const struct tg_config *config = tg_site_config(doctor->site);

    for (size_t i = 0; i < config->rules.scheme_count; i++) {
        const struct tg_site_scheme *scheme = &config->rules.schemes[i];

        for (enum tg_role role = 0; role < TG_ROLES; role++)
            if (config->sams[i][role][0])
                check_sam(doctor, scheme, role);
        if (!config->sams[i][TG_ROLE_DEBIT][0])
            tg_doctor_say(doctor, "sam", TG_HEALTH_NOTE, "set debit_sam in its section",
                          "%s: without a debit SAM, this site takes no taps",
                          scheme->driver->scheme->name);
    }
}

/* Rules */

static void check_fares(struct tg_doctor *doctor)
{
    const struct tg_rules *rules = &tg_site_config(doctor->site)->rules;
    struct tg_error error;

    if (tg_site_load_tariff(doctor->site, &error) != TG_OK)
        tg_doctor_pass_on(doctor, "fares", TG_HEALTH_FAULT, &error);
    else if (rules->tariff)
        tg_doctor_say(doctor, "fares", TG_HEALTH_OK, "", "%s loads, and is priced by Fares v%d",
                      rules->fares.gtfs, rules->tariff->version);
    else
        tg_doctor_say(doctor, "fares", TG_HEALTH_OK, "", "this site charges a flat fare");
}

static void check_deny_list(struct tg_doctor *doctor)
{
    struct tg_deny_summary summary;
    struct tg_error error;

    if (tg_deny_summarise(tg_site_deny(doctor->site), &summary, &error) != TG_OK)
        tg_doctor_pass_on(doctor, "deny", TG_HEALTH_FAULT, &error);
    else
        tg_doctor_say(doctor, "deny", TG_HEALTH_OK, "", "the deny list holds %" PRId64 " card%s",
                      summary.cards, summary.cards == 1 ? "" : "s");
}

/* The machine */

static void check_gpio(struct tg_doctor *doctor)
{
    const struct tg_panel_settings *settings = &tg_site_config(doctor->site)->panel;
    struct tg_gpio_wiring wiring = tg_panel_wiring(settings);
    bool wired = tg_panel_is_wired(settings);
    struct tg_gpio_chip chip;
    struct tg_error error;

    if (has_site(doctor) && !wired)
        tg_doctor_say(doctor, "gpio", TG_HEALTH_OK, "", "this site uses no GPIO line");
    else if (tg_gpio_survey(doctor->gpio, &wiring, &chip, &error) != TG_OK)
        tg_doctor_pass_on(doctor, "gpio", wired ? TG_HEALTH_FAULT : TG_HEALTH_NOTE, &error);
    else
        tg_doctor_say(doctor, "gpio", TG_HEALTH_OK, "", "%s is %s%s", chip.path, chip.label,
                      wired ? ", and the site's lines are free" : "");
}

static void check_disk(struct tg_doctor *doctor, const char *journal)
{
    char folder[PATH_MAX];
    struct tg_error error;

    if (tg_path_beside(journal, ".", folder, &error) != TG_OK || access(folder, W_OK) != 0 ||
        (tg_path_exists(journal) && access(journal, W_OK) != 0))
        tg_doctor_say(doctor, "journal", TG_HEALTH_FAULT,
                      "make its folder, or run as its owner: sudo -u tapgate tapgate doctor",
                      "this user cannot write %s", journal);
    else if (tg_site_is_short_of_room(doctor->site))
        tg_doctor_say(doctor, "journal", TG_HEALTH_FAULT, "free some space",
                      "the disk that holds %s is full, or nearly", journal);
}

/* Leaves `last` alone unless there is such a row. */
static void check_journal(struct tg_doctor *doctor, struct tg_entry *last)
{
    const char *path = tg_site_journal_path(doctor->site);
    struct tg_journal *journal = NULL;
    struct tg_error error;

    check_disk(doctor, path);
    if (!tg_path_exists(path)) {
        tg_doctor_say(doctor, "journal", TG_HEALTH_NOTE, "the first transaction makes it",
                      "there is no journal at %s", path);
        return;
    }
    enum tg_status status = tg_site_journal(doctor->site, &journal, &error);
    int64_t count = status == TG_OK ? tg_journal_next_seq(journal) - 1 : 0;

    if (count > 0)
        status = tg_journal_find(journal, count, last, &error);
    if (status != TG_OK)
        tg_doctor_pass_on(doctor, "journal", TG_HEALTH_FAULT, &error);
    else
        tg_doctor_say(doctor, "journal", TG_HEALTH_OK, "",
                      "%s has recorded %" PRId64 " transaction%s", path, count,
                      count == 1 ? "" : "s");
}

static void check_clock(struct tg_doctor *doctor, const struct tg_entry *last)
{
    const struct tg_clock *clock = tg_site_clock(doctor->site);
    struct tg_time now = clock->now(clock).time;
    char text[TG_TIME_TEXT_SIZE], then[TG_TIME_TEXT_SIZE];

    tg_time_format(now, text);
    if (last->seq != 0 && now.ms < last->at.time.ms)
        tg_doctor_say(doctor, "clock", TG_HEALTH_FAULT,
                      "set the time; a Pi forgets it without a network or a battery-backed clock",
                      "it is %s, before the journal's last row at %s", text,
                      tg_time_format(last->at.time, then));
    else
        tg_doctor_say(doctor, "clock", TG_HEALTH_OK, "", "it is %s", text);
}

void tg_doctor_examine(struct tg_doctor *doctor)
{
    struct tg_entry last = { 0 };

    tg_doctor_check_readers(doctor);
    check_sams(doctor);
    check_gpio(doctor);
    if (has_site(doctor)) {
        check_fares(doctor);
        check_deny_list(doctor);
        check_journal(doctor, &last);
    }
    check_clock(doctor, &last);
}
