/* PINs and keys: never shown, never journalled, and never tried twice. */
#include <string.h>

#include "tests/cli/fixture.h"

static bool holds(struct tg_span content, struct tg_span secret)
{
    return memmem(content.data, content.size, secret.data, secret.size) != NULL;
}

TEST(wrong_pin_run_five_times_uses_one_try)
{
    make_site("");
    assert_contains(assert_exit(tapgate("verify --set cmc.pin=0000"), 3).err, "2 tries left");
    for (int i = 0; i < 4; i++) {
        struct run run = assert_exit(
            tapgate("verify --trace --set cmc.pin=0000 --config %sterminal.ini", i % 2 ? "./" : ""),
            3);

        assert_null(strstr(run.err, "> Verify PIN"));
    }
    assert_contains(assert_done(tapgate("sam retry --role debit")).out, "once more");
    assert_contains(assert_exit(tapgate("verify --set cmc.pin=0000"), 3).err, "63C1");
    assert_done(tapgate("verify" AT("08:00")));
}

TEST(new_pin_comes_from_standard_input)
{
    make_site("");
    assert_exit(tapgate("sam change-pin --role debit"), 2);
    assert_done(tapgate_fed("97531\r\n", "sam change-pin --role debit"));
    assert_done(tapgate("verify --set cmc.pin=97531" AT("08:00")));
    assert_exit(tapgate("verify" AT("08:00")), 3);
}

TEST(pin_is_in_no_trace_and_not_in_the_journal)
{
    make_site("");
    struct run traced = assert_done(tapgate("credit 1 --trace" AT("08:00")));
    struct run shown = assert_done(tapgate("log show 1"));
    struct run json = assert_done(tapgate("log show 1 --json"));

    assert_contains(traced.err, "> Verify PIN");
    assert_contains(traced.err, "< 9000");
    assert_contains(shown.out, "> Verify PIN");
    assert_contains(shown.out, "********");
    assert_contains(json.out, "********");
    assert_null(strstr(traced.err, PIN_HEX));
    assert_null(strstr(shown.out, PIN_HEX));
    assert_false(holds(read_file("journal.db"), tg_span_of_text(PIN)));
    assert_null(strstr(assert_exit(tapgate("tap --set cmc.pin=much-too-long"), 2).err, "much"));
}

TEST(no_key_is_in_the_trace_of_a_ceremony)
{
    struct run run = assert_done(tapgate("init . --trace --set cmc.pin=" PIN));
    const char *line = read_text("keys.ini");
    size_t keys = 0;

    assert_contains(run.err, "> Put Key");
    assert_null(strstr(run.err, PIN_HEX));
    while ((line = strstr(line, " = "))) {
        char key[33] = "";

        line += strlen(" = ");
        if (sscanf(line, "%32[0-9A-F]", key) == 1 && strlen(key) >= 12) {
            assert_null(strstr(run.err, key));
            keys++;
        }
    }
    assert_true(keys >= 14);
}

TEST(apdu_hides_a_pin_even_when_it_is_mistyped)
{
    assert_done(tapgate("new cmc-sam a.sam"));
    assert_done(tapgate("new cmc-card a.emu"));
    for (int i = 0; i < 2; i++) {
        struct run run = assert_done(tapgate_fed("8020000108" PIN_HEX "\n8020000103" PIN_HEX "\n",
                                                 "apdu --trace --card %s", i ? "a.sam" : "a.emu"));

        assert_contains(run.err, "8020000108****************");
        assert_contains(run.err, "8020000103****************");
    }
}

TEST(apdu_hides_a_secret_answer_that_get_response_fetches)
{
    write_text("sam.dump", "> 80 54 15 02 01 00\n< 61 04\n> 00 C0 00 00 04\n< 5E C2 E7 00 90 00\n");
    struct run raw = assert_done(
        tapgate_fed("805415020100\n00C0000004\n", "apdu --raw --trace --card dump:sam.dump"));
    struct run whole =
        assert_done(tapgate_fed("805415020100\n", "apdu --trace --card dump:sam.dump"));

    assert_string_equal(raw.out, "6104\n5EC2E7009000\n");
    assert_string_equal(whole.out, "5EC2E7009000\n");
    assert_contains(raw.err, "> Diversify Key");
    assert_null(strstr(raw.err, "5EC2E7"));
    assert_null(strstr(whole.err, "5EC2E7"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(wrong_pin_run_five_times_uses_one_try),
        scratch_test(new_pin_comes_from_standard_input),
        scratch_test(pin_is_in_no_trace_and_not_in_the_journal),
        scratch_test(no_key_is_in_the_trace_of_a_ceremony),
        scratch_test(apdu_hides_a_pin_even_when_it_is_mistyped),
        scratch_test(apdu_hides_a_secret_answer_that_get_response_fetches),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
