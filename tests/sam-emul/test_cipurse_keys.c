/* The CIPURSE SAM's passwords, key sets and seals. */
#include <string.h>

#include "core/scheme/cipurse_seal.h"
#include "tests/support/cipurse_sam_bench.h"

#define KEY "000102030405060708090A0B0C0D0E0F"
#define KVV "C6A13B" /* published in proxmark3's doc/cipurse.md */
#define DATA "101112131415161718191A1B1C1D1E1F"
#define CARD_KEY "17EFFD67F5C015798817F40A92898C8C" /* E(KEY, DATA) ^ DATA */
#define CARD_KVV "B36D9D"
#define KEK "2B7E151628AED2A6ABF7158809CF4F3C"
#define SAM_ID "1122334455667788"
#define RECORD "CAFE0123"
#define SEAL "7FFFFFFE" SAM_ID "FE02ECB9C3D7E456" /* by OpenSSL, from the formula */
#define SEAL_IT "805A0000 07 0001 09" RECORD "00"
#define KEY_INFO "80540000 03 800001 00"
#define PASSWORD "80180000 10" SAM_DELIVERY_PASSWORD
#define WRONG_PASSWORD "80180000 10" KEY

#define assert_sw(expected, ...) assert_int_equal(ask(sam.link, __VA_ARGS__).sw, expected)
#define assert_answer(expected, ...) assert_data(ask(sam.link, __VA_ARGS__), expected)

static struct sam_bench sam, client = { .seed = 7 };

static void load(uint8_t set, uint8_t number, const char *key, uint8_t use)
{
    sam_bench_load(&sam, set, number, CIPURSE_SAM_AES128, key, use);
}

static void start(void)
{
    sam_bench_start(&sam, TG_PROTOCOL_T1, NULL);
    sam_bench_ready(&sam, CIPURSE_SAM_TYPE_CIPURSE);
    sam_bench_write(&sam, CIPURSE_SAM_FID_INFO, 0, SAM_ID);
    load(CIPURSE_SAM_TRANSACTION, 1, KEY, CIPURSE_SAM_KEY_PROTECT | CIPURSE_SAM_KEY_CHECK);
}

static void restart(void)
{
    sam_bench_restart(&sam);
    sam_bench_select(&sam, CIPURSE_SAM_TYPE_CIPURSE);
}

TEST(password_tries_survive_a_restart_and_run_out)
{
    start();
    assert_sw(0x63C2, WRONG_PASSWORD);
    assert_sw(CIPURSE_SAM_SW_WRONG_STATE, KEY_INFO);
    assert_sw(TG_SW_OK, PASSWORD);
    assert_sw(0x63C2, WRONG_PASSWORD);
    restart();
    assert_sw(0x63C1, WRONG_PASSWORD);
    assert_sw(0x63C0, WRONG_PASSWORD);
    restart();
    assert_sw(TG_SW_BLOCKED, PASSWORD);
    assert_sw(CIPURSE_SAM_SW_WRONG_STATE, KEY_INFO);
}

static void configure(const char *config)
{
    start();
    assert_sw(TG_SW_OK, "00A4000C 02 3F00");
    assert_sw(TG_SW_OK, "00E00000 09 9201 06 01 00 1002 0012");
    assert_sw(TG_SW_OK, "00E00000 09 9201 06 01 00 1004 000B");
    assert_sw(TG_SW_OK, "807E0000");
    sam_bench_write(&sam, CIPURSE_SAM_FID_PASSWORD, 0, KEK "0303");
    sam_bench_write(&sam, CIPURSE_SAM_FID_CONFIG, 0, hex_of(hex("C009 %s 0000000000", config)));
    sam_bench_restart(&sam);
}

static bool is_authorized(void)
{
    sam_bench_select(&sam, CIPURSE_SAM_TYPE_CIPURSE);
    bool authorized = ask(sam.link, KEY_INFO).sw == TG_SW_OK;

    assert_sw(TG_SW_OK, "00A4000C 02 3F00");
    return authorized;
}

TEST(mf_authorises_every_application_only_as_configured)
{
    static const struct {
        const char *config;
        bool at_reset, by_password, by_key;
    } rows[] = {
        { "00010000", false, false, false }, { "01010000", true, true, true },
        { "02010000", false, true, false },  { "03010000", false, false, true },
        { "03020000", false, false, false },
    };

    for (size_t i = 0; i < TG_COUNT(rows); i++) {
        configure(rows[i].config);
        ask(sam.link, WRONG_PASSWORD);
        assert_int_equal(is_authorized(), rows[i].at_reset);
        ask(sam.link, "80180000 10" KEK);
        assert_int_equal(is_authorized(), rows[i].by_password);
        sam_bench_restart(&sam);
        sam_bench_authenticate(&sam, SAM_DELIVERY_KEY);
        assert_int_equal(is_authorized(), rows[i].by_key);
    }
}

TEST(configuration_can_forbid_authenticating_with_a_master_key)
{
    configure("01000100");
    sam_bench_select(&sam, CIPURSE_SAM_TYPE_CIPURSE);
    load(CIPURSE_SAM_OPERATIONAL, 1, KEY, CIPURSE_SAM_KEY_AUTHENTICATE);
    assert_sw(CIPURSE_SAM_SW_KEY_FORBIDS,
              "80A80000 1E 00 0001 FFFF 01" DATA "010203040506 9000 00");
    assert_sw(TG_SW_OK, "80A80000 2E 01 0001 FFFF 01" DATA "010203040506 9000" DATA "00");
}

TEST(counter_warns_then_stops_the_key_also_over_a_restart)
{
    start();
    sam_bench_write_record(&sam, 0x8200, 1, "00000003 7FFFFFFF 00000000");
    sam_bench_write(&sam, CIPURSE_SAM_FID_WARNINGS, 8, "00000002");
    assert_sw(TG_SW_OK, SEAL_IT);
    restart();
    assert_sw(TG_SW_OK, PASSWORD);
    struct tg_answer seal = ask(sam.link, SEAL_IT);

    assert_int_equal(seal.sw, CIPURSE_SAM_SW_COUNTER_LOW);
    assert_true(cipurse_seal_is_genuine(hex(KEY).data, hex(RECORD), tg_answer_data(&seal), NULL));
    assert_answer("09" KVV "C0010001 00000001", KEY_INFO);
    assert_sw(CIPURSE_SAM_SW_COUNTER_LOW, SEAL_IT);
    assert_sw(CIPURSE_SAM_SW_KEY_UNUSABLE, SEAL_IT);
    sam_bench_write_record(&sam, 0x8100, 1, "C0010101"); /* a counter file that is not there */
    assert_sw(CIPURSE_SAM_SW_KEY_UNUSABLE, SEAL_IT);
}

TEST(seal_follows_its_formula_and_covers_every_byte)
{
    struct cipurse_seal_origin origin;
    uint8_t bytes[4 + CIPURSE_SEAL_SIZE];

    start();
    assert_answer(SEAL, SEAL_IT);
    assert_true(cipurse_seal_is_genuine(hex(KEY).data, hex(RECORD), hex(SEAL), &origin));
    assert_int_equal(origin.counter, 0x7FFFFFFE);
    assert_bytes(TG_SPAN(origin.sam_id), SAM_ID);
    assert_sw(TG_SW_OK, "805A0200 1B 0001 09" RECORD SEAL);
    for (size_t i = 0; i < sizeof bytes; i++) {
        memcpy(bytes, hex(RECORD SEAL).data, sizeof bytes);
        bytes[i] ^= 1;
        assert_sw(TG_SW_MAC_WRONG, "805A0200 1B 0001 09 %s", hex_of(TG_SPAN(bytes)));
    }
    sam_bench_write_record(&sam, 0x8100, 1, "80010001");
    assert_sw(CIPURSE_SAM_SW_KEY_FORBIDS, SEAL_IT);
}

TEST(envelope_of_any_size_opens_only_unchanged)
{
    uint8_t record[CIPURSE_ENVELOPE_RECORD_MAX + 1] = { 0x80, 0, 0x80 };

    start();
    for (size_t size = 0; size < sizeof record; size += test_stride()) {
        const char *clear = hex_of(tg_span_of(record, size));
        struct tg_answer made = ask(sam.link, "805A0100 %02zX 0001 09 %s 00", 3 + size, clear);

        assert_answer(clear, "805A0300 %02zX 0001 09 %s 00", 3 + made.size,
                      hex_of(tg_answer_data(&made)));
        made.data[size * 7 % made.size] ^= 0x80;
        assert_sw(TG_SW_MAC_WRONG, "805A0300 %02zX 0001 09 %s 00", 3 + made.size,
                  hex_of(tg_answer_data(&made)));
    }
    assert_sw(TG_SW_WRONG_LENGTH, "805A0100 E4 0001 09 %s 00", hex_of(TG_SPAN(record)));
}

static uint16_t secure(enum cipurse_mode mode, const char *command)
{
    return sam_bench_secure(&sam, mode, hex("%s", command)).sw;
}

TEST(key_is_loaded_only_enciphered_checked_and_by_right)
{
    start();
    assert_sw(TG_SW_SECURITY, "80720000 17 60 0001 09" KEY KVV);
    sam_bench_authenticate(&sam, SAM_DELIVERY_KEY);
    assert_int_equal(secure(CIPURSE_SM_MAC, "80720000 17 60 0001 09" KEY KVV), TG_SW_SECURITY);
    assert_int_equal(secure(CIPURSE_SM_ENC, "80720000 17 60 0001 09" KEK KVV), TG_SW_WRONG_DATA);
    assert_int_equal(secure(CIPURSE_SM_ENC, "80720000 17 60 0001 A0" KEY KVV), TG_SW_WRONG_DATA);
    assert_int_equal(secure(CIPURSE_SM_ENC, "80720000 17 60 0009 09" KEY KVV),
                     CIPURSE_SAM_SW_NO_KEY);
    assert_int_equal(secure(CIPURSE_SM_ENC, "00A4000C 02 6000"), TG_SW_OK);
    assert_int_equal(secure(CIPURSE_SM_ENC, "80DE0000 05 01 0000 00 C0"), TG_SW_OK);
    assert_int_equal(secure(CIPURSE_SM_ENC, "80720000 17 60 0001 09" KEY KVV), TG_SW_SECURITY);
    assert_int_equal(secure(CIPURSE_SM_ENC, "80740000 02 09 60 00"), TG_SW_SECURITY);
    assert_int_equal(secure(CIPURSE_SM_ENC, "80540000 03 600001 00"), CIPURSE_SAM_SW_KEY_UNUSABLE);
}

TEST(generated_keys_fill_the_empty_places)
{
    start();
    sam.script = tg_reader_of(hex(KEY));
    assert_answer("0002" KVV, "80740000 02 09 80 00");
    for (unsigned algorithm = CIPURSE_SAM_DES; algorithm <= CIPURSE_SAM_AES256; algorithm++)
        assert_sw(TG_SW_OK, "80740000 02 %02X 80 00", algorithm);
    assert_sw(TG_SW_NO_SPACE, "80740000 02 09 80 00");
    assert_answer("09" KVV "C0010001 7FFFFFFF", KEY_INFO);
}

TEST(key_files_cannot_be_read_or_written_even_when_open_to_all)
{
    static const char *const commands[] = { "00B00000 00", "00B20104 00", "80340104 00",
                                            "00D60001 01 00", "00DC0104 01 00" };

    start();
    assert_sw(TG_SW_OK, "00A4000C 02 8000");
    for (size_t i = 0; i < TG_COUNT(commands); i++)
        assert_sw(TG_SW_WRONG_FILE_TYPE, "%s", commands[i]);
}

TEST(key_leaves_only_as_its_use_byte_allows)
{
    start();
    load(CIPURSE_SAM_PERSONALISATION, 2, KEK, CIPURSE_SAM_KEY_KEK);
    for (uint8_t use = 0; use < 0x20; use += 4) {
        bool clear = use & CIPURSE_SAM_KEY_EXPORT_CLEAR;
        bool master = use & CIPURSE_SAM_KEY_EXPORT_MASTER;
        bool diversified = use & CIPURSE_SAM_KEY_EXPORT_DIVERSIFIED;

        load(CIPURSE_SAM_PERSONALISATION, 1, KEY, use);
        assert_int_equal(ask(sam.link, "80760404 03 0001 00 00").size > 0, master && clear);
        assert_int_equal(ask(sam.link, "80760404 13 0001 01" DATA "00").size > 0,
                         diversified && clear);
        assert_int_equal(ask(sam.link, "80760303 05 0001 00 0002 00").size > 0, master);
        assert_int_equal(ask(sam.link, "80760303 15 0001 01 0002" DATA "00").size > 0, diversified);
    }
    assert_answer(CARD_KEY CARD_KVV, "80760404 13 0001 01" DATA "00");
    assert_sw(CIPURSE_SAM_SW_KEY_FORBIDS, "80760303 05 0001 00 0001 00");
}

TEST(key_of_any_algorithm_is_backed_up_under_a_kek)
{
    start();
    load(CIPURSE_SAM_PERSONALISATION, 2, KEK, CIPURSE_SAM_KEY_KEK);
    for (unsigned id = CIPURSE_SAM_DES; id <= CIPURSE_SAM_AES256; id++) {
        uint8_t algorithm = (uint8_t)id;
        const char *key = hex_of(tg_span_of(hex(KEY DATA).data, cipurse_sam_key_size(algorithm)));

        sam_bench_load(&sam, CIPURSE_SAM_PERSONALISATION, 1, algorithm, key,
                       CIPURSE_SAM_KEY_EXPORT_MASTER);
        struct tg_answer copy = ask(sam.link, "80760303 05 0001 00 0002 00");

        assert_null(strstr(hex_of(tg_answer_data(&copy)), key));
        assert_sw(TG_SW_OK, "80720100 %02zX 0002 70 0003 %02X %s", 6 + copy.size, algorithm,
                  hex_of(tg_answer_data(&copy)));
        assert_memory_equal(ask(sam.link, "80540000 03 700001 00").data,
                            ask(sam.link, "80540000 03 700003 00").data, 1 + CIPURSE_SAM_KVV_SIZE);
    }
}

/* Opens a channel from the SAM to the client's current DF, whose key is the delivered one. */
static void reach_client(uint8_t use)
{
    load(CIPURSE_SAM_OPERATIONAL, 1, SAM_DELIVERY_KEY, use);
    struct tg_answer answer = ask(client.link, "00840000 16");

    answer =
        ask(sam.link, "80A80000 1E 00 0001 FFFF 01 %s 9000 00", hex_of(tg_answer_data(&answer)));
    answer = ask(client.link, "00820001 26 %s 10", hex_of(tg_answer_data(&answer)));
    assert_sw(TG_SW_OK, "80A60000 12 %s 9000", hex_of(tg_answer_data(&answer)));
}

static void convey(const char *header, struct tg_answer elements)
{
    struct tg_command original = tg_command_of_bytes(NULL, hex("%s", header));
    struct tg_command frame = cipurse_frame(&original, 0x84, tg_answer_data(&elements));

    assert_int_equal(elements.sw, TG_SW_OK);
    struct tg_answer answer = ask(client.link, "%s", hex_of(tg_command_bytes(&frame)));

    assert_int_equal(answer.sw, TG_SW_OK);
    assert_sw(TG_SW_OK, "80580300 0A %s 9000", hex_of(tg_answer_data(&answer)));
}

static void start_with_client(void)
{
    start();
    load(CIPURSE_SAM_PERSONALISATION, 1, KEY,
         CIPURSE_SAM_KEY_EXPORT_MASTER | CIPURSE_SAM_KEY_EXPORT_DIVERSIFIED);
    sam_bench_start(&client, TG_PROTOCOL_T1, NULL);
}

TEST(load_sam_personalises_and_backs_up_through_a_channel)
{
    start_with_client();
    sam_bench_set_use(&sam, CIPURSE_SAM_USE_LOAD);
    sam_bench_ready(&client, CIPURSE_SAM_TYPE_CIPURSE);
    reach_client(CIPURSE_SAM_KEY_AUTHENTICATE);
    convey("80720000", ask(sam.link, "80763384 1D 8072000017 09" DATA "0001 60 0003 01 00 00"));
    convey("80720000", ask(sam.link, "80763384 1D 8072000017 09" DATA "0001 70 0001 00 00 00"));
    convey("80520001", ask(sam.link, "80761384 1C 8052000116 001009" DATA "0001 01 00 00"));
    convey("807E0000", ask(sam.link, "80560084 04 807E0000 00"));
    sam_bench_restart(&client);
    sam_bench_ready(&client, CIPURSE_SAM_TYPE_CIPURSE);
    assert_data(ask(client.link, "80540000 03 600003 00"), "09" CARD_KVV "00000000 00000000");
    assert_data(ask(client.link, "80540000 03 700001 00"), "09" KVV "00000000 00000000");
    sam_bench_authenticate(&client, CARD_KEY);
}

TEST(new_adf_gets_diversified_keys)
{
    start_with_client();
    reach_client(CIPURSE_SAM_KEY_AUTHENTICATE);
    convey("00E00000", ask(sam.link, "80762384 4B 03 00E0000000 38 60 4000 04 04 02 0000 00FFFF"
                                     "021009 021009 A5 09 62 07 84 05 4144204631" DATA
                                     "0001 01 00" DATA "0001 00 00 00"));
    sam_bench_restart(&client);
    assert_int_equal(ask(client.link, "00A40400 05 4144204631").sw, TG_SW_OK);
    sam_bench_authenticate(&client, CARD_KEY);
}

TEST(key_is_not_conveyed_where_the_host_could_read_it)
{
    start_with_client();
    reach_client(CIPURSE_SAM_KEY_AUTHENTICATE);
    assert_sw(TG_SW_WRONG_DATA, "80761384 1C 00D6000016 001009" DATA "0001 01 00 00");
    assert_sw(CIPURSE_SAM_SW_WRONG_P1P2, "80761344 1C 8052000116 001009" DATA "0001 01 00 00");
    sam_bench_restart(&client);
    reach_client(CIPURSE_SAM_KEY_AUTHENTICATE | CIPURSE_SAM_KEY_SESSION_READABLE);
    assert_sw(CIPURSE_SAM_SW_KEY_FORBIDS, "80761384 1C 8052000116 001009" DATA "0001 01 00 00");
}

/* Commands that work, each with a few bytes changed and perhaps cut short. */
TEST(random_commands_never_show_a_key)
{
    static const char *const models[] = {
        SEAL_IT,
        KEY_INFO,
        "80760404 03 0001 00 00",
        "80760303 05 0001 00 0001 00",
        "80A80000 1E 00 0001 FFFF 01" DATA "010203040506 9000 00",
        "80560085 05 00B0000000 00",
        "80580300 02 9000",
        "805E0000 10",
        "805A0300 1F 0001 09" DATA SAM_ID RECORD "00",
        "80763384 1D 8072000017 09" DATA "0001 60 0003 00 00 00",
        "00A4000C 02 7000",
        "00B00000 00",
        "80761384 1C 8052000116 001009" DATA "0001 00 00 00",
        "80720100 19 0001 700002 09" DATA KVV,
        "80762384 33 03 00E0000000 38604000040401 0000 00FF 021009 A509620784054144204631" DATA
        "00010000 00",
    };
    uint64_t seed = 1;
    struct tg_random random = tg_random_seeded(&seed);
    unsigned accepted = 0;

    for (unsigned i = 0; i < 8000; i += test_stride()) {
        if (i % (40 * test_stride()) == 0) {
            start_with_client();
            reach_client(CIPURSE_SAM_KEY_AUTHENTICATE);
        }
        struct tg_command command =
            tg_command_of_bytes(NULL, hex("%s", models[tg_random_below(random, TG_COUNT(models))]));

        for (uint32_t changes = tg_random_below(random, 3); changes > 0; changes--)
            tg_random_fill(random, &command.bytes[tg_random_below(random, (uint32_t)command.size)],
                           1);
        if (command.size > 6 && tg_random_below(random, 4) == 0) {
            command.size = 6 + tg_random_below(random, (uint32_t)command.size - 6);
            command.bytes[4] = (uint8_t)(command.size - 5);
        }
        struct tg_answer answer = ask(sam.link, "%s", hex_of(tg_command_bytes(&command)));

        accepted += answer.sw == TG_SW_OK;
        assert_null(strstr(hex_of(tg_answer_data(&answer)), KEY));
    }
    assert_true(accepted > 400 / test_stride());
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(password_tries_survive_a_restart_and_run_out),
        cmocka_unit_test(mf_authorises_every_application_only_as_configured),
        cmocka_unit_test(configuration_can_forbid_authenticating_with_a_master_key),
        cmocka_unit_test(counter_warns_then_stops_the_key_also_over_a_restart),
        cmocka_unit_test(seal_follows_its_formula_and_covers_every_byte),
        cmocka_unit_test(envelope_of_any_size_opens_only_unchanged),
        cmocka_unit_test(key_is_loaded_only_enciphered_checked_and_by_right),
        cmocka_unit_test(generated_keys_fill_the_empty_places),
        cmocka_unit_test(key_files_cannot_be_read_or_written_even_when_open_to_all),
        cmocka_unit_test(key_leaves_only_as_its_use_byte_allows),
        cmocka_unit_test(key_of_any_algorithm_is_backed_up_under_a_kek),
        cmocka_unit_test(load_sam_personalises_and_backs_up_through_a_channel),
        cmocka_unit_test(new_adf_gets_diversified_keys),
        cmocka_unit_test(key_is_not_conveyed_where_the_host_could_read_it),
        cmocka_unit_test(random_commands_never_show_a_key),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);

    sam_bench_close(&sam);
    sam_bench_close(&client);
    return failed;
}
