/* An any_site of the pboc scheme, under that scheme's names. */
#ifndef TG_TESTS_SUPPORT_PBOC_SITE_H
#define TG_TESTS_SUPPORT_PBOC_SITE_H

#include "cardside/pboc/card.h"
#include "tests/support/any_site.h"

#define PBOC_SITE_PIN ANY_SITE_PBOC_PIN
#define PBOC_SITE_HOLDER ANY_SITE_HOLDER
#define PBOC_SITE_FIRST_DAY ANY_SITE_FIRST_DAY
#define PBOC_SITE_LAST_DAY ANY_SITE_LAST_DAY

/* The start of a struct any_site. */
struct pboc_site {
    union {
        struct pboc_profile profile;
        union any_settings any_settings;
    };
    union {
        struct pboc_keys keys;
        union any_keys any_keys;
    };
    struct tg_issuing issuing;
    enum tg_protocol protocol;
    struct tg_link *sams[TG_ROLES];
};

_Static_assert(offsetof(struct pboc_site, sams) == offsetof(struct any_site, terminals),
               "the two must agree");

#define pboc_site_new(protocol, seed) ((struct pboc_site *)any_site_bare("pboc", protocol, seed))
#define pboc_site_free(site) any_site_free((struct any_site *)(site))
#define pboc_site_issue(site) any_site_add_terminal((struct any_site *)(site))
#define pboc_site_blank(site, kind) any_site_blank((struct any_site *)(site), kind)
#define pboc_site_sam(site, type) any_site_sam((struct any_site *)(site), type)
#define pboc_site_card(site, id) any_site_card_numbered((struct any_site *)(site), id, 0)
#define pboc_site_card_of(site, ...) any_site_card_on((struct any_site *)(site), __VA_ARGS__)
#define pboc_site_order(id)                                                                        \
    ((struct tg_card_order){ id, ANY_SITE_FIRST_DAY, ANY_SITE_LAST_DAY, .holder = ANY_SITE_HOLDER })

#endif
