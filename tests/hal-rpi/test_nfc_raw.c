/* An NRG card on the served PN532: raw frames through real libnfc, and libnfc's own tool. */
#include <string.h>

#include "hal-rpi/nfc.h"
#include "tests/support/background.h"
#include "tests/support/nrg_reader.h"

#define HUNDRED "640000009BFFFFFF6400000005FA05FA"

static struct background *server;
static struct nrg_reader reader;
static struct tg_error error;

static int leave(void **state)
{
    tg_link_close(reader.card);
    reader = (struct nrg_reader){ 0 };
    return leave_background(state);
}

#define nfc_test(name) cmocka_unit_test_setup_teardown(name, enter_scratch, leave)

static void serve(const char *kind)
{
    assert_done(tapgate("new %s card.emu", kind));
    server = serve_start("--pn532 " NFC_PORT " --card card.emu");
}

static enum tg_presence look(void)
{
    enum tg_presence presence = TG_NO_CHIP;

    reader.is_open = false;
    assert_ok(tg_link_await(reader.card, 0, &presence, &error), &error);
    return presence;
}

static void open_reader(void)
{
    assert_ok(tg_nfc_open(NFC_CONNSTRING, &reader.card, &error), &error);
    assert_int_equal(look(), TG_ONE_CHIP);
}

static bool holds(void)
{
    bool is_there = false;

    assert_ok(tg_link_holds(reader.card, &is_there, &error), &error);
    return is_there;
}

TEST(purse_is_worked_in_raw_frames)
{
    serve("nrg-card-4k");
    open_reader();
    assert_false(reader_open(&reader, NRG_AUTH_A, 4, "000000000000"));
    assert_true(reader_open(&reader, NRG_AUTH_A, 0, NRG_FACTORY_KEY));
    assert_true(reader_open(&reader, NRG_AUTH_A, 4, NRG_FACTORY_KEY));
    assert_true(reader_change(&reader, NRG_WRITE, 5, HUNDRED));
    assert_true(holds());
    assert_int_equal(ask(reader.card, "A0050000").sw, NRG_SW_NO_APDUS);
    assert_true(reader_change(&reader, NRG_DECREMENT, 5, "01000000"));
    assert_true(reader_change(&reader, NRG_TRANSFER, 5, NULL));
    assert_string_equal(reader_read(&reader, 5), "630000009CFFFFFF6300000005FA05FA");
    assert_string_equal(reader_read(&reader, 8), "");

    /* A card that speaks ISO 14443-4 comes next, and finds the reader as it needs it. */
    assert_true(reader_open(&reader, NRG_AUTH_A, 4, NRG_FACTORY_KEY));
    assert_done(tapgate("new cmc-card other.emu"));
    serve_control(server, "withdraw");
    serve_control(server, "present other.emu");
    assert_int_equal(look(), TG_ONE_CHIP);
    assert_int_equal(ask(reader.card, "FFF0000000").sw, TG_SW_WRONG_CLA);
    assert_int_equal(ask(reader.card, "0084000008").size, 8);
}

TEST(card_is_seen_to_leave_and_no_other_takes_its_place)
{
    serve("nrg-card");
    assert_done(tapgate("new nrg-card other.emu"));
    open_reader();
    assert_true(holds());
    serve_control(server, "present other.emu");
    assert_int_equal(look(), TG_MANY_CHIPS);
    serve_control(server, "withdraw");
    serve_control(server, "present");
    assert_int_equal(look(), TG_ONE_CHIP);
    serve_control(server, "withdraw");
    serve_control(server, "present other.emu");
    assert_int_equal(nrg_link_activate(reader.card, &error), TG_ERR_GONE);
    assert_int_equal(look(), TG_ONE_CHIP);
    serve_control(server, "withdraw");
    assert_false(holds());
}

TEST(served_card_is_torn_half_way)
{
    serve("nrg-card");
    open_reader();
    serve_control(server, "tear commit half");
    assert_true(reader_open(&reader, NRG_AUTH_A, 4, NRG_FACTORY_KEY));
    assert_false(reader_change(&reader, NRG_WRITE, 5, "44444444444444444444444444444444"));
    background_await(server, "torn");
    serve_control(server, "present");
    assert_int_equal(look(), TG_ONE_CHIP);
    assert_true(reader_open(&reader, NRG_AUTH_A, 4, NRG_FACTORY_KEY));
    assert_string_equal(reader_read(&reader, 5), "44444444444444444500000000000000");
}

TEST(stock_nfc_mfclassic_reads_what_was_written)
{
    serve("nrg-card");
    open_reader();
    assert_true(reader_open(&reader, NRG_AUTH_A, 50, NRG_FACTORY_KEY));
    assert_true(reader_change(&reader, NRG_WRITE, 50, HUNDRED));
    tg_link_close(reader.card);
    reader.card = NULL;
    struct background *tool = background_start(
        "env LIBNFC_AUTO_SCAN=false LIBNFC_DEVICE=%s nfc-mfclassic r a u card.mfd", NFC_CONNSTRING);

    assert_contains(assert_done(background_stop(tool, 0)).out, "64 of 64 blocks read");
    struct tg_span dump = read_file("card.mfd");

    assert_int_equal(dump.size, NRG_BLOCKS_1K * NRG_BLOCK_SIZE);
    assert_bytes(tg_span_of(&dump.data[(size_t)50 * NRG_BLOCK_SIZE], NRG_BLOCK_SIZE), HUNDRED);
}

TEST(read_says_what_a_blank_card_is)
{
    serve("nrg-card");
    struct run run = tapgate("read --card nfc:" NFC_CONNSTRING);

    assert_true(strstr(run.out, "MIFARE Classic") || strstr(run.err, "MIFARE Classic"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        nfc_test(purse_is_worked_in_raw_frames),
        nfc_test(card_is_seen_to_leave_and_no_other_takes_its_place),
        nfc_test(served_card_is_torn_half_way),
        nfc_test(stock_nfc_mfclassic_reads_what_was_written),
        nfc_test(read_says_what_a_blank_card_is),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
