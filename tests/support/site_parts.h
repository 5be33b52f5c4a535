/* What the sites in RAM are all made of. Any failure fails the test. */
#ifndef TG_TESTS_SUPPORT_SITE_PARTS_H
#define TG_TESTS_SUPPORT_SITE_PARTS_H

#include "chipos/chip.h"
#include "issuer/keyfile.h"
#include "tests/support/check.h"

enum {
    SITE_CHIPS_MAX = 128,
};

/* The chips that a site has made. */
struct site_chips {
    struct tg_link *kept[SITE_CHIPS_MAX];
    size_t count;
    size_t named;
};

/* A link to a chip just made, under a name that no other of the site has. The caller closes it. */
struct tg_link *site_chips_name(struct site_chips *chips, struct tg_chip *chip);
/* A factory-blank chip, which site_chips_close closes. */
struct tg_link *site_chips_blank(struct site_chips *chips, const struct tg_chip_kind *kind,
                                 enum tg_protocol protocol, struct tg_random random);
void site_chips_close(struct site_chips *chips);

/* Serves whatever `links` holds when asked; NULL is a role that the site lacks. */
struct tg_sams site_sams(struct tg_link *links[TG_ROLES]);

/* A key file with random keys for the issuer's scheme, to which `*keys` points until it is freed.
 */
struct tg_keyfile *site_keyfile(const struct tg_issuer *issuer, struct tg_random random,
                                const void **keys);
/* The same keys as a copy of `size` bytes, which a test may alter. */
void site_keys(const struct tg_issuer *issuer, struct tg_random random, void *keys, size_t size);

#endif
