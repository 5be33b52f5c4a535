/* terminal.ini, and the settings that override it for one run. */
#ifndef TG_CLI_SITE_CONFIG_H
#define TG_CLI_SITE_CONFIG_H

#include "cli/site/path.h"
#include "hal-rpi/panel_settings.h"
#include "terminal/fares/feed.h"
#include "terminal/rules.h"

#define TG_CONFIG_NAME "terminal.ini"
#define TG_CONFIG_MISSING                                                                          \
    "there is no " TG_CONFIG_NAME " here, and none that you may read in /etc/tapgate"
#define TG_ROLE_KEY "%s_sam" /* from a role's name */

/* Each is SECTION.KEY=VALUE. The last for a key wins. */
struct tg_overrides {
    const char *const *items;
    size_t count;
};

struct tg_config {
    char path[PATH_MAX]; /* empty if there is no file */
    struct tg_rules rules;
    struct tg_tariff *tariff; /* what `rules` points to; NULL until a feed is loaded */
    struct tg_feed_notes notes;
    struct tg_zone zone;
    struct tg_panel_settings panel;
    /* Links as written, by place in `rules.schemes`; empty where the site has no such SAM. */
    char sams[TG_SCHEMES_MAX][TG_ROLES][TG_PATH_SIZE];
};

/* The configuration in the working folder, or else the machine's if it is readable; or NULL. */
const char *tg_config_search(void);

/*
 * Fills a zeroed `config` from the file, or with the defaults and no scheme if `path` is NULL.
 * Whatever the result, tg_config_free releases it.
 */
enum tg_status tg_config_load(struct tg_config *config, const char *path,
                              struct tg_overrides overrides, struct tg_error *error);
void tg_config_free(struct tg_config *config);

/* Gives the rules the tariff of fares.gtfs, unless that is not set or they have it already. */
enum tg_status tg_config_load_tariff(struct tg_config *config, struct tg_error *error);

/* The two halves of a load without a file, for a caller that has settings to put between them. */
enum tg_status tg_config_start(struct tg_config *config, struct tg_overrides overrides,
                               struct tg_error *error);
enum tg_status tg_config_override(struct tg_config *config, struct tg_overrides overrides,
                                  struct tg_error *error);

/* Naming a scheme's section gives the site that scheme. The currency is fixed by then. */
enum tg_status tg_config_set(struct tg_config *config, const char *section, const char *key,
                             const char *value, struct tg_error *error);

/*
 * Fails, naming them, if `next` changes settings that a running terminal cannot follow: its
 * identity, currency, journal and devices.
 */
enum tg_status tg_config_check_reload(const struct tg_config *config, const struct tg_config *next,
                                      struct tg_error *error);

/* The link of a SAM as written; empty if the site has none. */
const char *tg_config_sam(const struct tg_config *config, const char *scheme, enum tg_role role);

#endif
