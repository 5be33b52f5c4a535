/* The program, with its chips behind the stock pcscd and libccid. */
#include <string.h>

#include "tests/cli/fixture.h"
#include "tests/support/pcscd.h"

#define CREDIT "credit 10.00" AT("07:30")
#define TAP "tap --json" AT("08:00")

static struct background *plug_sam_in(void)
{
    struct background *server = serve_start("--card slot.sam --ccid port");

    pcscd_add_reader("SAM", "port");
    pcscd_start();
    return server;
}

static void issue_and_tap(const char *protocol)
{
    make_site("");
    assert_done(tapgate(CREDIT));
    assert_done(tapgate("new cmc-sam slot.sam %s", protocol));
    plug_sam_in();

    struct run issued = assert_done(tapgate("sam issue --role debit --card pcsc:SAM"));
    struct run tap = assert_done(tapgate(TAP "--set cmc.debit_sam=pcsc:sam --trace"));

    assert_contains(issued.out, "pcsc:SAM 00 00");
    assert_int_equal(number_in(json_line(tap, 0), "balance"), 850);
    assert_int_equal(strstr(tap.err, "debit   < 61") != NULL, protocol[0] != '\0');
    assert_done(tapgate("replay"));
}

TEST(sam_is_issued_and_takes_a_tap_in_t0)
{
    issue_and_tap("--t0");
}

TEST(sam_is_issued_and_takes_a_tap_in_t1)
{
    issue_and_tap("");
}

TEST(card_and_sam_are_both_behind_pcscd)
{
    make_site("");
    assert_done(tapgate(CREDIT));
    assert_done(tapgate("new cmc-sam slot.sam"));
    assert_done(tapgate("sam issue --role debit --card slot.sam"));
    serve_control(serve_start("--card slot.sam --ccid port"), "present card.emu");
    pcscd_add_reader("Desk", "port");
    pcscd_start();

    /* Of two readers that each hold a chip, a bare `pcsc` is the one that is not the SAM's. */
    const char *site = "[terminal]\nreader = pcsc\ntimezone = Asia/Kolkata\n"
                       "[cmc]\npin = " PIN "\ndebit_sam = pcsc:Desk 00 00\n";

    write_text("terminal.ini", site);
    assert_int_equal(number_in(json_line(assert_done(tapgate(TAP)), 0), "balance"), 850);
    assert_int_equal(number_in(json_line(assert_done(tapgate("read --json")), 0), "balance"), 850);
    assert_contains(assert_exit(tapgate("read --set cmc.debit_sam=slot.sam"), 2).err,
                    "could be any of \"Desk 00 00\", \"Desk 00 01\"");
}

TEST(card_reader_is_never_a_sam_of_the_site)
{
    make_site("--set cmc.debit_sam=slot.sam");
    plug_sam_in();
    const char *settings = "--set terminal.reader=pcsc --set cmc.debit_sam=pcsc:SAM";

    assert_contains(assert_exit(tapgate_fed("reset\n", "apdu --wait 0 %s", settings), 3).err,
                    "no card came to pcsc:SAM 00 01");
    assert_contains(assert_exit(tapgate(TAP "%s --set cmc.credit_sam=pcsc:01", settings), 3).err,
                    "there is no reader for cards");
}

TEST(one_reader_under_two_names_is_explained)
{
    make_site("--set cmc.debit_sam=slot.sam");
    plug_sam_in();

    assert_done(tapgate("sam info --set cmc.debit_sam=pcsc:SAM --set cmc.credit_sam=pcsc:SAM"));
    assert_contains(
        assert_exit(tapgate("sam info --set cmc.debit_sam=pcsc:SAM --set cmc.credit_sam=pcsc"), 2)
            .err,
        "pcsc:SAM 00 00 is named in two ways");
}

TEST(program_exits_while_a_call_is_stuck)
{
    assert_done(tapgate("new cmc-sam slot.sam --t0"));
    serve_control(plug_sam_in(), "fault late");
    assert_contains(assert_exit(tapgate("sam info --card pcsc"), 3).err, "did not answer in time");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        pcscd_test(sam_is_issued_and_takes_a_tap_in_t0),
        pcscd_test(sam_is_issued_and_takes_a_tap_in_t1),
        pcscd_test(card_and_sam_are_both_behind_pcscd),
        pcscd_test(card_reader_is_never_a_sam_of_the_site),
        pcscd_test(one_reader_under_two_names_is_explained),
        pcscd_test(program_exits_while_a_call_is_stuck),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
