/* An any_site of the cmc scheme, under that scheme's names. */
#ifndef TG_TESTS_SUPPORT_CMC_SITE_H
#define TG_TESTS_SUPPORT_CMC_SITE_H

#include "tests/support/any_site.h"

#define CMC_SITE_PIN ANY_SITE_CMC_PIN
#define CMC_SITE_FIRST_DAY ANY_SITE_FIRST_DAY
#define CMC_SITE_LAST_DAY ANY_SITE_LAST_DAY

/* The start of a struct any_site. */
struct cmc_site {
    union {
        struct cmc_profile profile;
        union any_settings any_settings;
    };
    union {
        struct cmc_keys keys;
        union any_keys any_keys;
    };
    struct tg_issuing issuing;
    enum tg_protocol protocol;
    struct tg_link *sams[TG_ROLES];
};

_Static_assert(offsetof(struct cmc_site, sams) == offsetof(struct any_site, terminals),
               "the two must agree");

#define cmc_site_new(protocol, seed) ((struct cmc_site *)any_site_bare("cmc", protocol, seed))
#define cmc_site_free(site) any_site_free((struct any_site *)(site))
#define cmc_site_issue(site) any_site_add_terminal((struct any_site *)(site))
#define cmc_site_blank(site, kind) any_site_blank((struct any_site *)(site), kind)
#define cmc_site_sam(site, type) any_site_sam((struct any_site *)(site), type)
#define cmc_site_card(site, ...) any_site_card_numbered((struct any_site *)(site), __VA_ARGS__)
#define cmc_site_card_of(site, ...) any_site_card_of((struct any_site *)(site), __VA_ARGS__)

#endif
