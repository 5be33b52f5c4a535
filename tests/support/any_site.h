/* A whole site of any scheme, in RAM, issued through APDUs. Any failure fails the test. */
#ifndef TG_TESTS_SUPPORT_ANY_SITE_H
#define TG_TESTS_SUPPORT_ANY_SITE_H

#include "cli/site/catalogue.h"
#include "core/scheme/pboc_profile.h"
#include "issuer/scheme/cmc.h"
#include "issuer/scheme/cmc_keys.h"
#include "issuer/scheme/pboc.h"
#include "issuer/scheme/pboc_keys.h"
#include "tests/support/gate.h"

/* These are fixed so that a test can name them. All other secrets follow from the site's seed. */
#define ANY_SITE_CMC_PIN "24681357"
#define ANY_SITE_PBOC_PIN "246813"
#define ANY_SITE_HOLDER "STAFF 7"

enum {
    ANY_SITE_FIRST_DAY = 20458, /* 2026-01-05 */
    ANY_SITE_LAST_DAY = 22284,  /* 2031-01-05 */
    ANY_SITE_TERMINALS_MAX = 8,
    ANY_SITE_CHIPS_MAX = 128,
    ANY_SITE_SECTION_MAX = 2048,
};

/* One terminal's SAMs. A test may put another link here, or NULL for a role that it lacks. */
struct any_sams {
    struct tg_link *links[TG_ROLES];
};

/* A scheme's section of terminal.ini, and of keys.ini. `room` holds that of any other scheme. */
union any_settings {
    struct cmc_profile cmc;
    struct pboc_profile pboc;
    uint8_t room[ANY_SITE_SECTION_MAX];
};

union any_keys {
    struct cmc_keys cmc;
    struct pboc_keys pboc;
    uint8_t room[ANY_SITE_SECTION_MAX];
};

struct any_site {
    /* A test may alter these before it issues. The currency has two decimals. */
    union any_settings settings;
    union any_keys keys;
    struct tg_issuing issuing;                         /* at terminal 1 */
    enum tg_protocol protocol;                         /* of the chips that are made from now on */
    struct any_sams terminals[ANY_SITE_TERMINALS_MAX]; /* terminal 1 is the first */

    size_t terminal_count;
    const struct tg_system *system;
    void *profile; /* points to `settings` */
    uint64_t seed; /* the state of all its chips' randomness */
    struct tg_link *chips[ANY_SITE_CHIPS_MAX];
    size_t chip_count;
    size_t names_given;
};

/* The system with javacards for cards, its purse installed on each. False if it is no package. */
bool any_site_hosted(const struct tg_system *system, struct tg_system *hosted);

/* Default settings, and no terminal yet. */
struct any_site *any_site_bare(const char *scheme, enum tg_protocol protocol, uint64_t seed);
/* With that many terminals, in T=1. */
struct any_site *any_site_new(const struct tg_system *system, size_t terminals, uint64_t seed);
/* Closes every chip that is the site's. */
void any_site_free(struct any_site *site);

/* It gets a SAM of its own for each role. */
void any_site_add_terminal(struct any_site *site);
/* One more SAM, in no role, which stays the site's. */
struct tg_link *any_site_sam(struct any_site *site, const char *type);

struct tg_sams any_sams_port(struct any_sams *sams);

/* Terminal `id`, from 1, with its journal in the working directory. See gate_open. */
struct gate *any_site_gate(struct any_site *site, int64_t id);

/* A card number that the scheme takes, different for each `serial`. */
void any_site_card_id(const struct any_site *site, unsigned serial, char id[TG_CARD_ID_SIZE]);

/* From ANY_SITE_FIRST_DAY to ANY_SITE_LAST_DAY; for ANY_SITE_HOLDER if the cards name one. */
struct tg_card_order any_site_order(const struct any_site *site, const char *id);

/*
 * Each makes an empty card, which stays the site's. The first two are good for the same days, and
 * the first is NULL if `autoload` is not 0 and the scheme has no auto top-up.
 */
struct tg_link *any_site_card(struct any_site *site, unsigned serial, int64_t autoload);
struct tg_link *any_site_card_numbered(struct any_site *site, const char *id, int64_t autoload);
struct tg_link *any_site_card_of(struct any_site *site, const struct tg_card_order *order);
struct tg_link *any_site_card_on(struct any_site *site, const struct tg_chip_kind *kind,
                                 const struct tg_card_order *order);

/* A factory-blank chip, which stays the site's. */
struct tg_link *any_site_blank(struct any_site *site, const struct tg_chip_kind *kind);

/* A freshly powered chip with a copy of that one's memory, for the caller to close. */
struct tg_link *any_site_clone(struct any_site *site, struct tg_link *chip);

#endif
