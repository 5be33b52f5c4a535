/*
 * A site: a configuration, and all that it names, each part opened when first asked for and closed
 * with the site. Nothing in this folder prints or exits.
 */
#ifndef TG_CLI_SITE_SITE_H
#define TG_CLI_SITE_SITE_H

#include "cli/site/catalogue.h"
#include "cli/site/config.h"
#include "cli/site/links.h"
#include "terminal/terminal.h"

#define TG_KEYS_NAME "keys.ini"

struct tg_site_source {
    const char *config; /* NULL for the defaults, with no scheme */
    struct tg_overrides overrides;
    const char *at;        /* a time to stop the clock at; NULL for the system's clock */
    tg_link_wrapper *wrap; /* may be NULL */
};

struct tg_site;

enum tg_status tg_site_open(const struct tg_site_source *source, struct tg_site **site,
                            struct tg_error *error);
/* `site` may be NULL. */
void tg_site_close(struct tg_site *site);

struct tg_config *tg_site_config(struct tg_site *site);
struct tg_clock *tg_site_clock(struct tg_site *site);
const struct tg_refusals *tg_site_refusals(const struct tg_site *site);
struct tg_deny *tg_site_deny(struct tg_site *site);

/* The scheme of that name, which the site must have; for NULL, the site's only scheme. */
enum tg_status tg_site_system(const struct tg_site *site, const char *scheme,
                              const struct tg_system **system, struct tg_error *error);

/* `link` as typed, from the working folder; for NULL, the site's reader. */
enum tg_status tg_site_card_address(const struct tg_site *site, const char *link,
                                    struct tg_address *address, struct tg_error *error);
enum tg_status tg_site_sam_address(const struct tg_site *site, const struct tg_scheme *scheme,
                                   enum tg_role role, struct tg_address *address,
                                   struct tg_error *error);

/* The link stays the site's, which opens each chip once. */
enum tg_status tg_site_link(struct tg_site *site, const struct tg_address *address,
                            const char *party, struct tg_link **link, struct tg_error *error);
enum tg_status tg_site_card(struct tg_site *site, const char *text, struct tg_link **link,
                            struct tg_error *error);
enum tg_status tg_site_sam(struct tg_site *site, const struct tg_scheme *scheme, enum tg_role role,
                           struct tg_link **link, struct tg_error *error);
struct tg_sams tg_site_sams(struct tg_site *site);

/* Closes a link, so that asking for it opens it afresh. This also closes the site's terminal. */
void tg_site_drop(struct tg_site *site, struct tg_link *link);

/*
 * Loads the feed of fares.gtfs, if that is set, now and at each reload. It is for whoever prices
 * taps: a top-up need not wait for a feed, or fail with it. This may close the site's terminal.
 */
enum tg_status tg_site_load_tariff(struct tg_site *site, struct tg_error *error);

/*
 * Reads the configuration again, all or nothing. Success closes the site's terminal, and ends the
 * life of each scheme's profile.
 */
enum tg_status tg_site_reload(struct tg_site *site, struct tg_overrides overrides,
                              struct tg_error *error);

const char *tg_site_journal_path(const struct tg_site *site);

/* Whether the journal's disk is so full that opening the journal may fail for that alone. */
bool tg_site_is_short_of_room(const struct tg_site *site);

/* Between taps, for the journal's writer: checkpoints if that is due, and checks for room. */
enum tg_status tg_site_rest(struct tg_site *site, struct tg_error *error);

/* The journal for reading, beside any writer. */
enum tg_status tg_site_journal(struct tg_site *site, struct tg_journal **journal,
                               struct tg_error *error);

/* Each makes the site the journal's one writer. */
enum tg_status tg_site_writer(struct tg_site *site, struct tg_journal **journal,
                              struct tg_error *error);
enum tg_status tg_site_terminal(struct tg_site *site, struct tg_terminal **terminal,
                                struct tg_error *error);

/* The only call that reads keys.ini. What it fills in lasts as long as the site. */
enum tg_status tg_site_issuing(struct tg_site *site, const struct tg_system *system,
                               struct tg_issuing *issuing, struct tg_error *error);

#endif
