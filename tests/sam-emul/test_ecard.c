/* The E-card SAM. tests/core/test_pboc_crypto.c names the sources of the published vectors. */
#include "core/scheme/ecard_wire.h"
#include "sam-emul/ecard/sam.h"
#include "tests/support/check.h"

#define TRANSPORT ECARD_TRANSPORT_KEY_HEX
#define KEY "00112233445566778899AABBCCDDEEFF"
#define UPKEEP "36363636363636363636363636363636"
#define FACTOR "1122334455667788"
#define CARD_KEY "496BD7A3513644533100B54E71196528" /* published for KEY and FACTOR */
#define BLOCK "0000000000000000"
#define PSE "315041592E5359532E4444463031"
#define DDF "45434152442E4444463031"
#define AID "D1560001018000000000000100000000"
#define SELECT_PSE "00A40400 0E" PSE
#define SELECT_ADF "00A40400 10" AID
#define TERMS "584633C9 0007 00000096 06 20161216134600"
#define INIT_PURCHASE "80700000 1C" TERMS "00 00" FACTOR
#define REQUEST "845700000A 000000000001 03"
#define INIT_IDENTIFY "80740000 18" REQUEST "584633C9" FACTOR
#define IDENTITY KEY KEY "0102030405"
#define WRONG_MAC2 "80720000 04 00000000"

#define assert_sw(expected, ...) assert_int_equal(ask(sam, __VA_ARGS__).sw, expected)
#define assert_answer(expected, ...) assert_data(ask(sam, __VA_ARGS__), expected)

static struct tg_link *sam;
static uint32_t next_random;

static void fill(void *source, uint8_t *out, size_t size)
{
    (void)source;
    for (size_t i = 0; i < size; i++)
        out[i] = (uint8_t)(next_random >> (24 - 8 * (i % 4)));
}

static void start(enum tg_protocol protocol, const void *memory)
{
    struct tg_chip *chip =
        tg_chip_new(&ecard_sam_kind, protocol, (struct tg_random){ fill, NULL }, memory);

    tg_link_close(sam);
    sam = tg_chip_link(chip);
}

static void restart(void)
{
    start(sam->protocol, tg_chip_memory(tg_chip_of(sam)).data);
}

static uint16_t secure(const char *key, const char *header, const char *data)
{
    struct tg_answer challenge = ask(sam, "0084000004");
    struct tg_apdu plain;

    assert_true(tg_apdu_parse(hex("%s", header), &plain));
    plain.data = hex("%s", data);
    bool is_key = tg_apdu_code(&plain) == ECARD_SAM_WRITE_KEY;
    struct tg_command command = tg_timecos_protect(
        NULL, &plain, is_key ? TG_TIMECOS_PROTECTION : TG_TIMECOS_WITH_MAC, hex("%s", key),
        hex("%s" BLOCK, hex_of(tg_answer_data(&challenge))).data);

    return ask(sam, "%s", hex_of(tg_command_bytes(&command))).sw;
}

static void load(const char *key)
{
    assert_int_equal(secure(TRANSPORT, "84D40000", key), TG_SW_OK);
}

static uint16_t authenticate(const char *key)
{
    struct tg_answer challenge = ask(sam, "0084000004");
    uint8_t block[TG_DES_BLOCK];

    pboc_cryptogram(hex("%s", key), tg_answer_data(&challenge), block);
    return ask(sam, "00820000 08 %s", hex_of(TG_SPAN(block))).sw;
}

static int prepare(enum tg_protocol protocol)
{
    next_random = 0xA1A2A3A4;
    start(protocol, NULL);
    load("010000" UPKEEP);
    assert_int_equal(secure(UPKEEP, "04D69600", "001122334455"), TG_SW_OK);
    assert_sw(TG_SW_OK, SELECT_ADF);
    load("010000" UPKEEP);
    load("220000" KEY);
    load("290000" KEY);
    return 0;
}

static int in_t0(void **state __attribute__((unused)))
{
    return prepare(TG_PROTOCOL_T0);
}

static int in_t1(void **state __attribute__((unused)))
{
    return prepare(TG_PROTOCOL_T1);
}

static struct pboc_transaction transaction(uint8_t type, uint32_t terminal_counter)
{
    return (struct pboc_transaction){ type,
                                      150,
                                      850,
                                      7,
                                      terminal_counter,
                                      { 0x58, 0x46, 0x33, 0xC9 },
                                      { 0x00, 0x11, 0x22, 0x33, 0x44, 0x55 },
                                      { 0x20, 0x16, 0x12, 0x16, 0x13, 0x46, 0x00 } };
}

static void purchase(const char *init, struct tg_span card_key, uint32_t counter)
{
    struct pboc_transaction txn = transaction(PBOC_TYPE_PURCHASE, counter);
    struct pboc_key session = pboc_purchase_session(card_key, &txn);
    uint8_t mac[PBOC_MAC_SIZE];

    pboc_purchase_mac1(&session, &txn, mac);
    assert_answer(hex_of(hex("%08X %s", counter, hex_of(TG_SPAN(mac)))), "%s", init);
    pboc_purchase_mac2(&session, &txn, mac);
    assert_sw(TG_SW_OK, "80720000 04 %s", hex_of(TG_SPAN(mac)));
    assert_sw(0x6901, "80720000 04 %s", hex_of(TG_SPAN(mac)));
}

TEST(the_three_directories_give_their_fcis_and_listings)
{
    assert_answer("6F2C 840E" PSE "A51A 880101 9F0C14 A1A2A3A4A1A2A3A4A1A2 01001F00 001122334455",
                  SELECT_PSE);
    assert_answer("700F 610D 9D0B" DDF, "00B2010C00");
    assert_answer("6F12 840B" DDF "A503 880101", "00A40400 0B" DDF);
    assert_answer("7014 6112 4F10" AID, "00B2010C00");
    assert_answer("6F30 8410" AID "A51C 9F0C19 00" BLOCK BLOCK BLOCK, "00A40400 05 D156000101");
    assert_sw(0x6A82, "00A40402 05 D156000101");
    assert_sw(TG_SW_OK, "00A40000 02 3F00");
    assert_sw(0x6986, INIT_PURCHASE);
    assert_sw(TG_SW_OK, "00A40000 02 0016");
    assert_answer("001122334455", "00B0000000");
}

TEST(published_commands_load_a_key_and_authenticate)
{
    load("000000" KEY);
    next_random = 0x5D72B3FD;
    ask(sam, "0084000004");
    assert_sw(TG_SW_OK, "84D400001CDCC0BB5793ABFCA2CA8C1624822F6E01A86A0B5CBED191DD8A9D4ADB");
    purchase(INIT_PURCHASE, hex(CARD_KEY), 0);

    assert_int_equal(secure(KEY, "84D40000", "000001 0102030405060708"), TG_SW_OK);
    next_random = 0xBB83BFF3;
    ask(sam, "0084000004");
    assert_sw(TG_SW_OK, "00820000 08 74B0047DD681D96C");
}

TEST(des_crypt_gives_published_keys_receipts_and_macs_in_all_six_modes)
{
    load("070100" KEY);
    assert_sw(TG_SW_OK, "801A0701");
    assert_answer("496BD7A351364453 3100B54E71196528", "80FA0200 10" FACTOR "EEDDCCBBAA998877");
    assert_answer("11FDF264E8AEEFA3", "80FA0000 08 C903814D00008000");
    assert_sw(0x6901, "80FA0000 08" BLOCK);

    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer input = TG_WRITER(bytes);

    load("040100" KEY);
    ecard_put_mac_input(&input, TG_NO_BYTES,
                        hex("00002000 0000 00002000 02 001122334455 20161216105800"));
    assert_sw(TG_SW_OK, "801A0401");
    assert_answer("FA00066D", "80FA0500 28 %s", hex_of(tg_written(&input)));

    load("050100" KEY);
    assert_sw(TG_SW_OK, "801A0501");
    assert_answer("", "80FA0700 10 5D72B3FD00000000 84D400001CDCC0BB");
    assert_answer("", "80FA0300 08 5793ABFCA2CA8C16");
    assert_answer("8A9D4ADB", "80FA0100 10 24822F6E01A86A0B 5CBED191DD800000");
}

TEST(purchases_take_one_to_three_levels_and_count)
{
    struct pboc_key two = pboc_diversify(hex(CARD_KEY), hex(BLOCK));
    struct pboc_key three = pboc_diversify(pboc_key_bytes(&two), hex("0102030405060708"));

    load("420200" KEY);
    load("620300" KEY);
    purchase(INIT_PURCHASE, hex(CARD_KEY), 0);
    purchase("80700000 24" TERMS "02 00" BLOCK FACTOR, pboc_key_bytes(&two), 1);
    restart();
    assert_sw(TG_SW_OK, SELECT_ADF);
    purchase("80700000 2C" TERMS "03 00 0102030405060708" BLOCK FACTOR, pboc_key_bytes(&three), 2);
}

TEST(a_cancel_is_signed_only_for_the_cards_mac1_and_is_counted)
{
    struct pboc_transaction txn = transaction(PBOC_TYPE_CANCEL, 0);
    struct pboc_key session = pboc_load_session(hex(CARD_KEY), &txn);
    uint8_t mac1[PBOC_MAC_SIZE];
    uint8_t mac2[PBOC_MAC_SIZE];

    pboc_mac(pboc_key_bytes(&session), hex("00000352 00000096 22 001122334455"), mac1);
    pboc_mac(pboc_key_bytes(&session), hex("00000096 22 001122334455 20161216134600"), mac2);
    assert_sw(0x6988, "84780000 23 00000352 00000097 0007 20161216134600 0000 584633C9 %s" FACTOR,
              hex_of(TG_SPAN(mac1)));
    assert_answer(hex_of(hex("00000000 %s", hex_of(TG_SPAN(mac2)))),
                  "84780000 23 00000352 00000096 0007 20161216134600 0000 584633C9 %s" FACTOR,
                  hex_of(TG_SPAN(mac1)));
    purchase(INIT_PURCHASE, hex(CARD_KEY), 1);
}

TEST(an_identity_is_checked_against_both_randoms)
{
    uint8_t session[TG_DES_BLOCK];
    uint8_t mac[PBOC_MAC_SIZE];

    tg_des_ecb(TG_ENCRYPT, hex(CARD_KEY), hex("584633C9 A1A2A3A4"), session);
    pboc_mac(TG_SPAN(session), hex(REQUEST), mac);
    assert_answer(hex_of(hex("A1A2A3A4 %s", hex_of(TG_SPAN(mac)))), INIT_IDENTIFY);
    pboc_mac(TG_SPAN(session), hex(IDENTITY "A1A2A3A4"), mac);
    assert_sw(0x6987, "80760000 25" IDENTITY);
    assert_sw(TG_SW_OK, "80760000 29" IDENTITY "%s", hex_of(TG_SPAN(mac)));
    next_random++;
    assert_sw(TG_SW_OK, INIT_IDENTIFY);
    assert_sw(0x63CE, "80760000 29" IDENTITY "%s", hex_of(TG_SPAN(mac)));
}

TEST(records_and_bytes_are_written_plain_or_with_a_mac)
{
    static const struct {
        const char *p1p2;
        unsigned record;
    } moves[] = { { "00C0", 1 }, { "00C2", 2 }, { "00C4", 2 },
                  { "00C1", 4 }, { "00C3", 3 }, { "01C4", 1 } };

    assert_int_equal(secure(UPKEEP, "04DC02C4", KEY), TG_SW_OK);
    assert_answer(KEY, "00B202C400");
    assert_int_equal(authenticate(TRANSPORT), TG_SW_OK);
    for (unsigned i = 0; i < TG_COUNT(moves); i++) {
        assert_sw(TG_SW_OK, "00DC%s 10" FACTOR "%016X", moves[i].p1p2, i);
        assert_answer(hex_of(hex(FACTOR "%016X", i)), "00B2%02XC400", moves[i].record);
    }
    assert_sw(TG_SW_OK, "00D69902 02 ABCD");
    assert_answer("0000ABCD", "00B0990004");
    assert_sw(0x6987, "00D69700 01 01");
    assert_sw(TG_SW_OK, SELECT_ADF);
    assert_sw(0x6982, "00D69902 02 ABCD");
}

TEST(each_refusal_has_its_status_word)
{
    static const struct {
        const char *command;
        uint16_t sw;
    } steps[] = {
        { "A0A40400 10" AID, 0x6E00 },
        { "80E00000 01 00", 0x6D00 },
        { "00A40400 04 D1560001", 0x6700 },
        { "00A40401 10" AID, 0x6A86 },
        { "00A40400 05 A000000000", 0x6A82 },
        { "00B0000000", 0x6986 },
        { "00B0950000", 0x6A82 },
        { "00B0971900", 0x6B00 },
        { "00B0980000", 0x6981 },
        { "04B0970000", 0x6882 },
        { "00B205C400", 0x6A83 },
        { "00B201C000", 0x6A86 },
        { "00DC01C5 10" KEY, 0x6A86 },
        { "00DC05C4 10" KEY, 0x6A83 },
        { "00DC01C4 10" KEY, 0x6982 },
        { "04D69700 02 0102", 0x6987 },
        { "00840100 04", 0x6A86 },
        { "00C00000 04", 0x6F00 },
        { "00840000 04", 0x9000 },
        { "00B0970000", 0x9000 },
        { "04D69700 05 0100000000", 0x6984 },
        { "00820000 08" BLOCK, 0x6984 },
        { "00820000 04 00000000", 0x6700 },
        { "84D40000 08" BLOCK, 0x6700 },
        { "84D40000 14" KEY "00000000", 0x6984 },
        { "84180000", 0x6987 },
        { "84180000 04 00000000", 0x6984 },
        { "801A0000", 0x6A86 },
        { "801A0100", 0x6A86 },
        { "801A2200 08" FACTOR, 0x6A86 },
        { "801A2900 08" FACTOR, 0x6A86 },
        { "801A2602 08" FACTOR, 0x9403 },
        { "801A2601 04 11223344", 0x6700 },
        { "801A2601", 0x6A80 },
        { "801A0601", 0x6A80 },
        { "80FA0100 08" BLOCK, 0x6901 },
        { "801A2601 08" FACTOR, 0x9000 },
        { "80FA0000 08" BLOCK, 0x6A86 },
        { "80FA0400 08" BLOCK, 0x6A86 },
        { "80FA0500 08" BLOCK, 0x6700 },
        { WRONG_MAC2, 0x6901 },
        { "80700000 14" TERMS "00 00", 0x6700 },
        { "80700000 24" TERMS "00 00" FACTOR FACTOR, 0x6A80 },
        { "80700000 1C" TERMS "00 01" FACTOR, 0x6A80 },
        { "80700000 1C" TERMS "05 00" FACTOR, 0x9403 },
        { "80700000 1C 584633C9 0007 00000096 22 20161216134600 00 00" FACTOR, 0x6A80 },
        { INIT_PURCHASE, 0x9000 },
        { "80760000 29" IDENTITY "00000000", 0x6901 },
        { "80FA0000 08" BLOCK, 0x6901 },
        { "80720000", 0x6987 },
        { "80740000 10" REQUEST "584633C9", 0x6A80 },
        { "84780000 08" BLOCK, 0x6700 },
        { "80780000 08" BLOCK, 0x6E00 },
    };

    load("260100" KEY);
    for (size_t i = 0; i < TG_COUNT(steps); i++) {
        uint16_t sw = ask(sam, "%s", steps[i].command).sw;

        if (sw != steps[i].sw)
            fail_msg("%s gave %04X, not %04X", steps[i].command, sw, steps[i].sw);
    }
}

TEST(a_key_of_four_levels_and_a_thirteenth_key_are_refused)
{
    assert_int_equal(secure(TRANSPORT, "84D40000", "870100" KEY), 0x6A80);
    for (unsigned version = 1; version <= 9; version++)
        assert_int_equal(secure(TRANSPORT, "84D40000", hex_of(hex("07%02X00" KEY, version))),
                         version < 9 ? TG_SW_OK : 0x6A84);
}

static void send_wrong_macs(unsigned count)
{
    for (unsigned i = 1; i <= count; i++) {
        assert_sw(TG_SW_OK, INIT_PURCHASE);
        assert_sw(0x63CF - i, WRONG_MAC2);
    }
}

TEST(fifteen_wrong_macs_in_a_row_lock_until_unblocked)
{
    send_wrong_macs(14);
    purchase(INIT_PURCHASE, hex(CARD_KEY), 0);
    send_wrong_macs(15);
    restart();
    assert_sw(0x6A81, SELECT_ADF);
    assert_sw(0x6985, INIT_PURCHASE);
    assert_int_equal(secure(UPKEEP, "84180000", ""), TG_SW_OK);
    send_wrong_macs(1);
    purchase(INIT_PURCHASE, hex(CARD_KEY), 1);
}

TEST(three_wrong_maintenance_macs_lock_for_good)
{
    assert_int_equal(secure(KEY, "84180000", ""), 0x6988);
    assert_int_equal(secure(KEY, "04DC01C4", KEY), 0x6988);
    restart();
    assert_sw(TG_SW_OK, SELECT_ADF);
    assert_int_equal(secure(KEY, "84180000", ""), 0x9303);
    restart();
    assert_sw(0x9303, SELECT_ADF);
    assert_int_equal(secure(UPKEEP, "84180000", ""), 0x9303);
    assert_sw(0x9303, INIT_PURCHASE);
    assert_sw(TG_SW_OK, SELECT_PSE);
    for (int i = 0; i < ECARD_KEY_TRIES; i++)
        secure(KEY, "04D69600", "00");
    assert_sw(0x9303, SELECT_PSE);
}

TEST(three_wrong_uses_block_the_master_key)
{
    assert_int_equal(authenticate(KEY), 0x6300);
    assert_int_equal(authenticate(KEY), 0x6300);
    assert_int_equal(secure(KEY, "84D40000", "220000" KEY), 0x6988);
    restart();
    assert_sw(TG_SW_OK, SELECT_ADF);
    assert_int_equal(authenticate(TRANSPORT), 0x6983);
    assert_int_equal(secure(TRANSPORT, "84D40000", "220000" KEY), 0x6982);
}

/* Good commands with a few bytes changed, on memory that is sometimes damaged too. */
TEST(garbled_commands_get_data_only_with_success)
{
    static const char *const seeds[] = {
        SELECT_PSE,
        SELECT_ADF,
        SELECT_ADF,
        INIT_PURCHASE,
        WRONG_MAC2,
        INIT_IDENTIFY,
        "801A2501 08" FACTOR,
        "80FA0700 10" KEY,
        "0084000004",
        "00B0970000",
        "00B201C400",
        "04DC00C2 10" KEY,
        "80FA0000 10" KEY,
        "00A40000 02 0018",
        "04D69700 10" KEY,
        "84D40000 14" KEY "00000000",
        "84780000 23" KEY KEY "000000",
    };
    uint64_t seed = 1;
    struct tg_random random = tg_random_seeded(&seed);
    uint8_t memory[2048];

    for (unsigned round = 0; round < 300; round += test_stride()) {
        struct tg_writer copy = TG_WRITER(memory);

        prepare(sam->protocol);
        load("250100" KEY);
        tg_put_span(&copy, tg_chip_memory(tg_chip_of(sam)));
        for (unsigned i = 0; i < round % 3 * 8; i++)
            tg_random_fill(random, &memory[tg_random_below(random, (uint32_t)copy.size)], 1);
        start(sam->protocol, memory);
        for (int step = 0; step < 100; step++) {
            const char *text = seeds[tg_random_below(random, TG_COUNT(seeds))];
            struct tg_command command = tg_command_of_bytes(NULL, hex("%s", text));
            struct tg_answer answer;
            struct tg_error error;

            for (uint32_t changes = tg_random_below(random, 3); changes > 0; changes--)
                tg_random_fill(random,
                               &command.bytes[tg_random_below(random, (uint32_t)command.size)], 1);
            assert_ok(tg_link_transmit(sam, &command, &answer, &error), &error);
            assert_true(answer.size == 0 || answer.sw == TG_SW_OK);
        }
    }
}

#define in_both(name) cmocka_unit_test_setup(name, in_t0), cmocka_unit_test_setup(name, in_t1)

int main(void)
{
    const struct CMUnitTest tests[] = {
        in_both(the_three_directories_give_their_fcis_and_listings),
        in_both(published_commands_load_a_key_and_authenticate),
        in_both(des_crypt_gives_published_keys_receipts_and_macs_in_all_six_modes),
        in_both(purchases_take_one_to_three_levels_and_count),
        in_both(a_cancel_is_signed_only_for_the_cards_mac1_and_is_counted),
        in_both(an_identity_is_checked_against_both_randoms),
        in_both(records_and_bytes_are_written_plain_or_with_a_mac),
        in_both(each_refusal_has_its_status_word),
        in_both(a_key_of_four_levels_and_a_thirteenth_key_are_refused),
        in_both(fifteen_wrong_macs_in_a_row_lock_until_unblocked),
        in_both(three_wrong_maintenance_macs_lock_for_good),
        in_both(three_wrong_uses_block_the_master_key),
        in_both(garbled_commands_get_data_only_with_success),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);

    tg_link_close(sam);
    return failures;
}
