#include "tests/support/site_parts.h"

#include <string.h>

struct tg_link *site_chips_name(struct site_chips *chips, struct tg_chip *chip)
{
    assert_non_null(chip);
    struct tg_link *link = tg_chip_link(chip);

    /* Refusals are remembered by the link's name, so no two may share one. */
    tg_link_init(link, link->ops, link->protocol, "virtual %s %zu", tg_chip_kind_of(chip)->name,
                 chips->named++);
    return link;
}

struct tg_link *site_chips_blank(struct site_chips *chips, const struct tg_chip_kind *kind,
                                 enum tg_protocol protocol, struct tg_random random)
{
    assert_true(chips->count < SITE_CHIPS_MAX);
    struct tg_link *link = site_chips_name(chips, tg_chip_new(kind, protocol, random, NULL));

    chips->kept[chips->count++] = link;
    return link;
}

void site_chips_close(struct site_chips *chips)
{
    for (size_t i = 0; i < chips->count; i++)
        tg_link_close(chips->kept[i]);
}

static enum tg_status open_sam(void *context, const struct tg_scheme *scheme, enum tg_role role,
                               struct tg_link **link, struct tg_error *error)
{
    struct tg_link **links = context;

    *link = links[role];
    return *link ? TG_OK
                 : tg_fail(error, TG_ERR_INPUT, "[%s] has no %s_sam", scheme->name,
                           tg_role_name(role));
}

struct tg_sams site_sams(struct tg_link *links[TG_ROLES])
{
    return (struct tg_sams){ open_sam, links };
}

struct tg_keyfile *site_keyfile(const struct tg_issuer *issuer, struct tg_random random,
                                const void **keys)
{
    struct tg_keyfile *keyfile;
    struct tg_error error;

    assert_ok(tg_keyfile_new(&issuer, 1, &keyfile, &error), &error);
    tg_keyfile_complete(keyfile, issuer, random);
    assert_ok(tg_keyfile_keys(keyfile, issuer, keys, &error), &error);
    return keyfile;
}

void site_keys(const struct tg_issuer *issuer, struct tg_random random, void *keys, size_t size)
{
    const void *made;
    struct tg_keyfile *keyfile = site_keyfile(issuer, random, &made);

    memcpy(keys, made, size);
    tg_keyfile_free(keyfile);
}
