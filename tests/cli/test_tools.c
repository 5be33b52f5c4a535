/* What needs no site: apdu, help and exit statuses. */
#include <string.h>

#include "cli/commands/commands.h"
#include "tests/support/program.h"

TEST(apdu_takes_a_script_as_scriptor_does)
{
    write_text("card.dump", "> 00 A4 00 00 02 40 00\n< 90 00\n> 00 B0 00 00 02\n< ab cd 90 00\n");
    struct run run = tapgate_fed("\xEF\xBB\xBF# a comment\r\n\r\n  00 a4 00 00 \\\r\n 02 4000\r\n"
                                 "00B0000002 # two bytes\n00 B2 01 04 00\nEXIT\nnever read\n",
                                 "apdu --card dump:card.dump");

    assert_string_equal(assert_done(run).out, "9000\nABCD9000\n6A82\n");
    run = assert_done(tapgate_fed("00B0000002", "apdu --json --card dump:card.dump"));
    assert_string_equal(run.out, "{\"data\":\"ABCD\",\"sw\":\"9000\"}\n");
}

TEST(apdu_prints_a_wrong_length_that_it_may_not_correct_and_goes_on)
{
    write_text("card.dump", "> 80 54 01 00 01 AA\n< 6C 08\n");
    struct run run = tapgate_fed("8054010001AA04\n00B0000002\n", "apdu --card dump:card.dump");

    assert_string_equal(assert_done(run).out, "6C08\n6A82\n");
}

TEST(apdu_reset_prints_the_atr)
{
    assert_done(tapgate("new cmc-sam a.sam"));
    struct run run = assert_done(tapgate_fed("reset\n", "apdu --card emu:a.sam"));

    assert_int_equal(count_lines(run.out), 1);
    assert_memory_equal(run.out, "3B", 2);
}

TEST(malformed_apdu_gets_a_status_word)
{
    char oversize[2 * 300 + 1] = "";

    memset(oversize, 'A', sizeof oversize - 1);
    assert_done(tapgate("new cmc-sam a.sam"));
    assert_string_equal(
        assert_done(tapgate_fed("00\n00A400\n00A40000053F\n", "apdu --card a.sam")).out,
        "6700\n6700\n6700\n");
    assert_string_equal(assert_done(tapgate_fed(oversize, "apdu --card a.sam")).out, "6700\n");
}

TEST(apdu_stops_at_text_that_is_not_hex)
{
    static char endless[20000];

    memset(endless, '0', sizeof endless - 1);
    assert_done(tapgate("new cmc-sam a.sam"));
    struct run run = tapgate_fed("0084000008\n\n00 8\n0084000008\n", "apdu --card a.sam");

    assert_contains(assert_exit(run, 2).err, "line 3");
    assert_int_equal(count_lines(run.out), 1);
    assert_contains(assert_exit(tapgate_fed(endless, "apdu --card a.sam"), 2).err, "8192");
    assert_contains(assert_exit(tapgate_fed("00 84 \\", "apdu --card a.sam"), 2).err, "backslash");
}

TEST(each_command_has_help_with_examples_and_is_in_the_manual)
{
    const char *manual = read_text(TEST_ROOT "/docs/commands.md");
    char text[64];

    for (size_t i = 0; cli_command_at(i); i++) {
        const struct cli_command *command = cli_command_at(i);
        struct run run = assert_done(tapgate("%s --help", command->name));

        assert_non_null(strstr(run.out, "\nExamples:\n"));
        snprintf(text, sizeof text, "tapgate %s", command->name);
        assert_contains(strstr(run.out, "\nExamples:\n"), text);
        for (const char *line = run.out; *line; line += strcspn(line, "\n") + 1)
            assert_in_range(strcspn(line, "\n"), 0, 80);
        snprintf(text, sizeof text, "`%s", command->name);
        assert_contains(manual, text);
        for (const struct cli_option *option = command->options; option && option->name; option++)
            assert_contains(manual, option->name);
    }
    assert_contains(assert_done(tapgate("--help")).out, "log verify");
    assert_null(strstr(assert_done(tapgate("audit --help")).out, "--card"));
    assert_null(strstr(assert_done(tapgate("log list --help")).out, "LINK"));
    assert_contains(assert_done(tapgate("help log")).out, "log show");
    assert_memory_equal(assert_done(tapgate("--version")).out, "tapgate 0.", strlen("tapgate 0."));
}

TEST(exit_status_follows_the_outcome)
{
    struct tg_entry entry = { .outcome = TG_DECLINED, .reason = TG_REASON_FUNDS };

    assert_int_equal(cli_exit_of_entry(&entry), 1);
    entry.reason = TG_REASON_SAM_FAULT;
    assert_int_equal(cli_exit_of_entry(&entry), 3);
    entry.outcome = TG_IN_DOUBT;
    assert_int_equal(cli_exit_of_entry(&entry), 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(apdu_takes_a_script_as_scriptor_does),
        scratch_test(apdu_prints_a_wrong_length_that_it_may_not_correct_and_goes_on),
        scratch_test(apdu_reset_prints_the_atr),
        scratch_test(malformed_apdu_gets_a_status_word),
        scratch_test(apdu_stops_at_text_that_is_not_hex),
        scratch_test(each_command_has_help_with_examples_and_is_in_the_manual),
        cmocka_unit_test(exit_status_follows_the_outcome),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
