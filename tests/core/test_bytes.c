/* Cursors, hex, TLV, padding and the CRCs. */
#include "core/crc.h"
#include "core/hex.h"
#include "core/padding.h"
#include "core/tlv.h"
#include "tests/support/check.h"

TEST(numbers_are_written_and_read_big_endian)
{
    uint8_t buffer[21];
    struct tg_writer out = TG_WRITER(buffer);

    tg_put_u8(&out, 0x01);
    tg_put_u16(&out, 0x0203);
    tg_put_u24(&out, 0x840506);
    tg_put_i24(&out, -110);
    tg_put_u32(&out, 0xF708090A);
    tg_put_i64(&out, -2);
    assert_bytes(tg_written(&out), "01 0203 840506 FFFF92 F708090A FFFFFFFFFFFFFFFE");
    struct tg_reader in = tg_reader_of(tg_written(&out));

    assert_int_equal(tg_get_u8(&in), 0x01);
    assert_int_equal(tg_get_u16(&in), 0x0203);
    assert_int_equal(tg_get_u24(&in), 0x840506);
    assert_int_equal(tg_get_i24(&in), -110);
    assert_int_equal(tg_get_u32(&in), 0xF708090A);
    assert_false(tg_reader_done(&in));
    assert_int_equal(tg_get_i64(&in), -2);
    assert_true(tg_reader_done(&in));
}

TEST(read_past_the_end_yields_zeros_from_then_on)
{
    struct tg_reader in = tg_reader_of(hex("010203"));
    uint8_t field[4] = { 9, 9, 9, 9 };

    tg_get_bytes(&in, field, sizeof field);
    assert_bytes(TG_SPAN(field), "00000000");
    assert_int_equal(tg_get_u8(&in), 0);
    assert_false(tg_reader_done(&in));
}

TEST(write_past_the_end_stops_all_writing)
{
    uint8_t buffer[3];
    struct tg_writer out = TG_WRITER(buffer);

    tg_put_u16(&out, 0x0102);
    tg_put_u16(&out, 0x0304);
    tg_put_u8(&out, 0x05);
    assert_true(out.spoiled);
    assert_bytes(tg_written(&out), "0102");
}

TEST(number_too_wide_for_24_bits_spoils_the_writer)
{
    const int32_t amounts[] = { TG_I24_MAX, TG_I24_MIN, TG_I24_MAX + 1, TG_I24_MIN - 1 };
    uint8_t buffer[3];
    struct tg_writer out;

    for (size_t i = 0; i < TG_COUNT(amounts); i++) {
        out = TG_WRITER(buffer);
        tg_put_i24(&out, amounts[i]);
        assert_int_equal(out.spoiled, i >= 2);
    }
    out = TG_WRITER(buffer);
    tg_put_u24(&out, 0x1000000);
    assert_true(out.spoiled);
}

TEST(hex_is_whole_bytes_in_either_case)
{
    const char *bad[] = { "0", "0 1", "0G", "0x01", "01-02", "0102030405" };
    uint8_t buffer[4];
    struct tg_writer out = TG_WRITER(buffer);

    assert_true(tg_hex_parse(" 0a\tFf 10", &out));
    assert_int_equal(out.size, 3);
    assert_memory_equal(buffer, "\x0A\xFF\x10", 3);
    for (size_t i = 0; i < TG_COUNT(bad); i++) {
        out = TG_WRITER(buffer);
        assert_false(tg_hex_parse(bad[i], &out));
    }
}

TEST(hex_is_cut_to_the_whole_bytes_that_fit)
{
    char text[6];

    assert_string_equal(tg_hex_format(hex("abcdef"), text, sizeof text), "ABCD");
}

TEST(tlv_uses_the_shortest_length_form)
{
    static const uint8_t zeros[256];
    const struct {
        size_t size;
        const char *head;
    } cases[] = { { 127, "9F0C7F" }, { 128, "9F0C8180" }, { 256, "9F0C820100" } };

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        uint8_t buffer[300];
        struct tg_writer out = TG_WRITER(buffer);
        struct tg_span value;

        tg_put_tlv(&out, 0x9F0C, tg_span_of(zeros, cases[i].size));
        assert_string_equal(hex_of(tg_span_of(buffer, out.size - cases[i].size)), cases[i].head);
        assert_true(tg_tlv_find(tg_written(&out), 0x9F0C, &value));
        assert_int_equal(value.size, cases[i].size);
    }
}

TEST(tlv_search_skips_filler_and_does_not_descend)
{
    struct tg_span value;

    assert_true(tg_tlv_find(hex("00 A503 840101 FF 840102"), 0x84, &value));
    assert_bytes(value, "02");
    assert_false(tg_tlv_find(hex("A503 840101"), 0x84, &value));
}

TEST(malformed_tlv_is_not_found)
{
    const char *bad[] = { "84", "8402AA", "8481", "8480", "8483000001AA", "5005AA 8400" };
    struct tg_span value;

    for (size_t i = 0; i < TG_COUNT(bad); i++)
        assert_false(tg_tlv_find(hex("%s", bad[i]), 0x84, &value));
}

TEST(padding_fills_the_block_and_comes_off_again)
{
    const char *cases[][2] = {
        { "", "80000000" },
        { "8000", "80008000" },
        { "010203", "01020380" },
        { "01020380", "0102038080000000" },
    };

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        uint8_t buffer[8];
        struct tg_writer out = TG_WRITER(buffer);

        tg_put_span(&out, hex("%s", cases[i][0]));
        tg_pad(&out, 4);
        struct tg_span text = tg_written(&out);

        assert_string_equal(hex_of(text), cases[i][1]);
        assert_true(tg_unpad(&text, 4));
        assert_string_equal(hex_of(text), cases[i][0]);
    }
}

TEST(padding_must_start_in_the_last_block)
{
    const char *bad[] = { "01020304", "01800001", "00000000", "01020380 00000000" };

    for (size_t i = 0; i < TG_COUNT(bad); i++) {
        struct tg_span text = hex("%s", bad[i]);

        assert_false(tg_unpad(&text, 4));
    }
}

TEST(crc_a_matches_the_examples_of_iso_14443)
{
    uint8_t crc[TG_CRC_SIZE];

    tg_crc_a(hex("0000"), crc);
    assert_bytes(TG_SPAN(crc), "A01E");
    tg_crc_a(hex("1234"), crc);
    assert_bytes(TG_SPAN(crc), "26CF");
}

TEST(crc_b_matches_the_examples_in_iso_14443_3_annex_b)
{
    uint8_t crc[TG_CRC_SIZE];

    tg_crc_b(hex("000000"), crc);
    assert_bytes(TG_SPAN(crc), "CCC6");
    tg_crc_b(hex("0FAAFF"), crc);
    assert_bytes(TG_SPAN(crc), "FCD1");
    tg_crc_b(hex("0A123456"), crc);
    assert_bytes(TG_SPAN(crc), "2CF6");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_written_and_read_big_endian),
        cmocka_unit_test(read_past_the_end_yields_zeros_from_then_on),
        cmocka_unit_test(write_past_the_end_stops_all_writing),
        cmocka_unit_test(number_too_wide_for_24_bits_spoils_the_writer),
        cmocka_unit_test(hex_is_whole_bytes_in_either_case),
        cmocka_unit_test(hex_is_cut_to_the_whole_bytes_that_fit),
        cmocka_unit_test(tlv_uses_the_shortest_length_form),
        cmocka_unit_test(tlv_search_skips_filler_and_does_not_descend),
        cmocka_unit_test(malformed_tlv_is_not_found),
        cmocka_unit_test(padding_fills_the_block_and_comes_off_again),
        cmocka_unit_test(padding_must_start_in_the_last_block),
        cmocka_unit_test(crc_a_matches_the_examples_of_iso_14443),
        cmocka_unit_test(crc_b_matches_the_examples_in_iso_14443_3_annex_b),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
