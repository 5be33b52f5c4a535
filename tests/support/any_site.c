#include "tests/support/any_site.h"

#include <stdio.h>
#include <stdlib.h>

#include "tests/support/gp_bench.h"

struct tg_sams any_sams_port(struct any_sams *sams)
{
    return site_sams(sams->links);
}

struct tg_link *any_site_blank(struct any_site *site, const struct tg_chip_kind *kind)
{
    return site_chips_blank(&site->chips, kind, site->protocol, site->issuing.random);
}

struct tg_link *any_site_clone(struct any_site *site, struct tg_link *chip)
{
    const struct tg_chip *original = tg_chip_of(chip);

    assert_non_null(original);
    return site_chips_name(&site->chips,
                           tg_chip_new(tg_chip_kind_of(original), site->protocol,
                                       site->issuing.random, tg_chip_memory(original).data));
}

static void make_secrets(struct any_site *site)
{
    const struct tg_issuer *issuer = site->system->issuer;
    const struct tg_settings *settings = issuer->scheme->settings;

    tg_settings_default(settings, site->profile, 2);
    for (size_t i = 0; i < settings->count; i++)
        if (settings->items[i].flags & TG_SETTING_SECRET)
            tg_setting_randomize(&settings->items[i], site->profile, site->issuing.random);
    site->keyfile = site_keyfile(issuer, site->issuing.random, &site->issuing.keys);
}

void any_site_add_terminal(struct any_site *site)
{
    assert_true(site->terminal_count < ANY_SITE_TERMINALS_MAX);
    const struct tg_issuer *issuer = site->system->issuer;
    struct any_sams *sams = &site->terminals[site->terminal_count++];
    struct tg_issuing issuing = site->issuing;
    struct tg_error error;

    issuing.terminal = (int64_t)site->terminal_count;
    issuing.sams = any_sams_port(sams);
    for (size_t i = 0; i < issuer->role_count; i++) {
        enum tg_role role = issuer->roles[i];
        struct tg_link *sam = any_site_blank(site, site->system->sam_kind);

        assert_ok(issuer->issue_sam(&issuing, sam, tg_role_name(role), &error), &error);
        sams->links[role] = sam;
    }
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
    void *profile = malloc(system->issuer->scheme->settings->size);

    if (!site || !profile)
        abort();
    site->system = system;
    site->profile = profile;
    site->seed = seed;
    site->issuing = (struct tg_issuing){
        .profile = profile,
        .terminal = 1,
        .sams = any_sams_port(&site->terminals[0]),
        .random = tg_random_seeded(&site->seed),
    };
    make_secrets(site);
    while (site->terminal_count < terminals)
        any_site_add_terminal(site);
    return site;
}

void any_site_free(struct any_site *site)
{
    site_chips_close(&site->chips);
    tg_keyfile_free(site->keyfile);
    free(site->profile);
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

struct tg_link *any_site_card_of(struct any_site *site, const struct tg_card_order *order)
{
    struct tg_link *card = any_site_blank(site, site->system->card_kind);
    struct tg_error error;

    if (site->system->card_kind == &tg_javacard_kind)
        gp_bench_host(card, tg_catalogue_find(site->system->driver->scheme->name)->card_kind);
    assert_ok(site->system->issuer->issue_card(&site->issuing, card, order, &error), &error);
    return card;
}
