/* The simulated PN532: its frames and commands, and stock libnfc programs against it. */
#include <string.h>

#include "core/random.h"
#include "readers/pn532_chip.h"
#include "readers/pn532_frame.h"
#include "tests/support/background.h"
#include "tests/support/counter_chip.h"

/* GetFirmwareVersion and its answer, as in NXP's UM0701-02 and any libnfc log. */
TEST(frames_match_the_published_ones)
{
    uint8_t bytes[TG_PN532_FRAME_MAX];
    struct tg_writer out = TG_WRITER(bytes);
    struct tg_reader in = tg_reader_of(hex("5555 0000 0000FF02FED4022A00 0000FF00FF00"));
    struct tg_span body = TG_NO_BYTES;

    assert_int_equal(tg_pn532_get_frame(&in, &body), TG_PN532_INFORMATION);
    assert_bytes(body, "D402");
    assert_int_equal(tg_pn532_get_frame(&in, &body), TG_PN532_ACK);
    tg_pn532_put_frame(&out, hex("D503 32010607"));
    assert_bytes(tg_written(&out), "0000FF06FAD50332010607E800");
}

TEST(spoiled_frame_is_skipped_and_a_partial_one_kept)
{
    struct tg_reader in = tg_reader_of(hex("0000FF02FED4022B00 0000FF02FED4"));
    struct tg_span body = TG_NO_BYTES;

    assert_int_equal(tg_pn532_get_frame(&in, &body), TG_PN532_INCOMPLETE);
    assert_bytes(in.rest, "00FF02FED4");
}

static struct tg_link *new_counter(void)
{
    return tg_chip_link(tg_chip_new(&counter_chip, TG_PROTOCOL_T1, tg_random_system(), NULL));
}

static struct tg_span command(struct tg_pn532_chip *chip, const char *text)
{
    static uint8_t bytes[TG_PN532_BODY_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    assert_int_equal(tg_pn532_run(chip, hex("%s", text), &out), TG_PN532_ANSWERED);
    return tg_written(&out);
}

TEST(two_targets_keep_their_own_sessions_until_the_field_drops)
{
    struct tg_pn532_chip chip = { .cards = { { .link = new_counter() },
                                             { .link = new_counter() } } };

    assert_int_equal(command(&chip, "4A 02 00").data[1], 2);
    assert_bytes(command(&chip, "40 01 80010100"), "41 00 0B01 9000");
    assert_bytes(command(&chip, "40 41 8001"), "41 00");
    assert_bytes(command(&chip, "40 01 0100"), "41 00 0C02 9000");
    assert_bytes(command(&chip, "40 02 80010500"), "41 00 0F01 9000");
    command(&chip, "32 01 00");
    assert_bytes(command(&chip, "40 01 80010100"), "41 01");
    command(&chip, "4A 01 00");
    assert_bytes(command(&chip, "40 01 80010100"), "41 00 0D01 9000");
    tg_link_close(chip.cards[0].link);
    tg_link_close(chip.cards[1].link);
}

TEST(random_commands_stay_within_a_frame)
{
    static const uint8_t codes[] = { 0x00, 0x06, 0x08, 0x32, 0x40, 0x42, 0x44, 0x4A, 0x60 };
    struct tg_pn532_chip chip = { .cards = { { .link = new_counter() } } };
    uint64_t seed = 532;
    struct tg_random random = tg_random_seeded(&seed);

    for (int i = 0; i < 20000; i++) {
        uint8_t bytes[TG_PN532_BODY_MAX - 1];
        uint8_t answer[TG_PN532_BODY_MAX - 1];
        struct tg_writer out = TG_WRITER(answer);
        size_t size = 1 + tg_random_below(random, i % 2 ? 8 : sizeof bytes);

        tg_random_fill(random, bytes, sizeof bytes);
        bytes[0] = codes[tg_random_below(random, sizeof codes)];
        bytes[1] &= 0x41;
        bytes[2] &= 0x01;
        if (tg_pn532_run(&chip, tg_span_of(bytes, size), &out) != TG_PN532_MALFORMED)
            assert_false(out.spoiled || answer[0] != bytes[0] + 1);
    }
    tg_link_close(chip.cards[0].link);
}

static struct background *serve(const char *options)
{
    assert_done(tapgate("new cmc-card card.emu"));
    return serve_start("--pn532 " NFC_PORT " --card card.emu %s", options);
}

static const char *nfc_list(void)
{
    struct run run = assert_done(background_stop(background_start("nfc-list"), 0));

    assert_string_equal(run.err, "");
    return run.out;
}

TEST(stock_nfc_list_sees_one_card_then_two_then_none)
{
    struct background *server = serve("");

    assert_contains(nfc_list(), "1 ISO14443A passive target(s) found");
    assert_done(tapgate("new cmc-card other.emu"));
    serve_control(server, "present other.emu");
    assert_contains(nfc_list(), "2 ISO14443A passive target(s) found");
    serve_control(server, "withdraw");
    assert_null(strstr(nfc_list(), "found"));
}

TEST(stock_nfc_list_sees_a_new_random_uid_each_time)
{
    serve("--type b --random-uid --baud 460800");
    const char *first = nfc_list();

    assert_contains(first, "1 ISO14443B passive target(s) found");
    assert_contains(first, "PUPI: 08");
    assert_string_not_equal(first, nfc_list());
}

TEST(stock_nfc_poll_sees_a_card_come_and_go)
{
    struct background *server = serve("");

    serve_control(server, "withdraw");
    struct background *poll = background_start("env LIBNFC_LOG_LEVEL=3 nfc-poll");

    background_await_error(poll, "d4 60");
    serve_control(server, "present");
    background_await(poll, "UID (NFCID1)");
    serve_control(server, "withdraw");
    assert_contains(assert_done(background_stop(poll, 0)).out, "done.");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        background_test(frames_match_the_published_ones),
        background_test(spoiled_frame_is_skipped_and_a_partial_one_kept),
        background_test(two_targets_keep_their_own_sessions_until_the_field_drops),
        background_test(random_commands_stay_within_a_frame),
        background_test(stock_nfc_list_sees_one_card_then_two_then_none),
        background_test(stock_nfc_list_sees_a_new_random_uid_each_time),
        background_test(stock_nfc_poll_sees_a_card_come_and_go),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
