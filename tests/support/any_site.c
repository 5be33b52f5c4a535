#include "tests/support/any_site.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "issuer/keyfile.h"
#include "tests/support/gp_bench.h"

static enum tg_status open_sam(void *context, const struct tg_scheme *scheme, enum tg_role role,
                               struct tg_link **link, struct tg_error *error)
{
    const struct any_sams *sams = context;

    *link = sams->links[role];
    return *link ? TG_OK
                 : tg_fail(error, TG_ERR_INPUT, "[%s] has no %s_sam", scheme->name,
                           tg_role_name(role));
}

struct tg_sams any_sams_port(struct any_sams *sams)
{
    return (struct tg_sams){ open_sam, sams };
}

static struct tg_link *new_chip(struct any_site *site, const struct tg_chip_kind *kind,
                                const void *memory)
{
    struct tg_chip *chip = tg_chip_new(kind, site->protocol, site->issuing.random, memory);

    assert_non_null(chip);
    struct tg_link *link = tg_chip_link(chip);

    /* Refusals are remembered by the link's name, so no two may share one. */
    tg_link_init(link, link->ops, link->protocol, "virtual %s %zu", kind->name,
                 site->names_given++);
    return link;
}

struct tg_link *any_site_blank(struct any_site *site, const struct tg_chip_kind *kind)
{
    assert_true(site->chip_count < ANY_SITE_CHIPS_MAX);
    struct tg_link *link = new_chip(site, kind, NULL);

    site->chips[site->chip_count++] = link;
    return link;
}

struct tg_link *any_site_clone(struct any_site *site, struct tg_link *chip)
{
    const struct tg_chip *original = tg_chip_of(chip);

    assert_non_null(original);
    return new_chip(site, tg_chip_kind_of(original), tg_chip_memory(original).data);
}

static void make_settings(struct any_site *site, const struct tg_issuer *issuer)
{
    const struct tg_settings *settings = issuer->scheme->settings;

    assert_true(settings->size <= sizeof site->settings);
    tg_settings_default(settings, &site->settings, 2);
    for (size_t i = 0; i < settings->count; i++)
        if (settings->items[i].flags & TG_SETTING_SECRET)
            tg_setting_randomize(&settings->items[i], &site->settings, site->issuing.random);
    if (issuer == &cmc_issuer)
        memcpy(site->settings.cmc.pin, ANY_SITE_CMC_PIN, sizeof ANY_SITE_CMC_PIN);
    if (issuer == &pboc_issuer)
        memcpy(site->settings.pboc.card_pin, ANY_SITE_PBOC_PIN, sizeof ANY_SITE_PBOC_PIN);
}

static void make_keys(struct any_site *site, const struct tg_issuer *issuer)
{
    struct tg_keyfile *keyfile;
    struct tg_error error;
    const void *keys;

    assert_true(issuer->keys->size <= sizeof site->keys);
    assert_ok(tg_keyfile_new(&issuer, 1, &keyfile, &error), &error);
    tg_keyfile_complete(keyfile, issuer, site->issuing.random);
    assert_ok(tg_keyfile_keys(keyfile, issuer, &keys, &error), &error);
    memcpy(&site->keys, keys, issuer->keys->size);
    tg_keyfile_free(keyfile);
}

static struct tg_link *issue_sam(struct any_site *site, const struct tg_issuing *issuing,
                                 const char *type)
{
    struct tg_link *sam = any_site_blank(site, site->system->sam_kind);
    struct tg_error error;

    assert_ok(site->system->issuer->issue_sam(issuing, sam, type, &error), &error);
    return sam;
}

struct tg_link *any_site_sam(struct any_site *site, const char *type)
{
    return issue_sam(site, &site->issuing, type);
}

void any_site_add_terminal(struct any_site *site)
{
    assert_true(site->terminal_count < ANY_SITE_TERMINALS_MAX);
    const struct tg_issuer *issuer = site->system->issuer;
    struct any_sams *sams = &site->terminals[site->terminal_count++];
    struct tg_issuing issuing = site->issuing;

    issuing.terminal = (int64_t)site->terminal_count;
    issuing.sams = any_sams_port(sams);
    for (size_t i = 0; i < issuer->role_count; i++)
        sams->links[issuer->roles[i]] = issue_sam(site, &issuing, tg_role_name(issuer->roles[i]));
}

bool any_site_hosted(const struct tg_system *system, struct tg_system *hosted)
{
    *hosted = *system;
    hosted->card_kind = &tg_javacard_kind;
    return gp_builtin_find(system->card_kind->name) != NULL;
}

struct any_site *any_site_new(const struct tg_system *system, size_t terminals, uint64_t seed)
{
    struct any_site *site = calloc(1, sizeof *site);

    if (!site)
        abort();
    site->system = system;
    site->profile = &site->settings;
    site->seed = seed;
    site->issuing = (struct tg_issuing){
        .keys = &site->keys,
        .profile = &site->settings,
        .terminal = 1,
        .sams = any_sams_port(&site->terminals[0]),
        .random = tg_random_seeded(&site->seed),
    };
    make_settings(site, system->issuer);
    make_keys(site, system->issuer);
    while (site->terminal_count < terminals)
        any_site_add_terminal(site);
    return site;
}

struct any_site *any_site_bare(const char *scheme, enum tg_protocol protocol, uint64_t seed)
{
    struct any_site *site = any_site_new(tg_catalogue_find(scheme), 0, seed);

    site->protocol = protocol;
    return site;
}

void any_site_free(struct any_site *site)
{
    for (size_t i = 0; i < site->chip_count; i++)
        tg_link_close(site->chips[i]);
    free(site);
}

struct gate *any_site_gate(struct any_site *site, int64_t id)
{
    assert_in_range(id, 1, site->terminal_count);
    return gate_open(site->system->driver, site->profile, any_sams_port(&site->terminals[id - 1]),
                     id);
}

void any_site_card_id(const struct any_site *site, unsigned serial, char id[TG_CARD_ID_SIZE])
{
    char digits[TG_CARD_ID_SIZE];
    struct tg_card_order order = { digits, ANY_SITE_FIRST_DAY, .last_day = ANY_SITE_LAST_DAY };
    struct tg_error error;

    snprintf(digits, sizeof digits, "%u", 10000000 + serial);
    assert_ok(site->system->issuer->check_order(&order, id, &error), &error);
}

struct tg_link *any_site_card(struct any_site *site, unsigned serial, int64_t autoload)
{
    const struct tg_issuer *issuer = site->system->issuer;
    char id[TG_CARD_ID_SIZE];
    char checked[TG_CARD_ID_SIZE];
    struct tg_card_order order = { id, ANY_SITE_FIRST_DAY, ANY_SITE_LAST_DAY,
                                   .autoload = autoload };
    struct tg_error error;

    any_site_card_id(site, serial, id);
    if (issuer->check_order(&order, checked, &error) != TG_OK)
        return NULL;
    return any_site_card_of(site, &order);
}

struct tg_card_order any_site_order(const struct any_site *site, const char *id)
{
    const char *holder = site->system->issuer == &pboc_issuer ? ANY_SITE_HOLDER : NULL;

    return (struct tg_card_order){ id, ANY_SITE_FIRST_DAY, ANY_SITE_LAST_DAY, .holder = holder };
}

struct tg_link *any_site_card_numbered(struct any_site *site, const char *id, int64_t autoload)
{
    struct tg_card_order order = any_site_order(site, id);

    order.autoload = autoload;
    return any_site_card_of(site, &order);
}

struct tg_link *any_site_card_of(struct any_site *site, const struct tg_card_order *order)
{
    return any_site_card_on(site, site->system->card_kind, order);
}

struct tg_link *any_site_card_on(struct any_site *site, const struct tg_chip_kind *kind,
                                 const struct tg_card_order *order)
{
    struct tg_link *card = any_site_blank(site, kind);
    struct tg_error error;

    if (kind == &tg_javacard_kind)
        gp_bench_host(card, tg_catalogue_find(site->system->driver->scheme->name)->card_kind);
    assert_ok(site->system->issuer->issue_card(&site->issuing, card, order, &error), &error);
    return card;
}
