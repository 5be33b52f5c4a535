#include "tests/support/pboc_site.h"

#include <stdlib.h>
#include <string.h>

#include "issuer/keyfile.h"
#include "sam-emul/ecard/sam.h"

static enum tg_status open_sam(void *context, const struct tg_scheme *scheme, enum tg_role role,
                               struct tg_link **link, struct tg_error *error)
{
    const struct pboc_site *site = context;

    *link = site->sams[role];
    return *link ? TG_OK
                 : tg_fail(error, TG_ERR_INPUT, "[%s] has no %s_sam", scheme->name,
                           tg_role_name(role));
}

static void make_keys(struct pboc_site *site)
{
    const struct tg_issuer *issuer = &pboc_issuer;
    struct tg_keyfile *keyfile;
    const void *keys;
    struct tg_error error;

    assert_ok(tg_keyfile_new(&issuer, 1, &keyfile, &error), &error);
    tg_keyfile_complete(keyfile, issuer, site->issuing.random);
    assert_ok(tg_keyfile_keys(keyfile, issuer, &keys, &error), &error);
    memcpy(&site->keys, keys, sizeof site->keys);
    tg_keyfile_free(keyfile);
}

struct pboc_site *pboc_site_new(enum tg_protocol protocol, uint64_t seed)
{
    struct pboc_site *site = calloc(1, sizeof *site);

    if (!site)
        abort();
    site->protocol = protocol;
    site->seed = seed;
    site->issuing = (struct tg_issuing){
        .keys = &site->keys,
        .profile = &site->profile,
        .terminal = 1,
        .sams = { open_sam, site },
        .random = tg_random_seeded(&site->seed),
    };
    tg_settings_default(pboc_scheme.settings, &site->profile, 2);
    memcpy(site->profile.card_pin, PBOC_SITE_PIN, sizeof PBOC_SITE_PIN);
    make_keys(site);
    return site;
}

void pboc_site_free(struct pboc_site *site)
{
    for (size_t i = 0; i < site->chip_count; i++)
        tg_link_close(site->chips[i]);
    free(site);
}

struct tg_link *pboc_site_blank(struct pboc_site *site, const struct tg_chip_kind *kind)
{
    assert_true(site->chip_count < PBOC_SITE_CHIPS_MAX);
    struct tg_chip *chip = tg_chip_new(kind, site->protocol, site->issuing.random, NULL);

    assert_non_null(chip);
    struct tg_link *link = tg_chip_link(chip);

    /* Refusals are remembered by the link's name, so no two may share one. */
    tg_link_init(link, link->ops, link->protocol, "virtual %s %zu", kind->name, site->chip_count);
    site->chips[site->chip_count++] = link;
    return link;
}

struct tg_link *pboc_site_sam(struct pboc_site *site, const char *type)
{
    struct tg_link *sam = pboc_site_blank(site, &ecard_sam_kind);
    struct tg_error error;

    assert_ok(pboc_issuer.issue_sam(&site->issuing, sam, type, &error), &error);
    return sam;
}

void pboc_site_issue(struct pboc_site *site)
{
    for (size_t i = 0; i < pboc_issuer.role_count; i++) {
        enum tg_role role = pboc_issuer.roles[i];

        site->sams[role] = pboc_site_sam(site, tg_role_name(role));
    }
}

struct tg_card_order pboc_site_order(const char *id)
{
    return (struct tg_card_order){ id, PBOC_SITE_FIRST_DAY, PBOC_SITE_LAST_DAY,
                                   .holder = PBOC_SITE_HOLDER };
}

struct tg_link *pboc_site_card_of(struct pboc_site *site, const struct tg_chip_kind *kind,
                                  const struct tg_card_order *order)
{
    struct tg_link *card = pboc_site_blank(site, kind);
    struct tg_error error;

    assert_ok(pboc_issuer.issue_card(&site->issuing, card, order, &error), &error);
    return card;
}

struct tg_link *pboc_site_card(struct pboc_site *site, const char *id)
{
    struct tg_card_order order = pboc_site_order(id);

    return pboc_site_card_of(site, &pboc_card_kind, &order);
}
