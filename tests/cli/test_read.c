#include <stdio.h>

#include "tests/cli/fixture.h"

static void assert_saved_copy_reads_the_same(const char *card, int status)
{
    struct run first = assert_exit(tapgate("read --json --card %s --save copy.dump", card), status);

    assert_string_equal(assert_exit(tapgate("read --json --card dump:copy.dump"), status).out,
                        first.out);
    assert_int_equal(remove("copy.dump"), 0);
}

TEST(blank_chips_are_described)
{
    static const char *const chips[][2] = { { "cmc-card", "tapgate_card" }, { "cmc-sam", "sam" } };

    for (size_t i = 0; i < TG_COUNT(chips); i++) {
        assert_done(tapgate("new %s chip.emu", chips[i][0]));
        json_t *got = json_line(assert_exit(tapgate("read --card chip.emu --json"), 1), 0);

        assert_string_equal(text_in(got, "kind"), chips[i][1]);
        assert_true(json_is_null(json_object_get(got, "card")));
        assert_contains(tapgate("read --card chip.emu").out, text_in(got, "description"));
        assert_saved_copy_reads_the_same("chip.emu", 1);
        assert_int_equal(remove("chip.emu"), 0);
    }
}

TEST(unknown_card_without_an_atr_is_described)
{
    write_text("bank.dump", "> 00A404000E325041592E5359532E4444463031\n< 6F009000\n");
    assert_contains(assert_exit(tapgate("read --card dump:bank.dump"), 1).out, "payment card");
    assert_saved_copy_reads_the_same("dump:bank.dump", 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(blank_chips_are_described),
        scratch_test(unknown_card_without_an_atr_is_described),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
