/*
 * A chip under any sequence of commands. The seeds are real sessions, from issuing on, and each
 * input starts from the memory and randomness of one of them, so their cryptograms are valid.
 *
 *   scene 1 | flags 1 | 8 times damage (offset 2 | bits to flip 1) | commands: pieces
 *
 * An empty command is a reset. Only the memory- targets apply the damage.
 */
#include <stdlib.h>
#include <string.h>

#include "cardside/nrg/card.h"
#include "core/scheme/gemclub_wire.h"
#include "terminal/scheme/gemclub.h"
#include "tests/fuzz/world.h"
#include "tests/support/any_site.h"
#include "tests/support/gp_bench.h"
#include "tests/support/nrg_reader.h"

enum {
    SCENES_MAX = 256,
    SESSION_MAX = 8192,
    OTHER_RANDOMNESS = 1 << 0, /* so no recorded cryptogram is valid */
    LONG_COMMANDS = 1 << 1,    /* a piece of the greatest size goes on in the next */
    DAMAGE_SIZE = 8 * 3,
    NEAR = 8,
};

struct scene {
    struct snapshot start;
    const struct world *world;
    bool has_purse;
    int64_t before, after; /* the balance, around the real session */
    /* Offsets near bytes that are not zero: damage elsewhere seldom matters. */
    uint32_t *in_use;
    size_t in_use_count;
};

struct stage {
    const struct tg_chip_kind *kind;
    struct scene scenes[SCENES_MAX];
    size_t count;
    struct tg_system variants[TG_SCHEMES_MAX]; /* schemes on another card than their own */
    struct tg_writer sessions[WORLD_PLACES];
    uint8_t bytes[WORLD_PLACES][SESSION_MAX];
};

static enum tg_status record(struct place *place, const struct tg_command *command,
                             struct tg_answer *answer, struct tg_error *error)
{
    struct stage *stage = place->world->meddler;
    struct tg_writer *session = &stage->sessions[place - place->world->places];
    struct tg_reader in = tg_reader_of(tg_command_bytes(command));

    if (in.rest.size >= UINT8_MAX)
        fuzz_put_piece(session, tg_get_span(&in, UINT8_MAX));
    fuzz_put_piece(session, in.rest);
    return tg_link_transmit(place->chip, command, answer, error);
}

static void find_bytes_in_use(struct scene *scene)
{
    const uint8_t *memory = scene->start.memory;
    size_t size = scene->start.kind->memory_size;
    size_t until = NEAR;

    scene->in_use = fuzz_allocate(size * sizeof *scene->in_use);
    for (size_t i = 0; i < size; i++) {
        if (i + NEAR < size && memory[i + NEAR] != 0)
            until = i + NEAR + NEAR;
        if (i < until)
            scene->in_use[scene->in_use_count++] = (uint32_t)i;
    }
}

static void keep_scene(struct stage *stage, struct place *place, struct snapshot start,
                       struct tg_span session)
{
    uint8_t seed[2 + DAMAGE_SIZE + SESSION_MAX];
    struct tg_writer out = TG_WRITER(seed);
    uint64_t randomness;

    REQUIRE(stage->count < SCENES_MAX);
    struct scene *scene = &stage->scenes[stage->count];
    struct tg_link *chip = snapshot_chip(&start, &randomness);

    *scene = (struct scene){ .start = start, .world = place->world };
    scene->has_purse = !start.kind->is_sam && world_balance(place->world, chip, &scene->before) &&
                       world_balance(place->world, place->chip, &scene->after);
    tg_link_close(chip);
    find_bytes_in_use(scene);
    tg_put_u8(&out, (uint8_t)stage->count++);
    tg_put_u8(&out, LONG_COMMANDS);
    tg_put_fill(&out, 0, DAMAGE_SIZE);
    tg_put_span(&out, session);
    fuzz_seed(tg_written(&out));
    seed[1] |= OTHER_RANDOMNESS;
    fuzz_seed(tg_written(&out));
}

/* Records one transaction, or the issuing if `kind` is NULL. */
static void act(struct stage *stage, struct world *world, const enum tg_kind *kind)
{
    struct snapshot starts[WORLD_PLACES] = { 0 };
    struct tg_result result;

    for (size_t i = 0; i < WORLD_PLACES; i++) {
        stage->sessions[i] = TG_WRITER(stage->bytes[i]);
        if (world->places[i].chip)
            starts[i] = snapshot_of(&world->places[i]);
    }
    if (kind) {
        world_open(world);
        world_run(world, *kind, &result);
        world_close(world);
    } else {
        world_issue(world);
    }
    for (size_t i = 0; i < WORLD_PLACES; i++) {
        if (starts[i].kind == stage->kind && stage->sessions[i].size > 0)
            keep_scene(stage, &world->places[i], starts[i], tg_written(&stage->sessions[i]));
        else
            free(starts[i].memory);
    }
}

static void tell_story(struct stage *stage, const struct tg_system *system,
                       enum tg_protocol protocol)
{
    static const enum tg_kind story[] = { TG_KIND_CREDIT, TG_KIND_TAP,    TG_KIND_DEBIT,
                                          TG_KIND_CANCEL, TG_KIND_UPDATE, TG_KIND_VERIFY };
    struct world *world = world_new(system, protocol);

    if (system->card_kind == &tg_javacard_kind)
        gp_bench_host(world->places[WORLD_CARD].chip,
                      tg_catalogue_find(system->driver->scheme->name)->card_kind);
    world->meddle = record;
    world->meddler = stage;
    act(stage, world, NULL);
    for (size_t i = 0; i < TG_COUNT(story); i++)
        act(stage, world, &story[i]);
}

/* Records what `tour` does to a blank card. */
static void tell_tour(struct stage *stage, const struct tg_system *system,
                      enum tg_protocol protocol, void (*tour)(struct tg_link *card))
{
    struct world *world = world_new(system, protocol);
    struct place *card = &world->places[WORLD_CARD];
    struct snapshot blank = snapshot_of(card);

    world->meddle = record;
    world->meddler = stage;
    stage->sessions[WORLD_CARD] = TG_WRITER(stage->bytes[WORLD_CARD]);
    tour(&card->link);
    keep_scene(stage, card, blank, tg_written(&stage->sessions[WORLD_CARD]));
}

/* The session is in clear, so altered commands still count. */
static void manage_javacard(struct tg_link *card)
{
    gp_bench_tour(&(struct gp_bench){ .card = card });
}

/* The purse never goes there. */
static void use_large_sector(struct tg_link *card)
{
    struct nrg_reader reader = { .card = card };
    uint8_t last = NRG_BLOCKS_4K - 2;

    REQUIRE(reader_open(&reader, NRG_AUTH_A, last, NRG_FACTORY_KEY));
    REQUIRE(reader_change(&reader, NRG_WRITE, last, "01000000 FEFFFFFF 01000000 00FF00FF"));
    REQUIRE(reader_change(&reader, NRG_INCREMENT, last, "01000000"));
    REQUIRE(reader_change(&reader, NRG_TRANSFER, last - 1, NULL));
    REQUIRE(*reader_read(&reader, last + 1));
}

static void tell_large_nrg_stories(struct stage *stage)
{
    struct tg_system *large = &stage->variants[0];

    *large = *tg_catalogue_find("nrg");
    large->card_kind = stage->kind;
    tell_tour(stage, large, TG_PROTOCOL_T1, use_large_sector);
    tell_story(stage, large, TG_PROTOCOL_T1);
}

static void tell_javacard_stories(struct stage *stage)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        enum tg_protocol protocol = i % 2 ? TG_PROTOCOL_T0 : TG_PROTOCOL_T1;

        if (any_site_hosted(tg_catalogue_at(i), &stage->variants[i])) {
            tell_tour(stage, &stage->variants[i], protocol, manage_javacard);
            tell_story(stage, &stage->variants[i], protocol);
        }
    }
}

static void *start(const void *kind)
{
    struct stage *stage = fuzz_allocate(sizeof *stage);
    const struct tg_system *system;

    stage->kind = kind;
    for (size_t i = 0; (system = tg_catalogue_at(i)); i++) {
        if (system->sam_kind == kind || system->card_kind == kind) {
            tell_story(stage, system, TG_PROTOCOL_T1);
            tell_story(stage, system, TG_PROTOCOL_T0);
        }
    }
    if (kind == &tg_javacard_kind)
        tell_javacard_stories(stage);
    if (kind == &nrg_card_4k_kind)
        tell_large_nrg_stories(stage);
    /* From a blank state alone, the fuzzer gets past no authentication. */
    if (stage->count == 0)
        fuzz_fail("no story has a %s in it; add one to fuzz_chip.c", stage->kind->name);
    return stage;
}

static void send_commands(struct tg_link *chip, unsigned flags, struct tg_reader *in)
{
    while (in->rest.size > 0 && !in->spoiled) {
        uint8_t bytes[TG_COMMAND_MAX];
        struct tg_writer out = TG_WRITER(bytes);
        struct tg_answer answer;
        struct tg_error error;

        tg_put_span(&out, fuzz_get_piece(in));
        if (out.size == UINT8_MAX && (flags & LONG_COMMANDS))
            tg_put_span(&out, fuzz_get_piece(in));
        struct tg_command command = tg_command_of_bytes(NULL, tg_written(&out));

        if (out.size == 0)
            restart_chip(chip);
        else if (tg_link_transmit(chip, &command, &answer, &error) == TG_OK)
            REQUIRE(answer.size <= TG_ANSWER_MAX && answer.sw != 0);
        else
            REQUIRE(error.status == TG_ERR_INPUT);
    }
}

/*
 * A GemClub card draws no randoms: only its counter tells one session from another. Each MAC of a
 * session is made for a count of its own, and the counter must pass them all.
 */
static void raise_counter(struct tg_link *chip)
{
    enum {
        SESSION_MACS_MAX = 4
    };
    static const uint8_t wrong_mac[GEMCLUB_MAC_SIZE];
    struct gemclub_request request =
        gemclub_record_request(GEMCLUB_SFI_PRODUCT, 1, TG_SPAN(wrong_mac));
    struct tg_command command = gemclub_command_of(&request, wrong_mac);
    struct tg_answer answer;
    struct tg_error error;

    for (int i = 0; i < SESSION_MACS_MAX; i++)
        REQUIRE_OK(tg_link_transmit(chip, &command, &answer, &error), &error);
}

static bool draws_no_randoms(const struct scene *scene)
{
    return scene->has_purse && scene->world->system->driver == &gemclub_driver;
}

/*
 * Whether some of the story's sessions after this one, each taken once, make that change. Their
 * MACs are valid on a card that draws no randoms, once its counter has reached them.
 */
static bool later_sessions_make(const struct stage *stage, const struct scene *scene,
                                int64_t change)
{
    size_t later = 0;

    while (draws_no_randoms(scene) && &scene[later + 1] < &stage->scenes[stage->count] &&
           scene[later + 1].world == scene->world)
        later++;
    for (unsigned chosen = 0; chosen < 1U << later; chosen++) {
        int64_t sum = 0;

        for (size_t i = 0; i < later; i++)
            sum += chosen >> i & 1 ? scene[i + 1].after - scene[i + 1].before : 0;
        if (sum == change)
            return true;
    }
    return false;
}

/* The one change that a recorded cryptogram may make is the one that it was made for. */
static void run_commands(void *state, struct tg_span input)
{
    const struct stage *stage = state;
    struct tg_reader in = tg_reader_of(input);
    const struct scene *scene = &stage->scenes[tg_get_u8(&in) % stage->count];
    unsigned flags = tg_get_u8(&in);
    uint64_t randomness;
    struct tg_link *chip = snapshot_chip(&scene->start, &randomness);
    int64_t balance;

    if (flags & OTHER_RANDOMNESS)
        randomness = ~randomness;
    if ((flags & OTHER_RANDOMNESS) && draws_no_randoms(scene))
        raise_counter(chip);
    tg_get_span(&in, DAMAGE_SIZE);
    send_commands(chip, flags, &in);
    if (scene->has_purse && world_balance(scene->world, chip, &balance))
        REQUIRE(later_sessions_make(stage, scene, balance - scene->before) ||
                (!(flags & OTHER_RANDOMNESS) &&
                 later_sessions_make(stage, scene, balance - scene->after)));
    tg_link_close(chip);
}

static void run_damaged(void *state, struct tg_span input)
{
    const struct stage *stage = state;
    struct tg_reader in = tg_reader_of(input);
    const struct scene *scene = &stage->scenes[tg_get_u8(&in) % stage->count];
    unsigned flags = tg_get_u8(&in);
    struct tg_reader damage = tg_reader_of(tg_get_span(&in, DAMAGE_SIZE));
    struct snapshot damaged = scene->start;
    size_t size = stage->kind->memory_size;
    uint8_t *memory = memcpy(fuzz_allocate(size), damaged.memory, size);
    uint64_t randomness;
    int64_t balance;

    while (damage.rest.size > 0) {
        uint32_t offset = scene->in_use[tg_get_u16(&damage) % scene->in_use_count];

        memory[offset] ^= tg_get_u8(&damage);
    }
    damaged.memory = memory;
    struct tg_link *chip = snapshot_chip(&damaged, &randomness);

    send_commands(chip, flags, &in);
    if (scene->has_purse)
        world_balance(scene->world, chip, &balance);
    tg_link_close(chip);
    free(memory);
}

void fuzz_offer_chips(void)
{
    const struct tg_chip_kind *kind;

    for (size_t i = 0; (kind = tg_catalogue_kind_at(i)); i++) {
        fuzz_offer((struct fuzz_target){ "", 1500, kind, start, run_commands }, "apdu-%s",
                   kind->name);
        fuzz_offer((struct fuzz_target){ "", 1000, kind, start, run_damaged }, "memory-%s",
                   kind->name);
    }
}
