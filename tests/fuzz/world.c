#include "tests/fuzz/world.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "terminal/replay.h"

enum {
    TODAY = 20458, /* 2026-01-05 */
    FARE = 150,
    TOP_UP = 2000,
    SECONDS_BETWEEN_TAPS = 25, /* so that a few taps cross the passback and recovery limits */
};

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error)
{
    struct place *place = (struct place *)link;

    return place->world->meddle ? place->world->meddle(place, command, answer, error)
                                : tg_link_transmit(place->chip, command, answer, error);
}

static void manufacture(struct world *world, size_t index, const struct tg_chip_kind *kind,
                        enum tg_protocol protocol)
{
    static const struct tg_link_ops ops = { .transmit = transmit };
    struct place *place = &world->places[index];

    *place = (struct place){ .world = world, .seed = 100 + index };
    struct tg_chip *chip = tg_chip_new(kind, protocol, tg_random_seeded(&place->seed), NULL);

    REQUIRE(chip);
    place->chip = tg_chip_link(chip);
    tg_link_init(&place->link, &ops, protocol, "%s %zu", kind->name, index);
}

struct world *world_new(const struct tg_system *system, enum tg_protocol protocol)
{
    struct world *world = fuzz_allocate(sizeof *world);
    const struct tg_settings *settings = system->driver->scheme->settings;
    struct tg_random random = tg_random_seeded(&world->seed);
    struct tg_error error;

    world->system = system;
    REQUIRE_OK(tg_rules_init(&world->rules, TG_DEFAULT_CURRENCY, &error), &error);
    REQUIRE_OK(tg_rules_add_scheme(&world->rules, system->driver, &error), &error);
    world->rules.terminal.clock = TG_CLOCK_TRUSTED;
    for (size_t i = 0; i < settings->count; i++)
        if (settings->items[i].flags & TG_SETTING_SECRET)
            tg_setting_randomize(&settings->items[i], world->rules.schemes[0].profile, random);
    REQUIRE_OK(tg_keyfile_new(&system->issuer, 1, &world->keyfile, &error), &error);
    tg_keyfile_complete(world->keyfile, system->issuer, random);
    for (size_t i = 0; i < system->issuer->role_count; i++)
        manufacture(world, system->issuer->roles[i], system->sam_kind, protocol);
    manufacture(world, WORLD_CARD, system->card_kind, protocol);
    return world;
}

void world_free(struct world *world)
{
    for (size_t i = 0; i < WORLD_PLACES; i++)
        tg_link_close(world->places[i].chip);
    tg_link_close(world->spare_sam);
    tg_keyfile_free(world->keyfile);
    tg_rules_free(&world->rules);
    free(world);
}

static enum tg_status open_sam(void *context, const struct tg_scheme *scheme, enum tg_role role,
                               struct tg_link **link, struct tg_error *error)
{
    struct place *place = &((struct world *)context)->places[role];

    *link = &place->link;
    return place->chip
               ? TG_OK
               : tg_fail(error, TG_ERR_INPUT, "%s has no %s SAM", scheme->name, tg_role_name(role));
}

void world_issue(struct world *world)
{
    const struct tg_issuer *issuer = world->system->issuer;
    struct tg_card_order order = { "1000000000000001", TODAY - 1, TODAY + 1000, .holder = NULL };
    struct tg_issuing issuing = { .profile = world->rules.schemes[0].profile,
                                  .terminal = world->rules.terminal.id,
                                  .sams = { open_sam, world },
                                  .random = tg_random_seeded(&world->seed) };
    struct tg_error error;

    if (world->system->driver->identify)
        order.holder = "Holder";
    REQUIRE_OK(tg_keyfile_keys(world->keyfile, issuer, &issuing.keys, &error), &error);
    for (size_t i = 0; i < issuer->role_count; i++) {
        enum tg_role role = issuer->roles[i];
        struct tg_link *sam = &world->places[role].link;

        REQUIRE_OK(issuer->issue_sam(&issuing, sam, tg_role_name(role), &error), &error);
    }
    struct snapshot sam = snapshot_of(&world->places[TG_ROLE_DEBIT]);

    tg_link_close(world->spare_sam);
    world->spare_sam = snapshot_chip(&sam, &world->spare_seed);
    free(sam.memory);
    REQUIRE_OK(issuer->issue_card(&issuing, &world->places[WORLD_CARD].link, &order, &error),
               &error);
}

void restart_chip(struct tg_link *chip)
{
    uint8_t atr[TG_ATR_MAX];
    struct tg_writer out = TG_WRITER(atr);
    struct tg_error error;

    REQUIRE_OK(tg_link_reset(chip, &out, &error), &error);
}

void world_open(struct world *world)
{
    struct tg_error error;

    for (size_t i = 0; i < WORLD_PLACES; i++)
        if (world->places[i].chip)
            restart_chip(world->places[i].chip);
    world->clock = tg_clock_stopped((struct tg_time){ .ms = (int64_t)TODAY * TG_DAY * 1000 });
    REQUIRE_OK(tg_journal_open(WORLD_JOURNAL, TG_JOURNAL_WRITE, &world->journal, &error), &error);
    struct tg_terminal_parts parts = { &world->rules, world->journal, &world->clock,
                                       .sams = { open_sam, world } };

    REQUIRE_OK(tg_terminal_open(&parts, &world->terminal, &error), &error);
}

void world_close(struct world *world)
{
    tg_terminal_close(world->terminal);
    tg_journal_close(world->journal);
    REQUIRE(unlink(WORLD_JOURNAL) == 0);
}

enum tg_status world_run(struct world *world, enum tg_kind kind, struct tg_result *result)
{
    static const struct tg_request requests[WORLD_KINDS] = {
        [TG_KIND_DEBIT] = { .amount = FARE },
        [TG_KIND_CREDIT] = { .amount = TOP_UP },
        [TG_KIND_UPDATE] = { .offset = 8, .data = "pass", .size = 4 },
    };
    struct tg_request request = requests[kind];
    struct place *card = &world->places[WORLD_CARD];
    struct tg_error error;

    request.kind = kind;
    world->clock.setting.time.ms += (int64_t)SECONDS_BETWEEN_TAPS * 1000;
    restart_chip(card->chip);
    return tg_terminal_run(world->terminal, &card->link, &request, result, &error);
}

static enum tg_status open_spare_sam(void *context, const struct tg_scheme *scheme,
                                     enum tg_role role, struct tg_link **link,
                                     struct tg_error *error)
{
    (void)scheme;
    (void)role;
    *link = context;
    return *link ? TG_OK : tg_fail(error, TG_ERR_INPUT, "no SAM has been issued");
}

void world_read(struct world *world)
{
    struct tg_statement_keys keys = { { open_sam, world }, NULL };
    struct tg_statement statement;
    struct tg_error error;

    tg_statement_read_with(&keys, world->rules.schemes, 1, &world->places[WORLD_CARD].link,
                           &statement, &error);
}

bool world_balance(const struct world *world, struct tg_link *card, int64_t *balance)
{
    struct tg_statement_keys keys = { { open_spare_sam, world->spare_sam }, NULL };
    struct tg_statement statement = { 0 };
    struct tg_error error;

    restart_chip(card);
    bool told =
        tg_statement_read_with(&keys, world->rules.schemes, 1, card, &statement, &error) == TG_OK;

    *balance = statement.balance;
    return told;
}

static void tell_difference(void *context, const struct tg_recorded_tap *tap,
                            const char *difference)
{
    (void)context;
    if (difference)
        fprintf(stderr, "tap %lld: %s\n", (long long)tap->seq, difference);
}

int64_t world_replay(struct world *world, int64_t seq, bool tell)
{
    struct tg_replay replay = { &world->system->driver, 1,
                                .report = tell ? tell_difference : NULL };
    struct tg_filter filter = { .first_seq = seq, .last_seq = seq };
    struct tg_error error;

    REQUIRE_OK(tg_replay_run(&replay, world->journal, &filter, &error), &error);
    return replay.different;
}

struct snapshot snapshot_of(const struct place *place)
{
    const struct tg_chip *chip = tg_chip_of(place->chip);
    struct tg_span memory = tg_chip_memory(chip);

    return (struct snapshot){ tg_chip_kind_of(chip), place->link.protocol, place->seed,
                              memcpy(fuzz_allocate(memory.size), memory.data, memory.size) };
}

struct tg_link *snapshot_chip(const struct snapshot *snapshot, uint64_t *seed)
{
    *seed = snapshot->seed;
    struct tg_chip *chip =
        tg_chip_new(snapshot->kind, snapshot->protocol, tg_random_seeded(seed), snapshot->memory);

    REQUIRE(chip);
    return tg_chip_link(chip);
}

void snapshot_restore(const struct snapshot *snapshot, struct place *place)
{
    tg_link_close(place->chip);
    place->chip = snapshot_chip(snapshot, &place->seed);
}
