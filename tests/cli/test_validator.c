/* A whole validator: cards through the stock libnfc, and its SAM behind the stock pcscd and
 * libccid. */
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tests/cli/fixture.h"
#include "tests/support/pcscd.h"

#define SERVE_SAM "--card slot.sam --ccid port"
#define SERVE_CARD "--pn532 " NFC_PORT " --card "

enum {
    CARDS = 4
};

static void make_validator(const char *protocol)
{
    make_site("");
    for (int i = 0; i < CARDS; i++) {
        assert_done(tapgate("card issue --id 200000000000000%d --card %d.emu" AT("07:00"), i, i));
        assert_done(tapgate("credit 10.00 --card %d.emu" AT("07:30"), i));
    }
    assert_done(tapgate("new cmc-sam slot.sam %s", protocol));
    assert_done(tapgate("sam issue --role debit --card slot.sam"));
    write_text("terminal.ini", "[terminal]\ntimezone = Asia/Kolkata\n[fares]\npassback = 0\n"
                               "[cmc]\npin = " PIN "\ndebit_sam = pcsc:SAM 00 00\n");
    pcscd_add_reader("SAM", "port");
}

/* A fault may cost a card a declined try, but the next approval must be its one fare. */
static void assert_pays(struct background *run, int card)
{
    char expected[64];

    snprintf(expected, sizeof expected, "200000000000000%d\",\"amount\":-150,\"balance\":850",
             card);
    assert_contains(background_await(run, "approved"), expected);
}

static void present(struct background *reader, int card)
{
    serve_control(reader, "withdraw");
    serve_control(reader, "present %d.emu", card);
}

static void survive_each_loss(const char *protocol)
{
    make_validator(protocol);
    struct background *run = tapgate_start("run --json --trace" AT("08:00"));

    background_await_error(run, "out of service: the reader");
    struct background *sam = serve_start(SERVE_SAM);
    struct background *reader = serve_start(SERVE_CARD "0.emu");

    pcscd_start();
    assert_pays(run, 0);

    background_stop(reader, SIGKILL);
    reader = serve_start(SERVE_CARD "1.emu");
    assert_pays(run, 1);

    pcscd_kill();
    background_await_error(run, "pcscd is not running");
    present(reader, 2);
    pcscd_start();
    assert_pays(run, 2);

    /* Once the next challenge is fetched, only a tap can find that the SAM has gone. */
    background_await_error_after(run, "Verify Debit Receipt", "0084000008\ndebit   < 9000");
    /* pcscd opens a serial reader only when it starts. */
    background_stop(sam, SIGKILL);
    present(reader, 3);
    background_await(run, "sam_fault");
    serve_start(SERVE_SAM);
    pcscd_kill();
    pcscd_start();
    assert_pays(run, 3);

    struct run ended = assert_done(background_stop(run, SIGTERM));

    assert_int_equal(strstr(ended.err, "debit   < 61") != NULL, protocol[0] != '\0');
    assert_contains(ended.err, "back in service");
    assert_null(strstr(ended.err, PIN_HEX));
    assert_null(strstr(ended.out, "\"balance\":700"));
    assert_done(tapgate("log verify"));
    assert_done(tapgate("replay"));
}

TEST(validator_survives_losing_reader_sam_and_pcscd_in_t0)
{
    survive_each_loss("--t0");
}

TEST(validator_survives_losing_reader_sam_and_pcscd_in_t1)
{
    survive_each_loss("");
}

TEST(torn_card_is_recovered_and_a_signal_finishes_the_tap_in_hand)
{
    make_site("--set fares.passback=0");
    assert_done(tapgate("credit 10.00" AT("07:30")));
    struct background *reader = serve_start(SERVE_CARD "card.emu --baud 57600 --random-uid");

    serve_control(reader, "tear commit answer");
    struct background *run = tapgate_start("run --card nfc --json" AT("08:00"));

    background_await(run, "in_doubt");
    serve_control(reader, "present");
    assert_contains(background_await(run, "approved"), "\"amount\":0,\"balance\":850");
    assert_done(background_stop(run, SIGTERM));

    run = tapgate_start("run --card nfc --json --trace" AT("09:00"));
    background_await_error(run, "card    >");
    struct run ended = assert_done(background_stop(run, SIGTERM));

    assert_int_equal(number_in(json_line(ended, 0), "balance"), 700);
}

/* A card's requests for more time show to the host as a reader that is slow to answer. */
TEST(slow_card_is_given_more_time_than_libnfc_would)
{
    write_text("card.dump", "> 00B0000001\n< 01 9000\n> 00B0000101\n< 02 9000\n");
    struct background *reader = serve_start(SERVE_CARD "dump:card.dump");
    struct background *terminal = tapgate_start("apdu --card nfc");

    background_tell(terminal, "00B0000001");
    background_await(terminal, "019000");
    background_signal(reader, SIGSTOP);
    background_tell(terminal, "00B0000101");
    usleep(500000); /* libnfc's own limit is 350 ms */
    background_signal(reader, SIGCONT);
    background_await(terminal, "029000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        pcscd_test(validator_survives_losing_reader_sam_and_pcscd_in_t0),
        pcscd_test(validator_survives_losing_reader_sam_and_pcscd_in_t1),
        background_test(torn_card_is_recovered_and_a_signal_finishes_the_tap_in_hand),
        background_test(slow_card_is_given_more_time_than_libnfc_would),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
