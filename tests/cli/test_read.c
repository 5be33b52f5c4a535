#include <stdio.h>
#include <unistd.h>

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

TEST(real_t_union_cards_read_as_their_json_says)
{
    static const char *const names[] = { "shanghai-overdraft", "ten-trips", "unused" };
    char name[64];

    for (size_t i = 0; i < TG_COUNT(names); i++) {
        snprintf(name, sizeof name, "cards/tunion-%s.dump", names[i]);
        assert_int_equal(symlink(outside_data(name), "real.dump"), 0);
        snprintf(name, sizeof name, "cards/tunion-%s.json", names[i]);
        json_t *expected = json_load_file(outside_data(name), 0, NULL);
        struct run run = assert_done(tapgate("read --card dump:real.dump --json"));

        assert_true(json_equal(json_line(run, 0), expected));
        json_decref(expected);
        assert_contains(tapgate("read --card dump:real.dump").out, "(T-Union)");
        assert_saved_copy_reads_the_same("dump:real.dump", 0);
        assert_int_equal(remove("real.dump"), 0);
    }
}

TEST(configured_aid_is_read_and_garbled_dates_are_null)
{
    write_text("own.dump",
               "> 00A4040005F001020304\n< 9000\n"
               "> 00B095001E\n< 0000000000000000 0201 0000" NUMBER "20200115 FFFFFFFF 0000 9000\n"
               "> 805C000204\n< 00000064 9000\n"
               "> 00B201C417\n< 0001 000000 000000C8 06 112233445566 02BC1207112517 9000\n");
    assert_exit(tapgate("read --card dump:own.dump"), 1);
    assert_string_equal(
        assert_done(tapgate("read --card dump:own.dump --set pboc.aid=F001020304 --json")).out,
        "{\"scheme\":\"pboc\",\"card\":\"" NUMBER "\",\"balance\":100,\"expires\":null,"
        "\"raw_expires\":\"FFFFFFFF\",\"history\":[{\"time\":null,"
        "\"raw_time\":\"02BC1207112517\",\"amount\":-200}]}\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(blank_chips_are_described),
        scratch_test(unknown_card_without_an_atr_is_described),
        scratch_test(real_t_union_cards_read_as_their_json_says),
        scratch_test(configured_aid_is_read_and_garbled_dates_are_null),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
