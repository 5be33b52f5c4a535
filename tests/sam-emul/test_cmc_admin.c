/* Issuing and maintaining the CMC SAM. Values marked "openssl" come from `openssl enc -nopad`. */
#include <string.h>

#include "sam-emul/cmc/sam.h"
#include "tests/support/cmc_bench.h"

#define ZEROS8 "0000000000000000"
#define DIVERSIFY_DATA "12" BENCH_CAN BENCH_CSN "1502"

static void fill_as_in_the_manual(void *source, uint8_t *out, size_t size)
{
    (void)source;
    memcpy(out, hex("D389BF6745B93550").data, size);
}

static void fix_the_random(struct bench *bench)
{
    struct tg_link *old = bench->link;

    bench->link = tg_chip_link(tg_chip_new(&cmc_sam_kind, old->protocol,
                                           (struct tg_random){ fill_as_in_the_manual, NULL },
                                           tg_chip_memory(tg_chip_of(old)).data));
    tg_link_close(old);
}

TEST(blank_sam_passes_the_manuals_external_authentication)
{
    struct bench bench;

    bench_blank(&bench, TG_PROTOCOL_T0);
    fix_the_random(&bench);
    assert_sw(&bench, TG_SW_SECURITY, "80E00005 07 28 0010 F0F0 FFFF");
    assert_sw(&bench, TG_SW_OK, "00840000 08");
    assert_string_equal(bench_data(&bench), "D389BF6745B93550");
    assert_sw(&bench, TG_SW_OK, "00820000 08 C18A5B4B13402521");
    assert_sw(&bench, TG_SW_OK, "80E00005 07 28 0010 F0F0 FFFF");
    assert_sw(&bench, TG_SW_CONDITIONS, "00820000 08 C18A5B4B13402521");
    bench_close(&bench);
}

TEST(channel_and_pin_block_match_openssl)
{
    struct bench bench;

    bench_issue(&bench, TG_PROTOCOL_T1, CMC_SAM_DEBIT, CMC_STATE_USAGE);
    fix_the_random(&bench);
    assert_sw(&bench, TG_SW_OK, "80500000 08 A0A1A2A3A4A5A6A7 00");
    assert_string_equal(bench_data(&bench), "D389BF6745B9355093F60F3DEE98C552");
    assert_sw(&bench, TG_SW_OK, "80820000 08 7D8F5A11CFB8391E");
    assert_sw(&bench, TG_SW_OK, "80200001 08 7E49BAB92E89EE6D");
    bench_close(&bench);
}

TEST(both_diversification_algorithms_match_openssl)
{
    struct cmc_key_record key = bench_key(BENCH_DEBIT); /* 40 41 .. 57 */
    uint8_t block[CMC_DIVERSIFICATION_SIZE];
    struct bench bench;

    bench_issue(&bench, TG_PROTOCOL_T1, CMC_SAM_PERSO, CMC_STATE_PERSO);
    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    tg_des_ecb(TG_ENCRYPT, cmc_key_bytes(&bench.channel.key), hex("0202" BENCH_DIVERSIFIER), block);
    assert_sw(&bench, TG_SW_OK, "80660100 08 %s", hex_of(TG_SPAN(block)));
    key.number = 6;
    key.diversification = 2;
    assert_int_equal(bench_put_key(&bench, &key), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK, "80680100 01 03");

    assert_sw(&bench, TG_SW_OK, "80541502" DIVERSIFY_DATA); /* -des-ede3-cbc */
    assert_string_equal(bench_data(&bench), "10D504D72D2577F079974D9DA3903C275B601234BE08F52B");
    assert_sw(&bench, TG_SW_OK, "80541506" DIVERSIFY_DATA); /* -des-ede3 */
    assert_string_equal(bench_data(&bench), "10D504D72D2577F03C8D50654FE7053EF5740D123CF47C0E");
    bench_close(&bench);
}

static void join(struct bench *master, struct bench *other)
{
    assert_sw(master, TG_SW_OK, "00840000 08");
    assert_sw(other, TG_SW_OK, "80500000 08 %s 00", bench_data(master));
    assert_sw(master, TG_SW_OK, "80860000 10 %s 08", bench_data(other));
    assert_sw(other, TG_SW_OK, "80820000 08 %s", bench_data(master));
}

TEST(master_loads_another_sam_over_t0)
{
    struct bench master;
    struct bench other;

    bench_issue(&master, TG_PROTOCOL_T0, CMC_SAM_MASTER, CMC_STATE_USAGE);
    bench_issue(&other, TG_PROTOCOL_T0, CMC_SAM_PERSO, CMC_STATE_MANUFACTURED);
    assert_int_equal(bench_authenticate(&other, hex(BENCH_MASTER_KEY)), TG_SW_OK);
    assert_sw(&other, TG_SW_OK, "80680100 01 02");
    join(&master, &other);
    assert_sw(&master, TG_SW_OK, "806E1502 08");
    assert_sw(&other, TG_SW_OK, "80660100 08 %s", bench_data(&master));
    assert_sw(&master, TG_SW_OK, "805E1502 20");
    assert_sw(&other, TG_SW_OK, "805C1502 24 %s", bench_data(&master));
    assert_sw(&other, TG_SW_WRONG_DATA, "805C1503 24 %s", bench_data(&master));

    /* A payload is good in its own session only. */
    assert_int_equal(bench_open_channel(&other), TG_SW_OK);
    assert_sw(&other, TG_SW_SECURITY, "805C1502 24 %s", bench_data(&master));

    join(&master, &other);
    assert_sw(&other, TG_SW_OK, "80680100 01 03");
    assert_sw(&other, TG_SW_OK, "80541502" DIVERSIFY_DATA);
    /* openssl: 24 zero bytes under 40 41 .. 57, and the card's data under the result. */
    assert_string_equal(bench_data(&other), "BD045E7F8AE12971309CD3DBFD28165A2A4EF0D0A53E1335");
    bench_close(&master);
    bench_close(&other);
}

TEST(get_key_takes_a_limit_and_a_seed)
{
    uint8_t record[CMC_SEALED_KEY_SIZE];
    struct tg_writer clear = TG_WRITER(record);
    struct cmc_key_record plain = bench_key(6);
    struct bench bench;

    bench_issue(&bench, TG_PROTOCOL_T1, CMC_SAM_MASTER, CMC_STATE_PERSO);
    assert_int_equal(bench_authenticate(&bench, hex(BENCH_MASTER_KEY)), TG_SW_OK);
    plain.uses = CMC_USE_VALID | CMC_USE_CREDIT;
    assert_int_equal(bench_put_key(&bench, &plain), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK, "80680100 01 03");

    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK,
              "805E1502 1B 000123" BENCH_CAN BENCH_CSN "1502" BENCH_DIVERSIFIER "00");
    assert_true(
        cmc_open_payload(&clear, cmc_key_bytes(&bench.channel.key), tg_answer_data(&bench.answer)));
    assert_bytes(tg_written(&clear),
                 "02 1A 03 01 000123 10D504D72D2577F079974D9DA3903C275B601234BE08F52B 00");
    assert_sw(&bench, TG_SW_WRONG_DATA, "805E1502 03 800000 00");
    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    assert_sw(&bench, TG_SW_CONDITIONS, "805E1506 00");
    bench_close(&bench);
}

TEST(issued_sam_is_closed_to_those_without_its_key)
{
    struct bench bench;

    bench_issue(&bench, TG_PROTOCOL_T1, CMC_SAM_DEBIT, CMC_STATE_USAGE);
    assert_int_equal(bench_authenticate(&bench, TG_SPAN(cmc_transport_key)), 0x63C2);
    assert_int_equal(bench_verify_pin(&bench, 1, BENCH_PIN1), TG_SW_OK);
    assert_sw(&bench, TG_SW_SECURITY, "80E00005 07 28 0010 F0F0 FFFF");
    assert_sw(&bench, TG_SW_SECURITY, "80D43900 10" ZEROS8 ZEROS8);
    assert_sw(&bench, TG_SW_SECURITY, "80D40101 15 39F0F00133" ZEROS8 ZEROS8);
    assert_sw(&bench, TG_SW_CONDITIONS, "80680000 01 06");

    /* Not even the card master key shows or changes a key or a PIN. */
    assert_int_equal(bench_authenticate(&bench, hex(BENCH_MASTER_KEY)), TG_SW_OK);
    assert_sw(&bench, TG_SW_SECURITY, "00B201AC 00");
    assert_sw(&bench, TG_SW_SECURITY, "00B2010C 00");
    assert_sw(&bench, TG_SW_SECURITY, "00DC010C 0B 010403" ZEROS8);
    assert_sw(&bench, TG_SW_SECURITY, "00E200A8 01 00");
    assert_sw(&bench, TG_SW_OK, "00A40000 02 0000");
    assert_sw(&bench, TG_SW_WRONG_FILE_TYPE, "00B20104 00");
    bench_close(&bench);
}

TEST(wrong_cryptograms_block_the_master_key)
{
    struct bench bench;

    bench_issue(&bench, TG_PROTOCOL_T1, CMC_SAM_DEBIT, CMC_STATE_USAGE);
    for (int left = 2; left >= 0; left--) {
        assert_sw(&bench, TG_SW_CONDITIONS, "80820000 08" ZEROS8);
        assert_sw(&bench, TG_SW_OK, "80500000 08" ZEROS8 "00");
        assert_sw(&bench, TG_SW_TRIES_LEFT + left, "80820000 08" ZEROS8);
        bench_restart(&bench);
    }
    assert_int_equal(bench_open_channel(&bench), TG_SW_BLOCKED);
    assert_int_equal(bench_authenticate(&bench, hex(BENCH_MASTER_KEY)), TG_SW_BLOCKED);
    bench_close(&bench);

    bench_issue(&bench, TG_PROTOCOL_T1, CMC_SAM_MASTER, CMC_STATE_USAGE);
    for (int round = 0; round < 2; round++) {
        assert_sw(&bench, TG_SW_OK, "00840000 08");
        assert_sw(&bench, 0x63C2, "80860000 10" ZEROS8 ZEROS8);
        assert_int_equal(bench.answer.size, 0);
        assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    }
    bench_close(&bench);
}

TEST(get_challenge_and_initialize_update_close_the_channel)
{
    struct bench bench;

    bench_issue(&bench, TG_PROTOCOL_T1, CMC_SAM_PERSO, CMC_STATE_USAGE);
    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK, "00840000 08");
    assert_sw(&bench, TG_SW_CONDITIONS, "80541502" DIVERSIFY_DATA);
    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK, "80500000 08" ZEROS8 "00");
    assert_sw(&bench, TG_SW_CONDITIONS, "80541502" DIVERSIFY_DATA);
    bench_close(&bench);
}

TEST(pin_blocks_across_restarts_until_unblocked)
{
    struct bench bench;

    bench_issue(&bench, TG_PROTOCOL_T0, CMC_SAM_DEBIT, CMC_STATE_USAGE);
    assert_int_equal(bench_verify_pin(&bench, 1, "9999"), 0x63C2);
    assert_int_equal(bench_verify_pin(&bench, 1, BENCH_PIN1), TG_SW_OK);
    for (int left = 2; left >= 0; left--) {
        assert_int_equal(bench_verify_pin(&bench, 1, "9999"), TG_SW_TRIES_LEFT + left);
        bench_restart(&bench);
    }
    assert_int_equal(bench_verify_pin(&bench, 1, BENCH_PIN1), TG_SW_BLOCKED);
    assert_sw(&bench, TG_SW_CONDITIONS, "80620001");
    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK, "80620001");
    assert_int_equal(bench_verify_pin(&bench, 1, BENCH_PIN1), TG_SW_OK);
    bench_close(&bench);
}

TEST(pin_change_needs_the_old_pin_and_a_good_mac)
{
    struct bench bench;

    bench_issue(&bench, TG_PROTOCOL_T1, CMC_SAM_DEBIT, CMC_STATE_USAGE);
    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    assert_int_equal(bench_write_pin(&bench, CMC_P1_PIN_SET, 1, "abcdef"), TG_SW_CONDITIONS);
    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    assert_int_equal(bench_verify_pin(&bench, 2, BENCH_PIN2), TG_SW_OK);
    assert_int_equal(bench_write_pin(&bench, CMC_P1_PIN_CHANGE, 1, "abcdef"), TG_SW_SECURITY);
    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    assert_int_equal(bench_verify_pin(&bench, 1, BENCH_PIN1), TG_SW_OK);
    assert_sw(&bench, TG_SW_SECURITY, "80620101 0C" ZEROS8 "00000000");
    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    assert_int_equal(bench_verify_pin(&bench, 1, BENCH_PIN1), TG_SW_OK);
    assert_int_equal(bench_write_pin(&bench, CMC_P1_PIN_CHANGE, 1, "abcdef"), TG_SW_OK);
    bench_restart(&bench);
    assert_int_equal(bench_verify_pin(&bench, 1, BENCH_PIN1), 0x63C2);
    assert_int_equal(bench_verify_pin(&bench, 1, "abcdef"), TG_SW_OK);
    bench_close(&bench);
}

TEST(state_only_rises_and_usage_needs_a_type)
{
    struct bench bench;

    bench_blank(&bench, TG_PROTOCOL_T1);
    assert_int_equal(bench_authenticate(&bench, TG_SPAN(cmc_transport_key)), TG_SW_OK);
    assert_sw(&bench, TG_SW_CONDITIONS, "80680100 01 03");
    assert_sw(&bench, TG_SW_WRONG_DATA, "80680000 01 07");
    assert_sw(&bench, TG_SW_OK, "80680000 01 04");
    assert_int_equal(bench_authenticate(&bench, TG_SPAN(cmc_transport_key)), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK, "80680100 01 03");
    assert_sw(&bench, TG_SW_CONDITIONS, "80680100 01 02");
    bench_close(&bench);
}

TEST(pin_2_shows_and_sets_the_binding_once)
{
    struct cmc_sam_info info;
    struct bench bench;

    bench_issue(&bench, TG_PROTOCOL_T0, CMC_SAM_DEBIT, CMC_STATE_USAGE);
    assert_sw(&bench, TG_SW_CONDITIONS, "806C0100 04 00000009");
    assert_sw(&bench, TG_SW_OK, "806A0000 00");
    assert_string_equal(bench_data(&bench), "04");
    assert_true(cmc_parse_sam_info(tg_answer_data(&bench.answer), &info));
    assert_true(info.uses_left == CMC_UNSET && !info.detailed);

    assert_int_equal(bench_verify_pin(&bench, 2, BENCH_PIN2), TG_SW_OK);
    assert_sw(&bench, TG_SW_WRONG_DATA, "806C0100 04 FFFFFFFF");
    assert_int_equal(bench_verify_pin(&bench, 2, BENCH_PIN2), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK, "806C0100 04 00000009");
    assert_sw(&bench, TG_SW_OK, "806A0000 00");
    assert_string_equal(bench_data(&bench), "04FFFFFFFF000000090101");
    assert_true(cmc_parse_sam_info(tg_answer_data(&bench.answer), &info));
    assert_true(info.detailed && info.trp == 9 && info.diversification_count == 1);
    assert_sw(&bench, TG_SW_CONDITIONS, "806C0100 04 0000000A");
    assert_false(cmc_parse_sam_info(hex("04 000000"), &info));
    bench_close(&bench);
}

TEST(form_is_checked_before_permission)
{
    /* A Debit SAM in PERSO with nothing proved. Each command also has the later faults. */
    static const struct {
        const char *command;
        uint16_t sw;
    } cases[] = {
        { "80500100 01 00", TG_SW_WRONG_P1P2 },
        { "80500000 01 00", TG_SW_WRONG_LENGTH },
        { "80860001 01 00", TG_SW_WRONG_P1P2 },
        { "80860000 01 00", TG_SW_WRONG_LENGTH },
        { "80820100 01 00", TG_SW_WRONG_P1P2 },
        { "80820000 01 00", TG_SW_WRONG_LENGTH },
        { "805CB701 01 00", TG_SW_WRONG_P1P2 },
        { "805C9701 01 00", TG_SW_CONDITIONS },
        { "805C1701 01 00", TG_SW_NO_FILE },
        { "805C0101 01 00", TG_SW_NO_FILE },
        { "805C1501 01 00", TG_SW_WRONG_LENGTH },
        { "805C1501 1E" ZEROS8 ZEROS8 ZEROS8 "000000000000", TG_SW_WRONG_DATA },
        { "805E2001 01 00", TG_SW_WRONG_P1P2 },
        { "805E1500 01 00", TG_SW_WRONG_P1P2 },
        { "805E1501 01 00", TG_SW_WRONG_LENGTH },
        { "80620301", TG_SW_WRONG_P1P2 },
        { "80620001 01 00", TG_SW_WRONG_DATA },
        { "80620101", TG_SW_WRONG_DATA },
        { "80620003", TG_SW_WRONG_DATA },
        { "80620203 01 00", TG_SW_WRONG_DATA },
        { "80640200 01 00", TG_SW_WRONG_P1P2 },
        { "80640000 01 00", TG_SW_WRONG_LENGTH },
        { "80640000 02 1709", TG_SW_CONDITIONS },
        { "80660200 01 00", TG_SW_WRONG_P1P2 },
        { "80660000 01 00", TG_SW_WRONG_LENGTH },
        { "806E15FF 07", TG_SW_WRONG_P1P2 },
        { "806E1501 07", TG_SW_WRONG_LENGTH },
        { "80680200", TG_SW_WRONG_P1P2 },
        { "80680100", TG_SW_WRONG_LENGTH },
        { "806A0001 05", TG_SW_WRONG_P1P2 },
        { "806A0000 05", TG_SW_WRONG_LENGTH },
        { "806C0200 01 00", TG_SW_WRONG_P1P2 },
        { "806C0000 01 00", TG_SW_WRONG_LENGTH },
        { "806C0000 04 FFFFFFFF", TG_SW_CONDITIONS },
        { "80200000 01 00", TG_SW_WRONG_P1P2 },
        { "80200003 01 00", TG_SW_WRONG_LENGTH },
        { "80200003 08" ZEROS8, TG_SW_WRONG_DATA },
        { "80580100 01 00", TG_SW_WRONG_P1P2 },
        { "80580000 01 00 2A", TG_SW_WRONG_LENGTH },
        { "80580000 29" ZEROS8 ZEROS8 ZEROS8 ZEROS8 ZEROS8 "00 00", TG_SW_WRONG_LENGTH },
        { "805A0200 01 00", TG_SW_WRONG_P1P2 },
        { "805D0100 01 00", TG_SW_WRONG_LENGTH },
        { "808C1F00 00", TG_SW_WRONG_P1P2 },
        { "808C0500 00", TG_SW_WRONG_LENGTH },
        { "808E0100 01 00", TG_SW_WRONG_P1P2 },
        { "808E0000 01 00", TG_SW_WRONG_LENGTH },
        { "80541502 01 00", TG_SW_WRONG_LENGTH },
        { "80FE0000", TG_SW_WRONG_INS },
        { "A06A0000 00", TG_SW_WRONG_CLA },
    };
    struct bench bench;

    bench_issue(&bench, TG_PROTOCOL_T1, CMC_SAM_DEBIT, CMC_STATE_PERSO);
    for (size_t i = 0; i < TG_COUNT(cases); i++)
        if (bench_send(&bench, "%s", cases[i].command) != cases[i].sw)
            fail_msg("%s: %04X", cases[i].command, bench.answer.sw);
    bench_close(&bench);
}

static uint8_t likely_byte(struct tg_random random)
{
    static const uint8_t bytes[] = { 0,    0,    0,    1,    1,    2,    3,
                                     4,    0x15, 0x15, 0x95, 0xAC, 0x28, 0x2A,
                                     0x2C, 0x2E, 0x38, 0x39, 0x3F, 0xF0, 0xFF };
    uint32_t choice = tg_random_below(random, TG_COUNT(bytes) + 2);

    return choice < TG_COUNT(bytes) ? bytes[choice] : (uint8_t)tg_random_below(random, 256);
}

static void send_noise(struct bench *bench, struct tg_random random)
{
    static const uint16_t iso[] = { 0x0020, 0x0082, 0x0084, 0x00A4, 0x00B0, 0x00B2,
                                    0x00D6, 0x00DC, 0x00E2, 0x04B0, 0x04D6, 0x04E2 };
    static const uint8_t sizes[] = {
        0, 1, 2, 4, 7, 8, 12, 16, 18, 21, 24, 30, 36, 38, 41, 123, 255
    };
    static const size_t les[] = { TG_LE_NONE, TG_LE_NONE, 8, 0x2A, TG_LE_ALL };
    const struct tg_dictionary *own = &cmc_sam_dictionary;
    size_t choice = tg_random_below(random, (uint32_t)(own->count + TG_COUNT(iso)));
    uint16_t code = choice < own->count ? own->instructions[choice].code : iso[choice - own->count];
    uint8_t bytes[2 + TG_DATA_MAX];
    struct tg_error error;

    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = likely_byte(random);
    struct tg_span data = tg_span_of(&bytes[2], sizes[tg_random_below(random, TG_COUNT(sizes))]);
    struct tg_command command = tg_command_of(own, code, bytes[0], bytes[1], data,
                                              les[tg_random_below(random, TG_COUNT(les))]);

    assert_ok(tg_link_transmit(bench->link, &command, &bench->answer, &error), &error);
    assert_in_range(bench->answer.sw, TG_SW_MORE_DATA, TG_TIMECOS_SW_NO_KEY);
    assert_int_not_equal(bench->answer.sw, TG_SW_NO_DIAGNOSIS);
}

static void damage_memory(struct bench *bench, struct tg_random random)
{
    static uint8_t memory[16384];
    struct tg_link *old = bench->link;

    memcpy(memory, tg_chip_memory(tg_chip_of(old)).data, cmc_sam_kind.memory_size);
    for (int i = 0; i < 8; i++)
        memory[tg_random_below(random, 560)] = likely_byte(random);
    bench->link = tg_chip_link(tg_chip_new(&cmc_sam_kind, old->protocol, random, memory));
    tg_link_close(old);
}

TEST(random_commands_and_damaged_memory_get_status_words)
{
    uint64_t seed = 2013;
    struct tg_random random = tg_random_seeded(&seed);
    struct bench bench;

    for (unsigned round = 0; round < 96; round += test_stride()) {
        bench_issue(&bench, round & 16 ? TG_PROTOCOL_T0 : TG_PROTOCOL_T1, (uint8_t)(1 + round % 6),
                    round / 6 % 2 ? CMC_STATE_USAGE : CMC_STATE_PERSO);
        if (round >= 24)
            damage_memory(&bench, random);
        for (unsigned i = 0; i < 100; i++) {
            /* Every refusal forgets these, and without them little is reached. */
            bench_authenticate(&bench, hex(BENCH_MASTER_KEY));
            bench_verify_pin(&bench, 1, BENCH_PIN1);
            if (i % 2)
                bench_read_purse(&bench, BENCH_DEBIT);
            else
                bench_open_channel(&bench);
            for (int n = 0; n < 3; n++)
                send_noise(&bench, random);
        }
        bench_close(&bench);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blank_sam_passes_the_manuals_external_authentication),
        cmocka_unit_test(channel_and_pin_block_match_openssl),
        cmocka_unit_test(both_diversification_algorithms_match_openssl),
        cmocka_unit_test(master_loads_another_sam_over_t0),
        cmocka_unit_test(get_key_takes_a_limit_and_a_seed),
        cmocka_unit_test(issued_sam_is_closed_to_those_without_its_key),
        cmocka_unit_test(wrong_cryptograms_block_the_master_key),
        cmocka_unit_test(get_challenge_and_initialize_update_close_the_channel),
        cmocka_unit_test(pin_blocks_across_restarts_until_unblocked),
        cmocka_unit_test(pin_change_needs_the_old_pin_and_a_good_mac),
        cmocka_unit_test(state_only_rises_and_usage_needs_a_type),
        cmocka_unit_test(pin_2_shows_and_sets_the_binding_once),
        cmocka_unit_test(form_is_checked_before_permission),
        cmocka_unit_test(random_commands_and_damaged_memory_get_status_words),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
