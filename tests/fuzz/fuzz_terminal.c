/*
 * The terminal facing a card, or SAMs, whose real answers the input edits.
 *
 *   protocol 1 | up to 4 steps: operation 1 | a piece of edits
 *   an edit: exchange 1 | how 1 | offset 1 | a piece
 */
#include <string.h>

#include "tests/fuzz/world.h"

enum {
    STEPS_MAX = 4,
    READ = WORLD_KINDS, /* the operations are the kinds of transaction, and this */
    OPERATIONS,
    EXCHANGES_MAX = 128,
};

enum how {
    FLIP, /* bits of the answer and its status word, from the offset on */
    CUT,  /* the data ends at the offset, and goes on with the piece */
    REPLACE,
    IMPERSONATE, /* as REPLACE, but the chip never sees the command */
    FORGE,       /* nor here: the answer is 9000 and Le zeros, and then as FLIP */
    LOSE_ANSWER,
    LOSE_COMMAND,
    HOWS,
};

struct siege {
    bool card_is_hostile; /* or else the SAMs are */
    struct world *worlds[2];
    struct snapshot starts[2][WORLD_PLACES];
    struct tg_span edits;
    unsigned exchanges; /* with the hostile party, in this step */
};

struct edit {
    enum how how;
    size_t offset;
    struct tg_span bytes;
};

static bool find_edit(struct tg_span edits, unsigned exchange, struct edit *edit)
{
    for (struct tg_reader in = tg_reader_of(edits); in.rest.size > 0;) {
        unsigned wanted = tg_get_u8(&in) % EXCHANGES_MAX;

        edit->how = (enum how)(tg_get_u8(&in) % HOWS);
        edit->offset = tg_get_u8(&in);
        edit->bytes = fuzz_get_piece(&in);
        if (wanted == exchange)
            return true;
    }
    return false;
}

static bool apply(const struct edit *edit, struct tg_answer *answer)
{
    uint8_t bytes[TG_ANSWER_MAX + 2];
    struct tg_writer out = TG_WRITER(bytes);

    if (edit->how == FLIP || edit->how == FORGE) {
        tg_put_answer(&out, answer);
        for (size_t i = 0; i < edit->bytes.size; i++)
            bytes[(edit->offset + i) % out.size] ^= edit->bytes.data[i];
    } else if (edit->how == CUT) {
        tg_put_bytes(&out, answer->data, edit->offset % (answer->size + 1));
        tg_put_span(&out, edit->bytes);
        tg_put_u16(&out, answer->sw);
    } else {
        tg_put_span(&out, edit->bytes);
    }
    return tg_answer_parse(tg_written(&out), answer);
}

static enum tg_status meddle(struct place *place, const struct tg_command *command,
                             struct tg_answer *answer, struct tg_error *error)
{
    struct siege *siege = place->world->meddler;
    bool is_card = place == &place->world->places[WORLD_CARD];
    struct tg_apdu apdu;
    struct edit edit;

    if (is_card != siege->card_is_hostile || !find_edit(siege->edits, siege->exchanges++, &edit))
        return tg_link_transmit(place->chip, command, answer, error);
    if (edit.how == FORGE && tg_apdu_parse(tg_command_bytes(command), &apdu))
        *answer = (struct tg_answer){ .size = apdu.le, .sw = TG_SW_OK };
    else if (edit.how != IMPERSONATE && edit.how != LOSE_COMMAND &&
             tg_link_transmit(place->chip, command, answer, error) != TG_OK)
        return error->status;
    if (edit.how == LOSE_ANSWER || edit.how == LOSE_COMMAND)
        return tg_fail(error, TG_ERR_GONE, "no answer");
    return apply(&edit, answer) ? TG_OK : tg_fail(error, TG_ERR_ANSWER, "no status word");
}

static int64_t true_balance(struct world *world)
{
    int64_t balance;

    REQUIRE(world_balance(world, world->places[WORLD_CARD].chip, &balance));
    return balance;
}

/* No SAM command checks the TAC of a PBOC cancel, so a card may feign a refund that it forgoes. */
static bool may_be_feigned(const struct siege *siege, const struct tg_entry *entry)
{
    return siege->card_is_hostile && entry->kind == TG_KIND_CANCEL &&
           strcmp(entry->scheme, "pboc") == 0;
}

/* `moved` has what each seq did to the real purse. Only a card that lies can lose by it. */
static void check_entry(const struct siege *siege, const struct tg_entry *entry,
                        const int64_t moved[STEPS_MAX + 1])
{
    int64_t truth = moved[entry->seq];
    bool overstated = entry->outcome == TG_APPROVED && entry->amount + entry->autoload != truth;
    bool hidden = entry->outcome == TG_DECLINED && truth != 0 && !siege->card_is_hostile;

    if (truth == 0 && may_be_feigned(siege, entry))
        return;
    if (overstated || hidden)
        fuzz_fail("the %s of %s %lld is %s with %lld, but the card moved %lld",
                  tg_step_name(entry->step), tg_kind_name(entry->kind), (long long)entry->seq,
                  tg_outcome_name(entry->outcome), (long long)entry->amount, (long long)truth);
}

static void take_step(struct siege *siege, struct world *world, unsigned operation,
                      int64_t moved[STEPS_MAX + 1])
{
    int64_t before = true_balance(world);
    struct tg_result result = { 0 };

    siege->exchanges = 0;
    if (operation == READ)
        world_read(world);
    else
        world_run(world, (enum tg_kind)operation, &result);
    moved[result.entry.seq] = true_balance(world) - before;
    REQUIRE(moved[0] == 0);
    if (result.entry.seq != 0)
        check_entry(siege, &result.entry, moved);
    for (size_t i = 0; i < result.settled_count; i++)
        check_entry(siege, &result.settled[i], moved);
}

static void run(void *state, struct tg_span input)
{
    struct siege *siege = state;
    struct tg_reader in = tg_reader_of(input);
    size_t which = tg_get_u8(&in) % TG_COUNT(siege->worlds);
    struct world *world = siege->worlds[which];
    int64_t moved[STEPS_MAX + 1] = { 0 };

    for (size_t i = 0; i < WORLD_PLACES; i++)
        if (world->places[i].chip)
            snapshot_restore(&siege->starts[which][i], &world->places[i]);
    world_open(world);
    for (size_t step = 0; step < STEPS_MAX && in.rest.size > 0; step++) {
        unsigned operation = tg_get_u8(&in) % OPERATIONS;

        siege->edits = fuzz_get_piece(&in);
        take_step(siege, world, operation, moved);
    }
    REQUIRE(world_replay(world, 0, true) == 0);
    world_close(world);
}

/* For each exchange of the operation: spoil it, then do the operation again undisturbed. */
static void seed_operation(struct siege *siege, uint8_t operation)
{
    const uint8_t honest[] = { 0, operation, 0 };

    run(siege, TG_SPAN(honest));
    /* Or else the last ones could never be edited. */
    REQUIRE(siege->exchanges < EXCHANGES_MAX);
    for (unsigned i = 0; i < siege->exchanges; i++) {
        const uint8_t forged[] = { 0, operation, 5, (uint8_t)i, FORGE, 0, 1, 0, operation, 0 };
        const uint8_t seed[] = { 0,    operation, 5, (uint8_t)i,        FLIP, 3, 1,
                                 0x40, operation, 5, EXCHANGES_MAX - 1, FLIP, 0, 1,
                                 0x01 };

        fuzz_seed(TG_SPAN(seed));
        fuzz_seed(TG_SPAN(forged));
    }
}

static void *start(const struct tg_system *system, bool card_is_hostile)
{
    static const enum tg_kind past[] = { TG_KIND_CREDIT, TG_KIND_DEBIT };
    struct siege *siege = fuzz_allocate(sizeof *siege);
    struct tg_result result;

    siege->card_is_hostile = card_is_hostile;
    for (size_t which = 0; which < TG_COUNT(siege->worlds); which++) {
        struct world *world = world_new(system, which ? TG_PROTOCOL_T0 : TG_PROTOCOL_T1);

        world_issue(world);
        world_open(world);
        for (size_t i = 0; i < TG_COUNT(past); i++)
            REQUIRE(world_run(world, past[i], &result) == TG_OK &&
                    result.entry.outcome == TG_APPROVED);
        world_close(world);
        for (size_t i = 0; i < WORLD_PLACES; i++)
            if (world->places[i].chip)
                siege->starts[which][i] = snapshot_of(&world->places[i]);
        world->meddle = meddle;
        world->meddler = siege;
        siege->worlds[which] = world;
    }
    for (unsigned operation = 0; operation < OPERATIONS; operation++)
        seed_operation(siege, (uint8_t)operation);
    return siege;
}

static void *start_card(const void *system)
{
    return start(system, true);
}

static void *start_sam(const void *system)
{
    return start(system, false);
}

void fuzz_offer_terminals(void)
{
    const struct tg_system *system;

    for (size_t i = 0; (system = tg_catalogue_at(i)); i++) {
        const char *name = system->driver->scheme->name;

        fuzz_offer((struct fuzz_target){ "", 200, system, start_card, run }, "card-%s", name);
        fuzz_offer((struct fuzz_target){ "", 200, system, start_sam, run }, "sam-%s", name);
    }
}
