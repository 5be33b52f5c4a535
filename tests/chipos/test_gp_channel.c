/* The javacard's secure channel, keys, data, life cycle, PIN and logical channels. */
#include <string.h>

#include "chipos/gp/internal.h"
#include "tests/chipos/gp_fixture.h"

#define OTHER_KEY "00112233445566778899AABBCCDDEEFF"

static const struct published {
    const char *keys, *challenge, *greeting, *authenticate;
    struct {
        const char *wrapped;
        uint16_t sw; /* ours: the sources record only the commands */
    } commands[7];
} published[] = {
    /* Samsung S3CC9P9 v1.3 Technical Manual 1.2, section 5.1.2 */
    { "404142434445464748494A4B4C4D4E4F"
      "404142434445464748494A4B4C4D4E4F"
      "404142434445464748494A4B4C4D4E4F",
      "1122334455667788",
      "00006172012723909945FF0200003D029C31C789109159B69DD1E8F7",
      "84820000106CABF34ACFAA6CCBF3463EBD51AE8A55",
      { { 0 } } },
    /* osmocom/pysim @597f1e0 tests/unittests/test_globalplatform.py */
    { "100102030405060708090A0B0C0D0E0F"
      "101102030405060708090A0B0C0D0E0F"
      "102102030405060708090A0B0C0D0E0F",
      "40A62C37FA6304F8",
      "00000000000000000000700200016B4524ABEE7CF32EA3838BC148F3",
      "8482010010BA6961667737C5BCEBECE14C7D6A4376",
      {
          { "84F220020814DB34FA4341DCA8", 0x9000 },
          { "84CA00660855ED7C5FF069512B00", 0x9000 },
          { "84F22002124F0212345C054F9F70C58FC1B380C4228AF8", 0x6A88 },
          { "84F280020A4F003B95F09317DE6A4E00", 0x9000 },
      } },
    /* kaoh/globalplatform @8dd2f1b globalplatform/src/scp02Test.c */
    { "404142434445464748494A4B4C4D4E4F"
      "404142434445464748494A4B4C4D4E4F"
      "404142434445464748494A4B4C4D4E4F",
      "D5AD539A60CA5E72",
      "000074746E6E6E6262620102069FAA2A0591E73367DD78794D04315E",
      "84820100107C799B3C771DBAE6BEF49310977617BA",
      {
          { "84F220020A4F00BB6E71C0EFCFCF0D00", 0x9000 },
      } },
    /* kaoh/globalplatform @8dd2f1b globalplatform/src/scp02Test.c */
    { "404142434445464748494A4B4C4D4E4F"
      "404142434445464748494A4B4C4D4E4F"
      "404142434445464748494A4B4C4D4E4F",
      "EBAA9E53C696281B",
      "000074746E6E6E626262010206A15086BBEE58F467149061DA4B6EAE",
      "848203001005814C116071EB67D8BA9D9879454564",
      {
          { "84E4008018BC146FA0403BE4BAD3BC089E4ABD8674DA7EFEA21047B85800", 0x6A88 },
          { "84E4008018C2748C1669FAFC0E20C5253680388A4A49C9A6038D77B45700", 0x6A88 },
          { "84E60200280839B761AA201C218FD6607C56803CFD2D098CBAA9946976EEFAE3F210038E"
            "B4965D6E04EDEF801700",
            0x9000 },
          { "84E80000F8562EFDC9F22082A5184831F1DA6A0F495C5DF0FD71E8014A2B94EA81069FB6"
            "30346197CDF1C3BD9CDBDD9513BFE6FE7992730FCF2089019D1374DA1021BD74E2085B80"
            "6B8DA57431FF008406E1C695F2E27E0C2A554E01047B9B36F4058CFC1C2FB8D0A45B01C6"
            "26DF5CB2509436283BE22B9E7750B3B7F36E29E3C97C69533B35C2DBEF13904D06E96BEB"
            "B6FA38D3E7EB7EB9170F3004824F5A32278AE7CBC3E591BA0C79B090FBD8038B60AC5F83"
            "E4E250B32AD5B92768E775AA974A4FAFC81356FA333D5AB4FAF1A0056E08420AF95D18CA"
            "0DF726BA560C5C340CCA81A1BEA294AAFE3AED250EF6865AA2D3F11D058FDFE5EE7622AE"
            "19",
            0x9000 },
          { "84E88001787FFE538F755D612CEE738FA68E177E8E146E66EF2A840387F7086C1CA8659C"
            "9F985585E11001A12D4940CB3EF200DFEC9EC7FB59CADED4A7F82EDA5BE808552A3CD3B6"
            "5D41F9F61A23E6FDA2C1BF2493F4929950FA62030FF023B34398247A2E01BBF949E819B5"
            "EEA117DC6E0D91D40D85ABDE0BC2A76D8600",
            0x9000 },
          { "84E60C00300839B761AA201C21EDAE7D003F76B62164B363AF56A2C7FE12AEF9FDC790DF"
            "C8FFE6B0346E9BF02674684247652F109A00",
            0x9000 },
      } },
};

static void recite(void *source, uint8_t *out, size_t size)
{
    tg_get_bytes(source, out, size);
}

/* Makes the card that gave that greeting. */
static void become(const struct published *session, enum tg_protocol protocol)
{
    static struct gp_memory memory;
    static struct scp02_greeting greeting;
    static struct tg_reader script;
    struct tg_reader keys = tg_reader_of(hex("%s", session->keys));
    struct gp_domain *domain = (struct gp_domain *)memory.heap;

    memset(&memory, 0, sizeof memory);
    assert_true(scp02_parse_greeting(hex("%s", session->greeting), &greeting));
    script = tg_reader_of(TG_SPAN(greeting.diversification));
    gp_platform_manufacture(
        &(struct tg_chip_context){ &memory, &memory, { recite, &script }, protocol });
    for (size_t i = 0; session != published && i < 3; i++) {
        domain->keys[i].version = greeting.version;
        TG_STORE(domain->keys[i].sequence, greeting.sequence);
        tg_get_bytes(&keys, domain->keys[i].value, SCP02_KEY_SIZE);
    }
    script = tg_reader_of(TG_SPAN(greeting.challenge));
    tg_link_close(bench.card);
    bench.card = tg_chip_link(
        tg_chip_new(&tg_javacard_kind, protocol, (struct tg_random){ recite, &script }, &memory));
}

TEST(published_sessions_run_from_the_cards_side)
{
    for (size_t i = 0; i < 2 * TG_COUNT(published); i++) {
        const struct published *session = &published[i / 2];

        become(session, i % 2 ? TG_PROTOCOL_T0 : TG_PROTOCOL_T1);
        bench.answer = ask(bench.card, "8050000008%s00", session->challenge);
        assert_string_equal(hex_of(tg_answer_data(&bench.answer)), session->greeting);
        assert_int_equal(ask(bench.card, "%s", session->authenticate).sw, 0x9000);
        for (size_t j = 0; session->commands[j].wrapped; j++)
            assert_int_equal(ask(bench.card, "%s", session->commands[j].wrapped).sw,
                             session->commands[j].sw);
    }
    /* The last has loaded and installed a real applet. */
    assert_int_equal(gp_bench_select(&bench, "D0D1D2D3D4D50101"), 0x6999);
}

static const char *raw(const char *command)
{
    bench.answer = ask_raw(bench.card, command);
    return hex_of(hex("%s%04X", hex_of(tg_answer_data(&bench.answer)), bench.answer.sw));
}

/* The wrapped key is from GlobalPlatformPro's TestPlaintextKeys. */
TEST(the_manuals_example_runs_byte_for_byte_and_takes_a_published_key)
{
    become(published, TG_PROTOCOL_T0);
    assert_string_equal(raw("80500000081122334455667788"), "611C");
    assert_string_equal(raw("00C000001C"),
                        "00006172012723909945FF0200003D029C31C789109159B69DD1E8F79000");
    assert_string_equal(raw("84820000106CABF34ACFAA6CCBF3463EBD51AE8A55"), "9000");
    assert_string_equal(raw("80D8000117 01 8010EFBEE6C6D99D7B70BDE9D7E927F020AF 038BAF47"), "6104");
    assert_string_equal(raw("00C0000004"), "018BAF479000");
    assert_string_equal(raw("0070000001"), "019000");
    assert_string_equal(raw("01A4040005A000000003"), "6112");
    assert_string_equal(raw("01C0000012"), "6F108408" BENCH_ISD "A5049F6501FF9000");
}

TEST(it_answers_what_gpshell_asks)
{
    assert_int_equal(gp_bench_select(&bench, "A000000151000000"), 0x6A82);
    assert_int_equal(gp_bench_select(&bench, "A0000001510000"), 0x6A82);
    assert_int_equal(gp_bench_select(&bench, BENCH_ISD), 0x9000);
    assert_sw(0x9000, "80CA006600");
    assert_answer(&bench, "6631732F06072A864886FC6B01600C060A2A864886FC6B02020101630906072A864886"
                          "FC6B03640B06092A864886FC6B040215");
    gp_bench_enter(&bench, "", BENCH_TEST_KEY);
    assert_sw(0x9000, "80F28002024F0000");
    assert_answer(&bench, "E3114F08" BENCH_ISD "9F700101C5019E");
    assert_sw(0x6A88, "80F24002024F0000");
    assert_sw(0x6A81, "80F21002024F0000");
    assert_sw(0x6A88, "80E40080074F05010203040500");
}

TEST(management_needs_a_secure_channel)
{
    static const char *const commands[] = { "80D80001", "80E28000", "80E40000", "80E60200",
                                            "80E88000", "80F080FF", "80F28000", "80240000",
                                            "D0020000", "D0060000", "84CA0066" };

    gp_bench_reset(&bench);
    for (size_t i = 0; i < TG_COUNT(commands); i++) {
        assert_sw(0x6982, "%s00", commands[i]);
        assert_sw(0x9000, "8050000008 1122334455667788 00");
        assert_sw(0x6982, "%s00", commands[i]);
    }
    assert_sw(0x6985, "8482010010 %032d", 0);
    assert_sw(0x6A88, "8050050008 1122334455667788 00");
    assert_int_equal(gp_bench_authenticate(&bench, OTHER_KEY, SCP02_CLEAR), 0x6300);
    assert_sw(0x6982, "80F28000024F0000");
    assert_int_equal(gp_bench_authenticate(&bench, BENCH_TEST_KEY, (enum scp02_level)0x11), 0x6A86);
}

TEST(missing_or_wrong_protection_ends_the_session)
{
    static const char *const faults[] = { "80F28000024F0000", "84F280000A4F00010203040506070800",
                                          "00A4040000" };

    for (size_t i = 0; i < 2 * TG_COUNT(faults); i++) {
        enum scp02_level level = i % 2 ? SCP02_ENCRYPTED : SCP02_MAC;

        assert_int_equal(gp_bench_authenticate(&bench, BENCH_TEST_KEY, level), 0x9000);
        assert_sw(0x9000, "80F28000024F0000");
        assert_int_equal(ask(bench.card, "%s", faults[i / 2]).sw, i < 4 ? 0x6982 : 0x9000);
        assert_sw(0x6982, "80F28000024F0000");
    }
}

TEST(new_keys_retire_the_factorys_and_count_from_zero)
{
    assert_sw(0x9000, "80CA00C100");
    assert_answer(&bench, "C1020001");
    assert_sw(0x9485, "80D8000117 01 8010%032d 03000000", 0);
    assert_sw(0x9484, "80D8000114 01 8810%032d 00", 0);
    assert_int_equal(gp_bench_put_key(&bench, 5, 6, OTHER_KEY, 3), 0x6A88);
    assert_int_equal(gp_bench_put_key(&bench, 0, 1, OTHER_KEY, 3), 0x9000);
    assert_int_equal(gp_bench_put_key(&bench, 0, 1, OTHER_KEY, 3), 0x6A80);
    assert_int_equal(gp_bench_put_key(&bench, 1, 2, OTHER_KEY, 1), 0x6985);
    assert_sw(0x9000, "80CA00E000");
    assert_answer(&bench, "E012 C00401018010 C00402018010 C00403018010");
    assert_sw(0x9000, "00CA00C100");
    assert_answer(&bench, "0000");
    assert_int_equal(gp_bench_authenticate(&bench, BENCH_TEST_KEY, SCP02_MAC), 0x6300);
    gp_bench_enter(&bench, BENCH_ISD, OTHER_KEY);
    assert_int_equal(gp_bench_put_key(&bench, 1, 2, BENCH_TEST_KEY, 3), 0x9000);
    gp_bench_enter(&bench, BENCH_ISD, BENCH_TEST_KEY);
    for (uint8_t version = 3; version <= 6; version++)
        assert_int_equal(gp_bench_put_key(&bench, 0, version, OTHER_KEY, 3),
                         version < 6 ? 0x9000 : 0x6A84);
}

TEST(a_block_of_data_is_stored_whole_or_not_at_all)
{
    assert_sw(0x6A80, "80E2800007 4202AABB 4505CC");
    assert_sw(0x6A88, "80CA004200");
    assert_sw(0x6A86, "80E2800104 4202AABB");
    assert_sw(0x9000, "80E2000004 4202AABB");
    assert_sw(0x9000, "80E2800107 4F05A000000099");
    assert_int_equal(gp_bench_select(&bench, BENCH_ISD), 0x6A82);
    assert_int_equal(gp_bench_select(&bench, "A000000099"), 0x9000);
    assert_sw(0x9000, "80CA004200");
    assert_answer(&bench, "4202AABB");
}

TEST(the_card_goes_through_its_life_cycle)
{
    assert_int_equal(gp_bench_add(&bench, "cmc-card", "D000000001", GP_PRIVILEGE_DEFAULT), 0x9000);
    assert_sw(0x6985, "80F0800F");
    assert_sw(0x9000, "80F08007");
    assert_sw(0x6985, "80F08007");
    assert_sw(0x9000, "80F0800F");
    assert_sw(0x9000, "80F0807F");
    assert_int_equal(gp_bench_delete(&bench, "D000000001"), 0x6A81);
    gp_bench_reset(&bench);
    assert_sw(0x6A82, "00A40000023F00");
    assert_int_equal(gp_bench_select(&bench, "D000000001"), 0x6A81);
    assert_int_equal(gp_bench_select(&bench, BENCH_ISD), 0x6283);
    assert_int_equal(gp_bench_authenticate(&bench, BENCH_TEST_KEY, SCP02_MAC), 0x9000);
    assert_sw(0x9000, "80F0800F");
    assert_int_equal(gp_bench_select(&bench, "D000000001"), 0x9000);
    gp_bench_enter(&bench, BENCH_ISD, BENCH_TEST_KEY);
    assert_sw(0x9000, "80F080FF");
    gp_bench_reset(&bench);
    assert_int_equal(gp_bench_select(&bench, BENCH_ISD), 0x6A81);
    assert_int_equal(gp_bench_authenticate(&bench, BENCH_TEST_KEY, SCP02_MAC), 0x6A81);
    assert_sw(0x9000, "80CA006600");
}

TEST(the_global_pin_blocks_and_is_unblocked)
{
    uint8_t block[GP_PIN_BLOCK_SIZE];

    assert_sw(0x6A88, "00200000");
    assert_sw(0x6A80, "8024000308 241234FFFFFFFFFF");
    tg_des_ecb(TG_ENCRYPT, TG_SPAN(bench.session.keys.dek), hex("241234FFFFFFFFFF"), block);
    assert_sw(0x9000, "8024000308 %s", hex_of(TG_SPAN(block)));
    assert_sw(0x63C2, "0020000008 241235FFFFFFFFFF");
    assert_sw(0x9000, "0020000008 241234FFFFFFFFFF");
    assert_sw(0x9000, "00200000");
    gp_bench_reset(&bench);
    assert_sw(0x63C3, "00200000");
    for (int left = 2; left >= 0; left--)
        assert_sw(0x63C0 + left, "0020000008 241235FFFFFFFFFF");
    assert_sw(0x6983, "0020000008 241234FFFFFFFFFF");
    gp_bench_enter(&bench, BENCH_ISD, BENCH_TEST_KEY);
    assert_sw(0x9000, "80240000");
    assert_sw(0x9000, "0020000008 241234FFFFFFFFFF");
}

TEST(two_logical_channels_each_have_their_own_application)
{
    struct gp_bench second = { .card = bench.card, .channel = 1 };

    assert_int_equal(gp_bench_add(&bench, "cmc-card", "D000000001", 0), 0x9000);
    for (int cla = 0x04; cla <= 0x0C; cla += 4)
        assert_int_equal(ask(bench.card, "%02X70000001", cla).sw, 0x6882);
    assert_int_equal(gp_bench_select(&second, ""), 0x6881);
    assert_int_equal(ask(bench.card, "0070000001").sw, 0x9000);
    assert_int_equal(ask(bench.card, "0070000001").sw, 0x6A81);
    assert_int_equal(ask(bench.card, "02A4040000").sw, 0x6881);
    assert_int_equal(gp_bench_send(&second, "80F28000024F0000"), 0x6982);
    gp_bench_enter(&second, BENCH_ISD, BENCH_TEST_KEY);
    assert_int_equal(gp_bench_send(&second, "80F28000024F0000"), 0x9000);
    assert_int_equal(gp_bench_select(&second, "D000000001"), 0x9000);
    assert_int_equal(gp_bench_send(&second, "0084000008"), 0x9000);
    assert_int_equal(ask(bench.card, "00A4040005D000000001").sw, 0x6985);
    assert_int_equal(gp_bench_delete(&bench, "D000000001"), 0x6985);
    assert_int_equal(gp_bench_lock(&bench, "D000000001", true), 0x9000);
    assert_int_equal(gp_bench_send(&second, "0084000008"), 0x6985);
    assert_int_equal(ask(bench.card, "00708001").sw, 0x9000);
    assert_int_equal(gp_bench_delete(&bench, "D000000001"), 0x9000);
}

TEST(the_proprietary_commands_describe_the_card)
{
    struct gp_memory *memory = NULL;

    assert_sw(0x9000, "D002123400");
    assert_string_equal(hex_of(tg_answer_data(&bench.answer)),
                        hex_of(hex("0200 1800 %04zX 0EFF 0002 00010000",
                                   sizeof memory->heap - sizeof(struct gp_domain))));
    assert_int_equal(gp_bench_add(&bench, "cmc-card", "D000000001", GP_PRIVILEGE_DEFAULT), 0x9000);
    assert_sw(0x9000, "D006000000");
    assert_answer(&bench, "08" BENCH_ISD "019A0000 05D000000001 07040000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(published_sessions_run_from_the_cards_side, start, stop),
        cmocka_unit_test_setup_teardown(
            the_manuals_example_runs_byte_for_byte_and_takes_a_published_key, start, stop),
        cmocka_unit_test_setup_teardown(it_answers_what_gpshell_asks, start, stop),
        cmocka_unit_test_setup_teardown(management_needs_a_secure_channel, start, stop),
        cmocka_unit_test_setup_teardown(missing_or_wrong_protection_ends_the_session, start, stop),
        cmocka_unit_test_setup_teardown(new_keys_retire_the_factorys_and_count_from_zero, start,
                                        stop),
        cmocka_unit_test_setup_teardown(a_block_of_data_is_stored_whole_or_not_at_all, start, stop),
        cmocka_unit_test_setup_teardown(the_card_goes_through_its_life_cycle, start, stop),
        cmocka_unit_test_setup_teardown(the_global_pin_blocks_and_is_unblocked, start, stop),
        cmocka_unit_test_setup_teardown(two_logical_channels_each_have_their_own_application, start,
                                        stop),
        cmocka_unit_test_setup_teardown(the_proprietary_commands_describe_the_card, start, stop),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
