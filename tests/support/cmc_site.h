/* A whole CMC site in RAM, issued through APDUs. Any failure fails the test. */
#ifndef TG_TESTS_SUPPORT_CMC_SITE_H
#define TG_TESTS_SUPPORT_CMC_SITE_H

#include "chipos/chip.h"
#include "issuer/scheme/cmc.h"
#include "issuer/scheme/cmc_keys.h"
#include "tests/support/check.h"
#include "tests/support/site_parts.h"

#define CMC_SITE_PIN "24681357"

enum {
    CMC_SITE_FIRST_DAY = 20458, /* 2026-01-05 */
    CMC_SITE_LAST_DAY = 22284,  /* 2031-01-05 */
};

struct cmc_site {
    /* A test may alter these before it issues. The currency has two decimals. */
    struct cmc_profile profile;
    struct cmc_keys keys;
    struct tg_issuing issuing; /* terminal 1; its `sams` serves the links below */
    /* A test may put another link here, or NULL for a role that the site lacks. */
    struct tg_link *sams[TG_ROLES];

    enum tg_protocol protocol; /* of the chips made from now on */
    uint64_t seed;
    struct site_chips chips;
};

/* Default settings, and keys that follow from `seed`. No SAMs yet. */
struct cmc_site *cmc_site_new(enum tg_protocol protocol, uint64_t seed);
/* Closes every chip that the site has made. */
void cmc_site_free(struct cmc_site *site);

/* Issues a SAM for each role. */
void cmc_site_issue(struct cmc_site *site);

/* The links that these return stay the site's. */
struct tg_link *cmc_site_blank(struct cmc_site *site, const struct tg_chip_kind *kind);
/* One more SAM, in no role. Any but the Master SAM needs the site to have that. */
struct tg_link *cmc_site_sam(struct cmc_site *site, const char *type);
/* An empty card, good from CMC_SITE_FIRST_DAY to CMC_SITE_LAST_DAY. */
struct tg_link *cmc_site_card(struct cmc_site *site, const char *id, int64_t autoload);
struct tg_link *cmc_site_card_of(struct cmc_site *site, const struct tg_card_order *order);

#endif
