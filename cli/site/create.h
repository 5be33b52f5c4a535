/* Making a site: its keys, configuration, SAMs and journal. */
#ifndef TG_CLI_SITE_CREATE_H
#define TG_CLI_SITE_CREATE_H

#include "cli/site/site.h"

struct tg_site_plan {
    const char *folder; /* missing or empty */
    const char *const *schemes;
    size_t scheme_count; /* 0 for every scheme */
    const char *keys;    /* a file of keys to start from; may be NULL */
    struct tg_overrides overrides;
    const char *at; /* these two as in tg_site_source */
    tg_link_wrapper *wrap;
    /* NULL but for a simulation. Sites of one seed have the same keys and PINs. */
    const uint64_t *seed;
};

/* Gives the new site, open. Never overwrites, and a failure removes whatever it had made. */
enum tg_status tg_site_create(const struct tg_site_plan *plan, struct tg_site **site,
                              struct tg_error *error);

#endif
