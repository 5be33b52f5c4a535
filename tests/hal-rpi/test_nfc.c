/* The nfc link, through real libnfc, against the served PN532. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal-rpi/nfc_device.h"
#include "tests/support/background.h"

#define CHALLENGE "0084000008"

static struct background *server;
static struct tg_link *reader;
static struct tg_error error;

static int leave(void **state)
{
    tg_link_close(reader);
    reader = NULL;
    return leave_background(state);
}

#define nfc_test(name) cmocka_unit_test_setup_teardown(name, enter_scratch, leave)

static void serve(const char *card, const char *options)
{
    assert_done(tapgate("new cmc-card card.emu"));
    server = serve_start("--pn532 " NFC_PORT " --card %s %s", card, options);
}

static enum tg_presence look(void)
{
    enum tg_presence presence = TG_NO_CHIP;

    assert_ok(tg_link_await(reader, 0, &presence, &error), &error);
    return presence;
}

static void start(const char *card, const char *options)
{
    serve(card, options);
    assert_ok(tg_nfc_open(NFC_CONNSTRING, &reader, &error), &error);
    assert_int_equal(look(), TG_ONE_CHIP);
}

static bool holds(void)
{
    bool is_there = false;

    assert_ok(tg_link_holds(reader, &is_there, &error), &error);
    return is_there;
}

static enum tg_status send_challenge(void)
{
    struct tg_command command = tg_command_of_bytes(NULL, hex(CHALLENGE));
    struct tg_answer answer;

    return tg_link_exchange(reader, &command, &answer, &error);
}

/* The server must have been started with --trace. Ends it. */
static size_t challenges_seen_by_card(void)
{
    const char *trace = background_stop(server, SIGTERM).err;
    size_t count = 0;

    while ((trace = strstr(trace, "> Get Challenge")) != NULL && trace++)
        count++;
    return count;
}

static void check_coming_and_going(const char *options)
{
    start("card.emu", options);
    assert_true(holds());
    assert_int_equal(ask(reader, CHALLENGE).size, 8);
    serve_control(server, "withdraw");
    assert_false(holds());
    assert_int_equal(look(), TG_NO_CHIP);
    serve_control(server, "present");
    assert_int_equal(send_challenge(), TG_ERR_GONE);
    assert_int_equal(look(), TG_ONE_CHIP);
    assert_int_equal(ask(reader, CHALLENGE).size, 8);
}

TEST(type_a_card_is_seen_to_come_and_go)
{
    check_coming_and_going("--type a");
}

TEST(type_b_card_is_seen_to_come_and_go)
{
    check_coming_and_going("--type b");
}

TEST(card_with_a_random_uid_is_one_card)
{
    check_coming_and_going("--random-uid");
}

static void check_two_cards(const char *options)
{
    start("card.emu", options);
    assert_done(tapgate("new cmc-card other.emu"));
    serve_control(server, "present other.emu");
    assert_int_equal(look(), TG_MANY_CHIPS);
    assert_int_equal(look(), TG_MANY_CHIPS);
    assert_int_equal(send_challenge(), TG_ERR_GONE);
    serve_control(server, "withdraw");
    serve_control(server, "present other.emu");
    assert_int_equal(look(), TG_ONE_CHIP);
}

TEST(neither_of_two_type_a_cards_is_selected)
{
    check_two_cards("--type a");
}

TEST(neither_of_two_type_b_cards_is_selected)
{
    check_two_cards("--type b");
}

TEST(longest_command_and_258_byte_answer_cross_whole)
{
    uint8_t bytes[TG_ANSWER_MAX];
    char data[2 * sizeof bytes + 1];
    char dump[4 * sizeof data];

    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)i;
    snprintf(data, sizeof data, "%s", hex_of(TG_SPAN(bytes)));
    snprintf(dump, sizeof dump, "> 80010000FF%.510s00\n< %s9000\n", data, data);
    write_text("long.txt", dump);
    start("dump:long.txt", "");
    struct tg_answer answer = ask(reader, "80010000FF%.510s00", data);

    assert_int_equal(answer.sw, TG_SW_OK);
    assert_string_equal(hex_of(tg_answer_data(&answer)), data);
}

TEST(oversized_command_never_reaches_libnfc)
{
    struct tg_command command = { .size = 263, .name = "a long command" };
    struct tg_answer answer;

    start("card.emu", "");
    assert_int_equal(tg_link_transmit(reader, &command, &answer, &error), TG_ERR_INPUT);
    assert_contains(error.message, "at most 261");
    assert_true(holds());
}

static void check_sent_once(const char *fault)
{
    start("card.emu", "--trace");
    serve_control(server, "fault %s", fault);
    assert_int_equal(send_challenge(), TG_ERR_GONE);
    assert_int_equal(look(), TG_ONE_CHIP);
    assert_int_equal(ask(reader, "00FF0000").sw, TG_SW_WRONG_INS);
    assert_int_equal(challenges_seen_by_card(), 1);
}

TEST(late_answer_times_out_and_is_not_taken_for_the_next)
{
    check_sent_once("late");
}

TEST(command_with_a_spoiled_answer_is_not_sent_again)
{
    check_sent_once("checksum");
}

TEST(flickering_card_loses_its_session_and_is_found_again)
{
    enum tg_presence presence = TG_NO_CHIP;

    start("card.emu", "");
    serve_control(server, "fault flicker");
    assert_false(holds());
    assert_int_equal(look(), TG_NO_CHIP);
    assert_ok(tg_link_await(reader, 5000, &presence, &error), &error);
    assert_int_equal(presence, TG_ONE_CHIP);
    assert_ok(send_challenge(), &error);
}

TEST(silent_reader_is_a_device_fault)
{
    enum tg_presence presence = TG_NO_CHIP;

    start("card.emu", "");
    serve_control(server, "fault silence");
    assert_int_equal(tg_link_await(reader, 0, &presence, &error), TG_ERR_DEVICE);
    assert_contains(error.message, "stopped answering");
    serve_control(server, "fault none");
}

TEST(unplugged_reader_is_a_device_fault_and_opens_again)
{
    enum tg_presence presence = TG_NO_CHIP;

    start("card.emu", "");
    background_stop(server, SIGKILL);
    assert_int_equal(send_challenge(), TG_ERR_DEVICE);
    assert_int_equal(tg_link_await(reader, 0, &presence, &error), TG_ERR_DEVICE);
    tg_link_close(reader);
    reader = NULL;
    server = serve_start("--pn532 " NFC_PORT " --card card.emu");
    assert_ok(tg_nfc_open("", &reader, &error), &error);
    assert_int_equal(look(), TG_ONE_CHIP);
}

TEST(second_user_of_a_port_is_told_who_has_it)
{
    struct tg_link *second = NULL;
    char holder[32];

    start("card.emu", "");
    snprintf(holder, sizeof holder, "process %d", getpid());
    assert_int_equal(tg_nfc_open("pn532_uart:./" NFC_PORT ":115200", &second, &error), TG_ERR_BUSY);
    assert_contains(error.message, holder);
    assert_true(holds());
}

/* PC/SC part 3, section 3.1.3.2.3: 3B 8n 80 01, the historical bytes, and their checksum. */
TEST(reset_gives_the_atr_that_pcsc_would)
{
    uint8_t bytes[TG_ATR_MAX];
    struct tg_writer atr = TG_WRITER(bytes);

    start("card.emu", "--type b");
    assert_ok(tg_link_reset(reader, &atr, &error), &error);
    assert_bytes(tg_written(&atr), "3B 88 80 01 00000000 008181 00 09");
}

TEST(self_test_names_the_chip_and_the_card)
{
    struct tg_nfc_readers readers;
    struct tg_nfc_findings findings;

    serve("card.emu", "--type b");
    setenv("LIBNFC_INTRUSIVE_SCAN", "true", 1);
    assert_ok(tg_nfc_list(&readers, &error), &error);
    assert_string_equal(getenv("LIBNFC_INTRUSIVE_SCAN"), "false");
    assert_int_equal(readers.count, 1);
    assert_ok(tg_nfc_examine(readers.connstrings[0], &findings, &error), &error);
    assert_string_equal(findings.chip, "PN532 v1.6");
    assert_true(findings.reads_type_b);
    assert_int_equal(findings.card_type, 'B');
}

TEST(wrong_reader_names_get_a_remedy)
{
    static const struct {
        const char *connstring;
        enum tg_status status;
        const char *remedy;
    } cases[] = {
        { "missing", TG_ERR_INPUT, "pn532_uart:" },
        { "pn532_uart", TG_ERR_INPUT, "pn532_uart:" },
        { "pn532_uart:file", TG_ERR_INPUT, "port" },
        { "pn532_uart:missing", TG_ERR_DEVICE, "config.txt" },
        { "pn532_i2c:missing", TG_ERR_DEVICE, "UART" },
    };

    write_text("file", "");
    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        assert_int_equal(tg_nfc_open(cases[i].connstring, &reader, &error), cases[i].status);
        assert_contains(error.remedy, cases[i].remedy);
    }
}

TEST(forbidden_port_names_its_group)
{
    uid_t user = geteuid();

    serve("card.emu", "");
    assert_int_equal(chmod(NFC_PORT, 0), 0);
    if (user == 0 && seteuid(UINT16_MAX - 1) != 0)
        skip();
    enum tg_status status = tg_nfc_open(NFC_CONNSTRING, &reader, &error);

    assert_int_equal(seteuid(user), 0);
    assert_int_equal(status, TG_ERR_DEVICE);
    assert_contains(error.remedy, "dialout");
}

static const char *advice(const char *connstring, const char *port)
{
    tg_nfc_advise(".", connstring, port, &error);
    return error.remedy;
}

TEST(kernel_driver_is_blamed_only_when_loaded)
{
    assert_null(strstr(advice("pn53x_usb", ""), "modprobe"));
    assert_int_equal(mkdir("module", 0700) | mkdir("module/pn533_usb", 0700), 0);
    assert_contains(advice("pn53x_usb", ""), "modprobe -r pn533_usb");
    assert_contains(advice("", ""), "modprobe -r pn533_usb");
}

TEST(serial_console_and_i2c_are_explained)
{
    assert_int_equal(mkdir("class", 0700), 0);
    assert_int_equal(mkdir("class/tty", 0700), 0);
    assert_int_equal(mkdir("class/tty/console", 0700), 0);
    write_text("class/tty/console/active", "tty1 ttyAMA10\n");
    assert_contains(advice("pn532_uart:/dev/serial0", "/dev/ttyAMA10"), "cmdline.txt");
    assert_contains(advice("pn532_uart:/dev/ttyAMA1", "/dev/ttyAMA1"), "jumpers");
    assert_contains(advice("pn532_i2c:/dev/i2c-1", "/dev/i2c-1"), "use its UART");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        nfc_test(type_a_card_is_seen_to_come_and_go),
        nfc_test(type_b_card_is_seen_to_come_and_go),
        nfc_test(card_with_a_random_uid_is_one_card),
        nfc_test(neither_of_two_type_a_cards_is_selected),
        nfc_test(neither_of_two_type_b_cards_is_selected),
        nfc_test(longest_command_and_258_byte_answer_cross_whole),
        nfc_test(oversized_command_never_reaches_libnfc),
        nfc_test(late_answer_times_out_and_is_not_taken_for_the_next),
        nfc_test(command_with_a_spoiled_answer_is_not_sent_again),
        nfc_test(flickering_card_loses_its_session_and_is_found_again),
        nfc_test(silent_reader_is_a_device_fault),
        nfc_test(unplugged_reader_is_a_device_fault_and_opens_again),
        nfc_test(second_user_of_a_port_is_told_who_has_it),
        nfc_test(reset_gives_the_atr_that_pcsc_would),
        nfc_test(self_test_names_the_chip_and_the_card),
        nfc_test(wrong_reader_names_get_a_remedy),
        nfc_test(forbidden_port_names_its_group),
        nfc_test(kernel_driver_is_blamed_only_when_loaded),
        nfc_test(serial_console_and_i2c_are_explained),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
