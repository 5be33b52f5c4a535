/* The program's commands, with their card behind real libnfc. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/cli/fixture.h"
#include "tests/support/background.h"

#define NFC " --card nfc:" NFC_CONNSTRING " --json "

static struct background *serve_funded_card(const char *options)
{
    make_site("");
    assert_done(tapgate("credit 10" AT("07:30")));
    return serve_start("--pn532 " NFC_PORT " %s", options);
}

static int64_t balance_after(struct background *server)
{
    serve_control(server, "withdraw");
    return number_in(json_line(assert_done(tapgate("read --json")), 0), "balance");
}

static void check_story(const char *type)
{
    assert_done(tapgate("init . --scheme cmc --set terminal.reader=card.emu"));
    assert_done(tapgate("new cmc-card card.emu"));
    struct background *server = serve_start("--pn532 " NFC_PORT " --type %s", type);

    assert_done(tapgate("card issue --id " NUMBER NFC));
    assert_done(tapgate("credit 10 --card nfc"));
    assert_string_equal(assert_done(tapgate("tap" NFC)).err, "");
    assert_int_equal(balance_after(server), 850);
    assert_done(tapgate("replay"));
}

TEST(type_a_card_is_issued_credited_and_charged)
{
    check_story("a");
}

TEST(type_b_card_is_issued_credited_and_charged)
{
    check_story("b");
}

TEST(nrg_card_lives_its_story_in_raw_frames)
{
    assert_done(tapgate("init . --set terminal.reader=card.emu"));
    assert_done(tapgate("new nrg-card card.emu"));
    struct background *server = serve_start("--pn532 " NFC_PORT);

    assert_contains(
        assert_done(tapgate("card issue --scheme nrg --id " NUMBER NFC AT("07:00"))).err, "broken");
    assert_done(tapgate("credit 10" NFC AT("07:30")));
    serve_control(server, "tear commit half");
    assert_exit(tapgate("tap" NFC AT("08:00:00")), 4);
    background_await(server, "torn");
    serve_control(server, "present");
    assert_done(tapgate("tap" NFC AT("08:00:05")));
    assert_int_equal(balance_after(server), 850);
    assert_done(tapgate("replay"));
    assert_done(tapgate("audit"));
}

TEST(torn_tap_is_in_doubt_and_then_recovered)
{
    struct background *server = serve_funded_card("");

    serve_control(server, "tear commit answer");
    assert_exit(tapgate("tap" NFC AT("08:00:00")), 4);
    background_await(server, "torn");
    serve_control(server, "present");
    json_t *recovery = json_line(assert_done(tapgate("tap" NFC AT("08:00:05"))), 0);

    assert_int_equal(number_in(recovery, "amount"), 0);
    assert_int_equal(balance_after(server), 850);
}

TEST(passback_knows_a_card_whose_uid_changes)
{
    struct background *server = serve_funded_card("--random-uid");

    assert_done(tapgate("tap" NFC AT("08:00:00")));
    json_t *second = json_line(assert_exit(tapgate("tap" NFC AT("08:00:05")), 1), 0);

    assert_string_equal(text_in(second, "reason"), "passback");
    assert_int_equal(balance_after(server), 850);
}

TEST(two_cards_are_asked_to_be_one_and_neither_pays)
{
    struct background *server = serve_funded_card("");

    assert_done(tapgate("card issue --id 1000000000000002 --card other.emu"));
    serve_control(server, "present other.emu");
    assert_contains(assert_exit(tapgate("tap --wait 0" NFC AT("08:00")), 1).err, "just one card");
    assert_int_equal(balance_after(server), 1000);
}

TEST(command_waits_for_its_card)
{
    struct background *server = serve_funded_card("");

    serve_control(server, "withdraw");
    assert_contains(assert_exit(tapgate("read --wait 0" NFC), 3).err, "no card came");
    setenv("LIBNFC_LOG_LEVEL", "3", 1);
    struct background *tap = tapgate_start("tap" NFC AT("08:00"));

    unsetenv("LIBNFC_LOG_LEVEL");
    background_await_error(tap, "d4 4a 01 03"); /* it has found no type A card, and tries B */
    serve_control(server, "present");
    assert_done(background_stop(tap, 0));
    assert_int_equal(balance_after(server), 850);
}

/* The codes of the first five commands that libnfc logs, from its first search for type B on. */
static void list_commands(const char *log, char codes[64])
{
    const char *line = strstr(log, "TX: 00 00 ff 05 fb d4 4a 01 03");
    size_t count = 0;
    char code[3];

    codes[0] = '\0';
    for (; line && count < 5; line = strstr(line + 1, "TX: "))
        if (sscanf(line, "TX: 00 00 ff %*2s %*2s d4 %2s", code) == 1)
            sprintf(&codes[3 * count++], " %s", code);
}

/* At 115200 baud each exchange takes over 2 ms of the 30 in which a card is to be noticed. */
TEST(type_b_card_is_found_and_checked_for_company_in_four_exchanges)
{
    /* Search, search again, field off, search; then the first command for the card. */
    static const char fewest[] = " 4a 4a 32 4a 40";
    char codes[64] = "";

    serve_funded_card("--type b");
    setenv("LIBNFC_LOG_LEVEL", "3", 1);
    /* A program that was held up for 30 ms rightly looks for type A again. */
    for (int tries = 0; tries < 5 && strcmp(codes, fewest) != 0; tries++)
        list_commands(assert_done(tapgate("read" NFC)).err, codes);
    unsetenv("LIBNFC_LOG_LEVEL");
    assert_string_equal(codes, fewest);
}

TEST(silent_port_gets_our_message_and_none_of_libnfcs)
{
    assert_done(tapgate("new cmc-card card.emu"));
    serve_control(serve_start("--pn532 " NFC_PORT " --card card.emu"), "fault silence");
    struct run run = assert_exit(tapgate("read" NFC), 3);

    assert_contains(run.err, "jumpers");
    assert_int_equal(count_lines(run.err), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        background_test(type_a_card_is_issued_credited_and_charged),
        background_test(type_b_card_is_issued_credited_and_charged),
        background_test(nrg_card_lives_its_story_in_raw_frames),
        background_test(torn_tap_is_in_doubt_and_then_recovered),
        background_test(passback_knows_a_card_whose_uid_changes),
        background_test(two_cards_are_asked_to_be_one_and_neither_pays),
        background_test(command_waits_for_its_card),
        background_test(type_b_card_is_found_and_checked_for_company_in_four_exchanges),
        background_test(silent_port_gets_our_message_and_none_of_libnfcs),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
