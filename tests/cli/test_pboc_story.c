/* The program at a site with PBOC: on images, through real libnfc, and through the stock pcscd. */
#include <stdio.h>
#include <string.h>

#include "tests/cli/fixture.h"
#include "tests/support/pcscd.h"

#define ISSUE "card issue --scheme pboc --holder ANA --yes --id " NUMBER AT("07:00")

static void make_mixed_site(void)
{
    assert_done(tapgate("init . --set terminal.timezone=UTC"));
    assert_done(tapgate(ISSUE "--card pboc.card"));
    assert_done(tapgate("card issue --scheme cmc --id 7 --card cmc.card" AT("07:00")));
}

TEST(a_site_takes_whichever_card_is_tapped_and_opens_only_its_sam)
{
    make_mixed_site();
    assert_done(tapgate("credit 10 --card pboc.card" AT("07:30")));
    assert_done(tapgate("credit 5 --card cmc.card" AT("07:30")));
    assert_int_equal(
        balance_in(tapgate("tap --json --card pboc.card --set cmc.debit_sam=gone" AT("08:00"))),
        850);
    assert_int_equal(
        balance_in(tapgate("tap --json --card cmc.card --set pboc.debit_sam=gone" AT("08:00"))),
        350);
    assert_int_equal(remove("keys.ini"), 0);
    assert_done(tapgate("replay"));
}

TEST(verify_prints_who_holds_the_card)
{
    make_mixed_site();
    assert_contains(assert_done(tapgate("verify --card pboc.card" AT("08:00"))).out,
                    "enterprise 000000000001, holder ANA, expires 2031-01-05, not locked");
    json_t *line = json_line(assert_done(tapgate("verify --json --card pboc.card" AT("08:00"))), 0);

    assert_string_equal(text_in(line, "enterprise"), "000000000001");
    assert_string_equal(text_in(line, "holder"), "ANA");
    assert_string_equal(text_in(line, "expires"), "2031-01-05");
    assert_true(json_is_false(json_object_get(line, "locked")));
}

TEST(a_staff_door_admits_on_identity_and_not_on_a_genuine_card_alone)
{
    const char *door = "run --taps 1 --json --set terminal.admit=identity" AT("08:00");

    make_mixed_site();
    json_t *staff = json_line(assert_done(tapgate("%s --card pboc.card", door)), 0);
    json_t *rider = json_line(assert_done(tapgate("%s --card cmc.card", door)), 0);

    assert_string_equal(text_in(staff, "kind"), "verify");
    assert_string_equal(text_in(staff, "outcome"), "approved");
    assert_string_equal(text_in(rider, "reason"), "unsupported");
    assert_done(tapgate("replay"));
}

TEST(the_card_pin_is_in_no_trace)
{
    assert_done(tapgate("init . --scheme pboc --set pboc.card_pin=918273"));
    assert_done(tapgate(ISSUE "--card pboc.card"));
    struct run credit = assert_done(tapgate("credit 1 --trace --card pboc.card" AT("08:00")));

    assert_contains(credit.err, "**");
    assert_null(strstr(credit.err, "393138323733"));
    assert_null(strstr(assert_done(tapgate("log show 1 --json")).out, "393138323733"));
}

TEST(a_wrong_card_pin_is_tried_once_until_a_person_says_again)
{
    const char *wrong = "credit 1 --card pboc.card --set pboc.card_pin=wrong" AT("08:00");

    make_mixed_site();
    assert_contains(assert_exit(tapgate("%s", wrong), 1).err, "refused its PIN");
    assert_contains(assert_exit(tapgate("%s", wrong), 1).err, "refused this PIN before");
    assert_done(tapgate("sam retry --card pboc.card"));
    assert_contains(assert_exit(tapgate("%s", wrong), 1).err, "refused its PIN");
    assert_done(tapgate("replay"));
}

TEST(the_demo_runs_every_scheme_and_tells_any_in_full)
{
    assert_contains(assert_done(tapgate("demo")).out, "pboc      balance 7.00 INR");
    assert_contains(assert_done(tapgate("demo --scheme pboc")).out, "proves that it paid");
}

/* The site's reader is `server`'s, and holds a blank card. */
static void tell_story(struct background *server)
{
    assert_done(tapgate(ISSUE));
    assert_int_equal(balance_in(tapgate("credit 10 --json" AT("07:30"))), 1000);
    assert_int_equal(balance_in(tapgate("tap --json" AT("08:00"))), 850);
    assert_exit(tapgate("tap" AT("08:00:05")), 1);
    assert_int_equal(balance_in(tapgate("cancel --json" AT("08:01"))), 1000);
    assert_contains(assert_done(tapgate("verify" AT("08:02"))).out, "holder ANA");
    assert_done(tapgate("update --offset 3 --data 0102" AT("08:03")));
    if (server) {
        serve_control(server, "tear commit answer");
        assert_exit(tapgate("tap" AT("09:00:00")), 4);
        background_await(server, "torn");
        serve_control(server, "present");
    }
    assert_int_equal(balance_in(tapgate("tap --json" AT("09:00:05"))), 850);
    assert_int_equal(balance_in(tapgate("read --json")), 850);
    assert_done(tapgate("replay"));
}

TEST(the_story_runs_through_libnfc)
{
    assert_done(tapgate("init . --set terminal.reader=nfc:" NFC_CONNSTRING));
    assert_done(tapgate("new pboc-card card.emu"));
    tell_story(serve_start("--pn532 " NFC_PORT " --card card.emu"));
}

TEST(the_story_runs_with_card_and_t0_sam_behind_pcscd)
{
    assert_done(tapgate("init . --scheme pboc"));
    assert_done(tapgate("new ecard-sam slot.sam --t0"));
    assert_done(tapgate("new pboc-card card.emu"));
    serve_control(serve_start("--card slot.sam --ccid port"), "present card.emu");
    pcscd_add_reader("Desk", "port");
    pcscd_start();
    write_text("terminal.ini", "[terminal]\nreader = pcsc:Desk 00 01\n[pboc]\ncard_pin = 1234\n"
                               "debit_sam = pcsc:Desk 00 00\ncredit_sam = pcsc:Desk 00 00\n"
                               "product_sam = pcsc:Desk 00 00\n");
    assert_done(tapgate("sam issue --role debit --type combo"));
    tell_story(NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_site_takes_whichever_card_is_tapped_and_opens_only_its_sam),
        scratch_test(verify_prints_who_holds_the_card),
        scratch_test(a_staff_door_admits_on_identity_and_not_on_a_genuine_card_alone),
        scratch_test(the_card_pin_is_in_no_trace),
        scratch_test(a_wrong_card_pin_is_tried_once_until_a_person_says_again),
        scratch_test(the_demo_runs_every_scheme_and_tells_any_in_full),
        background_test(the_story_runs_through_libnfc),
        pcscd_test(the_story_runs_with_card_and_t0_sam_behind_pcscd),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
