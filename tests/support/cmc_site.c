#include "tests/support/cmc_site.h"

#include <stdlib.h>
#include <string.h>

#include "cardside/cmc/card.h"
#include "sam-emul/cmc/sam.h"

struct cmc_site *cmc_site_new(enum tg_protocol protocol, uint64_t seed)
{
    struct cmc_site *site = calloc(1, sizeof *site);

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
    tg_settings_default(cmc_scheme.settings, &site->profile, 2);
    memcpy(site->profile.pin, CMC_SITE_PIN, sizeof CMC_SITE_PIN);
    site_keys(&cmc_issuer, site->issuing.random, &site->keys, sizeof site->keys);
    return site;
}

void cmc_site_free(struct cmc_site *site)
{
    site_chips_close(&site->chips);
    free(site);
}

struct tg_link *cmc_site_blank(struct cmc_site *site, const struct tg_chip_kind *kind)
{
    return site_chips_blank(&site->chips, kind, site->protocol, site->issuing.random);
}

struct tg_link *cmc_site_sam(struct cmc_site *site, const char *type)
{
    struct tg_link *sam = cmc_site_blank(site, &cmc_sam_kind);
    struct tg_error error;

    assert_ok(cmc_issuer.issue_sam(&site->issuing, sam, type, &error), &error);
    return sam;
}

void cmc_site_issue(struct cmc_site *site)
{
    for (size_t i = 0; i < cmc_issuer.role_count; i++) {
        enum tg_role role = cmc_issuer.roles[i];

        site->sams[role] = cmc_site_sam(site, tg_role_name(role));
    }
}

struct tg_link *cmc_site_card_of(struct cmc_site *site, const struct tg_card_order *order)
{
    struct tg_link *card = cmc_site_blank(site, &cmc_card_kind);
    struct tg_error error;

    assert_ok(cmc_issuer.issue_card(&site->issuing, card, order, &error), &error);
    return card;
}

struct tg_link *cmc_site_card(struct cmc_site *site, const char *id, int64_t autoload)
{
    return cmc_site_card_of(
        site,
        &(struct tg_card_order){ id, CMC_SITE_FIRST_DAY, CMC_SITE_LAST_DAY, .autoload = autoload });
}
