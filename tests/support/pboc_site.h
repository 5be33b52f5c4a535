/* A whole PBOC site in RAM, issued through APDUs. Any failure fails the test. */
#ifndef TG_TESTS_SUPPORT_PBOC_SITE_H
#define TG_TESTS_SUPPORT_PBOC_SITE_H

#include "cardside/pboc/card.h"
#include "core/scheme/pboc_profile.h"
#include "issuer/scheme/pboc.h"
#include "issuer/scheme/pboc_keys.h"
#include "tests/support/check.h"
#include "tests/support/site_parts.h"

#define PBOC_SITE_PIN "246813"
#define PBOC_SITE_HOLDER "STAFF 7"

enum {
    PBOC_SITE_FIRST_DAY = 20458, /* 2026-01-05 */
    PBOC_SITE_LAST_DAY = 22284,  /* 2031-01-05 */
};

struct pboc_site {
    /* A test may alter these before it issues. The currency has two decimals. */
    struct pboc_profile profile;
    struct pboc_keys keys;
    struct tg_issuing issuing; /* terminal 1; its `sams` serves the links below */
    /* A test may put another link here, or NULL for a role that the site lacks. */
    struct tg_link *sams[TG_ROLES];

    enum tg_protocol protocol; /* of the chips made from now on */
    uint64_t seed;
    struct site_chips chips;
};

/* Default settings, and keys that follow from `seed`. No SAMs yet. */
struct pboc_site *pboc_site_new(enum tg_protocol protocol, uint64_t seed);
/* Closes every chip that the site has made. */
void pboc_site_free(struct pboc_site *site);

/* Issues a SAM for each role. */
void pboc_site_issue(struct pboc_site *site);

/* The links that these return stay the site's. */
struct tg_link *pboc_site_blank(struct pboc_site *site, const struct tg_chip_kind *kind);
/* One more SAM, in no role. */
struct tg_link *pboc_site_sam(struct pboc_site *site, const char *type);
/* For PBOC_SITE_HOLDER, from PBOC_SITE_FIRST_DAY to PBOC_SITE_LAST_DAY. */
struct tg_card_order pboc_site_order(const char *id);
/* An empty card of that order. */
struct tg_link *pboc_site_card(struct pboc_site *site, const char *id);
/* `kind` is one of cardside/pboc/card.h. */
struct tg_link *pboc_site_card_of(struct pboc_site *site, const struct tg_chip_kind *kind,
                                  const struct tg_card_order *order);

#endif
