/* This program stands in for the C library's syncs, to count those that SQLite asks for. */
#include <unistd.h>

#include "tests/support/rig.h"

static int syncs;

int fsync(int fd)
{
    (void)fd;
    syncs++;
    return 0;
}

int fdatasync(int fildes)
{
    return fsync(fildes);
}

static int syncs_of_a_tap(struct gate *gate, struct tg_link *card, enum tg_outcome outcome)
{
    syncs = 0;
    assert_int_equal(gate_run(gate, card, TAP)->outcome, outcome);
    return syncs;
}

GATE_TEST(a_tap_syncs_twice_even_when_it_settles_a_doubt)
{
    assert_int_equal(syncs_of_a_tap(gate, card, TG_APPROVED), 2);
    assert_int_equal(syncs_of_a_tap(gate, card, TG_DECLINED), 1);
    gate_wait(gate, 60);
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    assert_int_equal(syncs_of_a_tap(gate, card, TG_APPROVED), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmc_test(a_tap_syncs_twice_even_when_it_settles_a_doubt),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
