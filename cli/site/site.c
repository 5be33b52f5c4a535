#include "cli/site/site.h"

#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>

#include "cli/site/list.h"
#include "issuer/keyfile.h"

#define REFUSALS_NAME "refusals"
#define LITTLE_ROOM (UINT64_C(8) << 20)

struct tg_site {
    struct tg_config config;
    struct tg_clock clock;
    struct tg_links links;
    bool prices_taps;
    char journal_path[PATH_MAX];
    char refusals_path[PATH_MAX];
    struct tg_refusals refusals;
    const struct tg_issuer *issuers[TG_SCHEMES_MAX];
    struct tg_deny *deny;
    /* NULL until asked for. */
    struct tg_journal *reader;
    struct tg_journal *writer;
    struct tg_terminal *terminal;
    struct tg_keyfile *keyfile;
};

static enum tg_status set_clock(struct tg_site *site, const char *at, struct tg_error *error)
{
    struct tg_time time;

    if (!at) {
        site->clock = tg_clock_system(&site->config.zone);
        return TG_OK;
    }
    if (tg_time_parse(at, &site->config.zone, &time, error) != TG_OK)
        return tg_error_locate(error, "--at");
    site->clock = tg_clock_stopped(time);
    site->clock.zone = &site->config.zone;
    return TG_OK;
}

static enum tg_status open_deny(struct tg_site *site, struct tg_error *error)
{
    char path[PATH_MAX];
    enum tg_status status =
        tg_path_beside(site->config.path, site->config.rules.terminal.deny, path, error);

    return status == TG_OK ? tg_deny_open(path, &site->deny, error) : status;
}

enum tg_status tg_site_open(const struct tg_site_source *source, struct tg_site **site,
                            struct tg_error *error)
{
    struct tg_site *made = calloc(1, sizeof *made);

    *site = NULL;
    if (!made)
        return tg_fail_memory(error);
    made->links = (struct tg_links){ .config = &made->config, .wrap = source->wrap };
    made->refusals.path = made->refusals_path;
    enum tg_status status = tg_config_load(&made->config, source->config, source->overrides, error);

    if (status == TG_OK)
        status = set_clock(made, source->at, error);
    if (status == TG_OK)
        status = tg_path_beside(made->config.path, made->config.rules.terminal.journal,
                                made->journal_path, error);
    if (status == TG_OK)
        status = tg_path_beside(made->journal_path, REFUSALS_NAME, made->refusals_path, error);
    if (status == TG_OK)
        status = open_deny(made, error);
    if (status == TG_OK)
        *site = made;
    else
        tg_site_close(made);
    return status;
}

void tg_site_close(struct tg_site *site)
{
    if (!site)
        return;
    tg_terminal_close(site->terminal);
    tg_deny_close(site->deny);
    /* The writer goes last, so that it can fold the write-ahead log into the journal. */
    tg_journal_close(site->reader);
    tg_journal_close(site->writer);
    tg_links_close(&site->links);
    tg_keyfile_free(site->keyfile);
    tg_config_free(&site->config);
    free(site);
}

struct tg_config *tg_site_config(struct tg_site *site)
{
    return &site->config;
}

struct tg_clock *tg_site_clock(struct tg_site *site)
{
    return &site->clock;
}

const struct tg_refusals *tg_site_refusals(const struct tg_site *site)
{
    return &site->refusals;
}

struct tg_deny *tg_site_deny(struct tg_site *site)
{
    return site->deny;
}

static enum tg_status check_has_schemes(const struct tg_site *site, struct tg_error *error)
{
    if (site->config.rules.scheme_count > 0)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "%s has no scheme", site->config.path);
    return tg_error_advise(error, "add a section such as [%s], with its SAMs",
                           tg_catalogue_at(0)->driver->scheme->name);
}

enum tg_status tg_site_system(const struct tg_site *site, const char *scheme,
                              const struct tg_system **system, struct tg_error *error)
{
    const struct tg_rules *rules = &site->config.rules;
    struct tg_list names = { 0 };

    if (check_has_schemes(site, error) != TG_OK)
        return error->status;
    if (!scheme && rules->scheme_count == 1)
        scheme = rules->schemes[0].driver->scheme->name;
    if (scheme && tg_catalogue_choose(scheme, system, error) != TG_OK)
        return error->status;
    if (scheme && tg_rules_scheme(rules, (*system)->driver->scheme->name))
        return TG_OK;
    for (size_t i = 0; i < rules->scheme_count; i++)
        tg_list_add(&names, "%s", rules->schemes[i].driver->scheme->name);
    tg_fail(error, TG_ERR_INPUT, "%s has %s", site->config.path,
            scheme ? "no section for that scheme" : "several schemes");
    return tg_error_advise(error, "give --scheme with one of: %s", names.text);
}

enum tg_status tg_site_card_address(const struct tg_site *site, const char *link,
                                    struct tg_address *address, struct tg_error *error)
{
    if (link)
        return tg_address_parse(link, "", address, error);
    return tg_address_parse(site->config.rules.terminal.reader, site->config.path, address, error);
}

enum tg_status tg_site_sam_address(const struct tg_site *site, const struct tg_scheme *scheme,
                                   enum tg_role role, struct tg_address *address,
                                   struct tg_error *error)
{
    const char *link = tg_config_sam(&site->config, scheme->name, role);

    if (link[0])
        return tg_address_parse(link, site->config.path, address, error);
    tg_fail(error, TG_ERR_INPUT, "this site has no %s SAM for %s", tg_role_name(role),
            scheme->name);
    return tg_error_advise(error, "if it should have one, set " TG_ROLE_KEY " in [%s] of %s",
                           tg_role_name(role), scheme->name, site->config.path);
}

enum tg_status tg_site_link(struct tg_site *site, const struct tg_address *address,
                            const char *party, struct tg_link **link, struct tg_error *error)
{
    return tg_links_open(&site->links, address, party, link, error);
}

enum tg_status tg_site_card(struct tg_site *site, const char *text, struct tg_link **link,
                            struct tg_error *error)
{
    struct tg_address address;
    enum tg_status status = tg_site_card_address(site, text, &address, error);

    return status == TG_OK ? tg_site_link(site, &address, "card", link, error) : status;
}

enum tg_status tg_site_sam(struct tg_site *site, const struct tg_scheme *scheme, enum tg_role role,
                           struct tg_link **link, struct tg_error *error)
{
    struct tg_address address;
    enum tg_status status = tg_site_sam_address(site, scheme, role, &address, error);

    if (status == TG_OK && tg_site_link(site, &address, tg_role_name(role), link, error) != TG_OK)
        return tg_error_locate(error, "the %s SAM", tg_role_name(role));
    return status;
}

static enum tg_status open_sam(void *site, const struct tg_scheme *scheme, enum tg_role role,
                               struct tg_link **link, struct tg_error *error)
{
    return tg_site_sam(site, scheme, role, link, error);
}

struct tg_sams tg_site_sams(struct tg_site *site)
{
    return (struct tg_sams){ open_sam, site };
}

/* A terminal points into the rules, and knows each SAM's session by the address of its link. */
static void close_terminal(struct tg_site *site)
{
    tg_terminal_close(site->terminal);
    site->terminal = NULL;
}

void tg_site_drop(struct tg_site *site, struct tg_link *link)
{
    if (!tg_links_hold(&site->links, link))
        return;
    close_terminal(site);
    tg_links_drop(&site->links, link);
}

enum tg_status tg_site_load_tariff(struct tg_site *site, struct tg_error *error)
{
    site->prices_taps = true;
    if (site->config.rules.fares.gtfs[0] && !site->config.tariff)
        close_terminal(site);
    return tg_config_load_tariff(&site->config, error);
}

enum tg_status tg_site_reload(struct tg_site *site, struct tg_overrides overrides,
                              struct tg_error *error)
{
    struct tg_config *next = calloc(1, sizeof *next);

    if (!next)
        return tg_fail_memory(error);
    enum tg_status status = tg_config_load(next, site->config.path, overrides, error);

    if (status == TG_OK)
        status = tg_config_check_reload(&site->config, next, error);
    if (status == TG_OK && site->prices_taps)
        status = tg_config_load_tariff(next, error);
    if (status == TG_OK) {
        close_terminal(site);
        tg_config_free(&site->config);
        site->config = *next;
    } else {
        tg_config_free(next);
    }
    free(next);
    return status;
}

const char *tg_site_journal_path(const struct tg_site *site)
{
    return site->journal_path;
}

bool tg_site_is_short_of_room(const struct tg_site *site)
{
    char folder[PATH_MAX];
    struct tg_error ignored;
    struct statvfs disk;

    return tg_path_beside(site->journal_path, ".", folder, &ignored) == TG_OK &&
           statvfs(folder, &disk) == 0 && disk.f_blocks != 0 &&
           (uint64_t)disk.f_bavail * disk.f_frsize < LITTLE_ROOM;
}

enum tg_status tg_site_rest(struct tg_site *site, struct tg_error *error)
{
    enum tg_status status = tg_journal_check_room(site->writer, error);

    return status == TG_OK ? tg_journal_rest(site->writer, error) : status;
}

enum tg_status tg_site_journal(struct tg_site *site, struct tg_journal **journal,
                               struct tg_error *error)
{
    enum tg_status status = TG_OK;

    if (!site->reader)
        status = tg_journal_open(site->journal_path, TG_JOURNAL_READ, &site->reader, error);
    *journal = site->reader;
    return status;
}

enum tg_status tg_site_writer(struct tg_site *site, struct tg_journal **journal,
                              struct tg_error *error)
{
    enum tg_status status = TG_OK;

    if (!site->writer)
        status = tg_journal_open(site->journal_path, TG_JOURNAL_WRITE, &site->writer, error);
    *journal = site->writer;
    return status;
}

enum tg_status tg_site_terminal(struct tg_site *site, struct tg_terminal **terminal,
                                struct tg_error *error)
{
    struct tg_journal *journal = NULL;
    enum tg_status status = check_has_schemes(site, error);

    if (status == TG_OK)
        status = tg_site_writer(site, &journal, error);
    struct tg_terminal_parts parts = {
        .rules = &site->config.rules,
        .journal = journal,
        .clock = &site->clock,
        .sams = tg_site_sams(site),
        .refusals = &site->refusals,
        .deny = site->deny,
    };

    if (status == TG_OK && !site->terminal)
        status = tg_terminal_open(&parts, &site->terminal, error);
    *terminal = site->terminal;
    return status;
}

static enum tg_status read_keys(struct tg_site *site, struct tg_error *error)
{
    char path[PATH_MAX];
    enum tg_status status = tg_path_beside(site->config.path, TG_KEYS_NAME, path, error);

    if (status == TG_OK && !tg_path_exists(path)) {
        tg_fail(error, TG_ERR_INPUT, "there is no %s, and this command needs the master keys",
                path);
        return tg_error_advise(error, "put the site's key file beside %s", site->config.path);
    }
    if (status == TG_OK)
        status = tg_keyfile_new(site->issuers, tg_catalogue_issuers(site->issuers), &site->keyfile,
                                error);
    if (status == TG_OK && (status = tg_keyfile_read(site->keyfile, path, error)) != TG_OK) {
        tg_keyfile_free(site->keyfile);
        site->keyfile = NULL;
    }
    return status;
}

enum tg_status tg_site_issuing(struct tg_site *site, const struct tg_system *system,
                               struct tg_issuing *issuing, struct tg_error *error)
{
    const struct tg_rules *rules = &site->config.rules;
    enum tg_status status = site->keyfile ? TG_OK : read_keys(site, error);

    *issuing = (struct tg_issuing){
        .profile = tg_rules_scheme(rules, system->driver->scheme->name)->profile,
        .terminal = rules->terminal.id,
        .sams = tg_site_sams(site),
        .refusals = &site->refusals,
        .random = tg_random_system(),
    };
    if (status != TG_OK)
        return status;
    return tg_keyfile_keys(site->keyfile, system->issuer, &issuing->keys, error);
}
