/* A whole site of any scheme in the catalogue, in RAM, issued through APDUs. Failures fail the
 * test. */
#ifndef TG_TESTS_SUPPORT_ANY_SITE_H
#define TG_TESTS_SUPPORT_ANY_SITE_H

#include "cli/site/catalogue.h"
#include "issuer/keyfile.h"
#include "tests/support/gate.h"
#include "tests/support/site_parts.h"

enum {
    ANY_SITE_FIRST_DAY = 20458, /* 2026-01-05 */
    ANY_SITE_LAST_DAY = 22284,  /* 2031-01-05 */
    ANY_SITE_TERMINALS_MAX = 8,
};

/* One terminal's SAMs. A test may put another link here, or NULL for a role that it lacks. */
struct any_sams {
    struct tg_link *links[TG_ROLES];
};

struct any_site {
    const struct tg_system *system;
    void *profile; /* the defaults, with random secrets; the currency has two decimals */
    struct tg_keyfile *keyfile;
    struct tg_issuing issuing;                         /* at terminal 1 */
    struct any_sams terminals[ANY_SITE_TERMINALS_MAX]; /* terminal 1 is the first */
    size_t terminal_count;

    enum tg_protocol protocol; /* of the chips that are made from now on; T=1 at first */
    uint64_t seed;             /* the state of all its chips' randomness */
    struct site_chips chips;
};

/* The system with javacards for cards, its purse installed on each. False if it is no package. */
bool any_site_hosted(const struct tg_system *system, struct tg_system *hosted);

/* Keys and secrets follow from `seed`. Each terminal gets its own SAM for each role. */
struct any_site *any_site_new(const struct tg_system *system, size_t terminals, uint64_t seed);
/* Closes every chip that is the site's. */
void any_site_free(struct any_site *site);

void any_site_add_terminal(struct any_site *site);

struct tg_sams any_sams_port(struct any_sams *sams);

/* Terminal `id`, from 1, with its journal in the working directory. See gate_open. */
struct gate *any_site_gate(struct any_site *site, int64_t id);

/* A card number that the scheme takes, different for each `serial`. */
void any_site_card_id(const struct any_site *site, unsigned serial, char id[TG_CARD_ID_SIZE]);

/*
 * An empty card, good from ANY_SITE_FIRST_DAY to ANY_SITE_LAST_DAY, which stays the site's. NULL if
 * `autoload` is not 0 and the scheme has no auto top-up.
 */
struct tg_link *any_site_card(struct any_site *site, unsigned serial, int64_t autoload);
struct tg_link *any_site_card_of(struct any_site *site, const struct tg_card_order *order);

/* A factory-blank chip, which stays the site's. */
struct tg_link *any_site_blank(struct any_site *site, const struct tg_chip_kind *kind);

/* A freshly powered chip with a copy of that one's memory, for the caller to close. */
struct tg_link *any_site_clone(struct any_site *site, struct tg_link *chip);

#endif
