/* The program at a site with CIPURSE, through real libnfc. */
#include <string.h>

#include "tests/cli/fixture.h"
#include "tests/support/background.h"

TEST(the_story_runs_through_libnfc)
{
    assert_done(tapgate("init . --scheme cipurse --set terminal.reader=nfc:" NFC_CONNSTRING));
    assert_done(tapgate("new cipurse-card card.emu"));
    struct background *server = serve_start("--pn532 " NFC_PORT " --card card.emu");

    assert_done(tapgate("card issue --id " NUMBER AT("07:00")));
    assert_int_equal(balance_in(tapgate("credit 10 --json" AT("07:30"))), 1000);
    serve_control(server, "tear commit answer");
    assert_exit(tapgate("tap" AT("09:00:00")), 4);
    background_await(server, "torn");
    serve_control(server, "present");
    assert_int_equal(balance_in(tapgate("tap --json" AT("09:00:05"))), 850);
    assert_int_equal(balance_in(tapgate("read --json")), 850);
    assert_done(tapgate("replay"));
    assert_done(tapgate("audit"));
}

TEST(a_trace_hides_password_and_session_key)
{
    assert_done(tapgate("init . --scheme cipurse --set cipurse.read_session_key=yes "
                        "--set cipurse.password=A1A2A3A4A5A6A7A8A9AAABACADAEAFB0"));
    assert_done(tapgate("card issue --card card.emu --id " NUMBER AT("07:00")));
    const char *trace = assert_done(tapgate("credit 1 --trace --card card.emu" AT("08:00"))).err;

    assert_null(strstr(trace, "A1A2A3A4"));
    assert_contains(trace, "READ_SESSION_KEY");
    assert_contains(strstr(trace, "READ_SESSION_KEY"), "********************************");
}

TEST(an_nrg_sam_is_unblocked_with_a_new_password)
{
    const char *other = "--set nrg.password=A1A2A3A4A5A6A7A8A9AAABACADAEAFB0";

    assert_done(tapgate("init . --scheme nrg --set terminal.reader=card.emu"));
    assert_done(tapgate("card issue --card card.emu --id " NUMBER));
    assert_contains(assert_exit(tapgate("credit 1 %s", other), 3).err, "password");
    assert_done(tapgate("sam unblock --role credit %s", other));
    assert_done(tapgate("credit 1 %s", other));
}

TEST(a_card_with_a_directory_4000_is_not_taken_for_cmc)
{
    assert_done(tapgate("init . --scheme cmc --scheme cipurse --set terminal.reader=card.emu"));
    assert_done(tapgate("new cipurse-card card.emu"));
    const char *create = "00E00000 15 9200 12 3F 00 4000 08 00 00 62 09 84 07 A0000005070100\n";

    assert_contains(assert_done(tapgate_fed(create, "apdu")).out, "9000");
    assert_contains(assert_exit(tapgate("tap"), 1).err, "no purse of this site's schemes");
    assert_done(tapgate("card issue --scheme cipurse --card card.emu --id " NUMBER));
    assert_int_equal(balance_in(tapgate("credit 1 --json")), 100);
    assert_done(tapgate("replay"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        background_test(the_story_runs_through_libnfc),
        scratch_test(an_nrg_sam_is_unblocked_with_a_new_password),
        scratch_test(a_card_with_a_directory_4000_is_not_taken_for_cmc),
        scratch_test(a_trace_hides_password_and_session_key),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
