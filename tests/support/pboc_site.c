#include "tests/support/pboc_site.h"

#include <stdlib.h>
#include <string.h>

#include "sam-emul/ecard/sam.h"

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
        .sams = site_sams(site->sams),
        .random = tg_random_seeded(&site->seed),
    };
    tg_settings_default(pboc_scheme.settings, &site->profile, 2);
    memcpy(site->profile.card_pin, PBOC_SITE_PIN, sizeof PBOC_SITE_PIN);
    site_keys(&pboc_issuer, site->issuing.random, &site->keys, sizeof site->keys);
    return site;
}

void pboc_site_free(struct pboc_site *site)
{
    site_chips_close(&site->chips);
    free(site);
}

struct tg_link *pboc_site_blank(struct pboc_site *site, const struct tg_chip_kind *kind)
{
    return site_chips_blank(&site->chips, kind, site->protocol, site->issuing.random);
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
