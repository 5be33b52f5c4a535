/* A hundred terminals push at once, while they and the server are killed. */
#include <poll.h>
#include <signal.h>

#include "core/random.h"
#include "tests/fleet/journals.h"

enum {
    TERMINALS = 100,
    ROUNDS = 4,
    TAPS_MAX = 6, /* in one round */
};

static const char *journal_of(int terminal)
{
    static char path[32];

    snprintf(path, sizeof path, "%d.db", terminal);
    return path;
}

static void start_pushers(struct background **pushers)
{
    for (int i = 0; i < TERMINALS; i++) {
        pushers[i] = fleet_start("--db user=tapgate_terminal_%d push %s", i + 1, journal_of(i + 1));
        background_end_input(pushers[i]);
        /* Held back until all can go at once. */
        background_signal(pushers[i], SIGSTOP);
    }
    for (int i = 0; i < TERMINALS; i++)
        background_signal(pushers[i], SIGCONT);
}

/* Counts the pushers that were killed, and those that lost the server. */
static void run_bad_round(struct tg_random random, int *killed, int *cut_off)
{
    struct background *pushers[TERMINALS];

    for (int i = 1; i <= TERMINALS; i++)
        add_taps(journal_of(i), i, 1 + (int)tg_random_below(random, TAPS_MAX));
    start_pushers(pushers);
    for (int i = 0; i < TERMINALS / 4; i++) {
        background_signal(pushers[tg_random_below(random, TERMINALS)], SIGKILL);
        poll(NULL, 0, (int)tg_random_below(random, 4));
    }
    /* Once an early one is through, the others are in the thick of it. */
    background_stop(pushers[tg_random_below(random, TERMINALS / 20)], 0);
    cluster_kill();
    for (int i = 0; i < TERMINALS; i++) {
        struct run run = background_stop(pushers[i], 0);

        if (run.status == 128 + SIGKILL)
            ++*killed;
        else if (run.status == 3)
            ++*cut_off;
        else
            assert_done(run);
    }
    cluster_start();
}

TEST(the_server_ends_with_exactly_the_journals_records)
{
    uint64_t seed = 9;
    struct tg_random random = tg_random_seeded(&seed);
    struct background *pushers[TERMINALS];
    int killed = 0, cut_off = 0;

    sql("SELECT tapgate.enrol(n) FROM generate_series(1, %d) n", TERMINALS);
    for (int round = 0; round < ROUNDS; round++)
        run_bad_round(random, &killed, &cut_off);
    print_message("%d pushers were killed, and %d lost the server; it has %s records\n", killed,
                  cut_off, sql("SELECT count(*) FROM tapgate.records"));
    assert_true(killed > 0 && cut_off > 0);
    start_pushers(pushers);
    for (int i = 0; i < TERMINALS; i++)
        assert_done(background_stop(pushers[i], 0));
    for (int i = 1; i <= TERMINALS; i++)
        assert_server_has(journal_of(i), i);
    assert_string_equal(sql("SELECT count(*), max(epoch) FROM tapgate.epochs"), "100|1");
    assert_string_equal(sql("SELECT * FROM tapgate.alarms"), "");
}

TEST(several_pushers_of_one_long_journal_store_it_once)
{
    struct background *pushers[4];

    add_taps("j.db", 1, 1000);
    for (size_t i = 0; i < TG_COUNT(pushers); i++)
        pushers[i] = fleet_start("push j.db");
    for (size_t i = 0; i < TG_COUNT(pushers); i++)
        assert_done(background_stop(pushers[i], 0));
    assert_server_has("j.db", 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        fleet_test(the_server_ends_with_exactly_the_journals_records),
        fleet_test(several_pushers_of_one_long_journal_store_it_once),
    };

    return cmocka_run_group_tests(tests, cluster_create, cluster_destroy);
}
