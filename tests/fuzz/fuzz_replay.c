/*
 * Replay of a tap whose trace was edited in the journal.
 *
 *   tap 1 | trace
 */
#include <sqlite3.h>

#include "tests/fuzz/world.h"
#include "txnlog/query.h"
#include "txnlog/trace.h"

struct archive {
    struct world *world;
    int64_t taps;
    sqlite3_stmt *edit;
};

/* Loses each answer to a command that changes the card, which leaves doubts in later traces. */
static enum tg_status tear(struct place *place, const struct tg_command *command,
                           struct tg_answer *answer, struct tg_error *error)
{
    bool is_lost = place == &place->world->places[WORLD_CARD] &&
                   tg_chip_would_commit(tg_chip_of(place->chip), command);
    enum tg_status status = tg_link_transmit(place->chip, command, answer, error);

    return is_lost ? tg_fail(error, TG_ERR_GONE, "no answer") : status;
}

static enum tg_status seed_tap(void *context, const struct tg_recorded_tap *tap,
                               struct tg_error *error)
{
    struct archive *archive = context;
    uint8_t seed[1 + TG_TRACE_MAX];
    struct tg_writer out = TG_WRITER(seed);

    (void)error;
    tg_put_u8(&out, (uint8_t)archive->taps++);
    tg_put_span(&out, tap->trace);
    fuzz_seed(tg_written(&out));
    return TG_OK;
}

static void *start(const void *system)
{
    static const enum tg_kind story[] = { TG_KIND_CREDIT, TG_KIND_TAP,    TG_KIND_DEBIT,
                                          TG_KIND_CANCEL, TG_KIND_UPDATE, TG_KIND_VERIFY };
    static const char edit[] = "UPDATE records SET trace = CASE id WHEN"
                               " (SELECT min(id) FROM records WHERE tap = ?1) THEN ?2 END"
                               " WHERE tap = ?1";
    struct archive *archive = fuzz_allocate(sizeof *archive);
    struct world *world = archive->world = world_new(system, TG_PROTOCOL_T1);
    struct tg_filter all = { 0 };
    struct tg_result result;
    struct tg_error error;
    sqlite3 *db;

    world_issue(world);
    world_open(world);
    for (size_t i = 0; i < 3 * TG_COUNT(story); i++) {
        world->meddle = i >= TG_COUNT(story) && i % 2 == 0 ? tear : NULL;
        world_run(world, story[i < TG_COUNT(story) ? i : (i - TG_COUNT(story)) / 2], &result);
    }
    REQUIRE(world_replay(world, 0, true) == 0);
    REQUIRE_OK(tg_journal_taps(world->journal, &all, seed_tap, archive, &error), &error);
    REQUIRE(sqlite3_open(WORLD_JOURNAL, &db) == SQLITE_OK);
    REQUIRE(sqlite3_prepare_v2(db, edit, -1, &archive->edit, NULL) == SQLITE_OK);
    return archive;
}

static void run(void *state, struct tg_span input)
{
    const struct archive *archive = state;
    struct tg_reader in = tg_reader_of(input);
    int64_t seq = 1 + tg_get_u8(&in) % archive->taps;

    sqlite3_bind_int64(archive->edit, 1, seq);
    sqlite3_bind_blob(archive->edit, 2, in.rest.data, (int)in.rest.size, SQLITE_STATIC);
    REQUIRE(sqlite3_step(archive->edit) == SQLITE_DONE);
    sqlite3_reset(archive->edit);
    int64_t different = world_replay(archive->world, seq, false);

    REQUIRE(different == 1 || in.rest.size > 0);
}

void fuzz_offer_replays(void)
{
    const struct tg_system *system;

    for (size_t i = 0; (system = tg_catalogue_at(i)); i++)
        fuzz_offer((struct fuzz_target){ "", 1000, system, start, run }, "replay-%s",
                   system->driver->scheme->name);
}
