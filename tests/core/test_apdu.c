#include "core/apdu.h"
#include "tests/support/check.h"

TEST(all_four_cases_are_built_and_taken_apart)
{
    const struct {
        const char *data;
        size_t le;
        const char *wire;
    } cases[] = {
        { "", TG_LE_NONE, "00A40102" },
        { "", TG_LE_ALL, "00A4010200" },
        { "3F00", TG_LE_NONE, "00A40102023F00" },
        { "3F00", 16, "00A40102023F0010" },
    };

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        struct tg_command command =
            tg_command_of(NULL, TG_ISO_SELECT, 1, 2, hex("%s", cases[i].data), cases[i].le);
        struct tg_apdu apdu;

        assert_string_equal(hex_of(tg_command_bytes(&command)), cases[i].wire);
        assert_true(tg_apdu_parse(tg_command_bytes(&command), &apdu));
        assert_int_equal(tg_apdu_code(&apdu), TG_ISO_SELECT);
        assert_string_equal(hex_of(apdu.data), cases[i].data);
        assert_int_equal(apdu.le, cases[i].le);
    }
}

TEST(malformed_and_extended_commands_do_not_parse)
{
    const char *bad[] = { "", "00A400", "00A40000023F", "00A4000001AA0000", "00B00000000100" };
    struct tg_apdu apdu;

    for (size_t i = 0; i < TG_COUNT(bad); i++)
        assert_false(tg_apdu_parse(hex("%s", bad[i]), &apdu));
}

TEST(explicit_lc_of_zero_is_taken)
{
    struct tg_apdu apdu;

    assert_true(tg_apdu_parse(hex("90320300 00 00"), &apdu));
    assert_int_equal(apdu.data.size, 0);
    assert_int_equal(apdu.le, TG_LE_ALL);
}

TEST(command_that_does_not_fit_is_empty)
{
    static const uint8_t data[TG_DATA_MAX + 1];

    assert_int_equal(tg_command_of(NULL, 0, 0, 0, tg_span_of(data, 255), 256).size, TG_COMMAND_MAX);
    assert_int_equal(tg_command_of(NULL, 0, 0, 0, TG_SPAN(data), TG_LE_NONE).size, 0);
    assert_int_equal(tg_command_of(NULL, 0, 0, 0, TG_NO_BYTES, 257).size, 0);
}

TEST(le_is_added_replaced_and_removed)
{
    struct tg_command command = tg_command_of_bytes(NULL, hex("00A40000023F00"));

    assert_true(tg_command_set_le(&command, 8));
    assert_bytes(tg_command_bytes(&command), "00A40000023F0008");
    assert_true(tg_command_set_le(&command, TG_LE_ALL));
    assert_bytes(tg_command_bytes(&command), "00A40000023F0000");
    assert_true(tg_command_set_le(&command, TG_LE_NONE));
    assert_bytes(tg_command_bytes(&command), "00A40000023F00");
}

TEST(dictionary_outranks_iso_7816_4)
{
    const struct tg_instruction own[] = { { TG_ISO_SELECT, TG_SECRET_ANSWER, "Pick" } };
    const struct tg_dictionary dictionary = { own, 1 };

    assert_string_equal(tg_command_of_bytes(&dictionary, hex("00A40000")).name, "Pick");
    assert_string_equal(tg_command_of_bytes(&dictionary, hex("00B00000")).name, "Read Binary");
    assert_string_equal(tg_command_of_bytes(&dictionary, hex("FF")).name, "unknown command");
}

TEST(pin_is_secret_even_in_a_mistyped_command)
{
    const struct {
        const char *wire;
        size_t size;
    } cases[] = { { "0020000002123400", 2 }, { "0020000009123456", 3 }, { "00A40000023F00", 0 } };

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        struct tg_command command = tg_command_of_bytes(NULL, hex("%s", cases[i].wire));
        size_t offset;
        size_t size;

        tg_command_secret(&command, &offset, &size);
        assert_int_equal(size, cases[i].size);
        assert_int_equal(offset, size > 0 ? 5 : 0);
    }
}

TEST(pin_is_secret_on_every_logical_channel)
{
    for (unsigned channel = 0; channel < 4; channel++)
        assert_int_equal(tg_command_of_bytes(NULL, hex("%02X200000021234", channel)).secrecy,
                         TG_SECRET_COMMAND);
}

TEST(answer_is_up_to_256_bytes_and_a_status_word)
{
    static const uint8_t zeros[TG_ANSWER_MAX + 3];
    struct tg_answer answer;

    assert_true(tg_answer_parse(hex("AABB6282"), &answer));
    assert_bytes(tg_answer_data(&answer), "AABB");
    assert_int_equal(answer.sw, TG_SW_END_OF_FILE);
    assert_true(tg_answer_parse(tg_span_of(zeros, sizeof zeros - 1), &answer));
    assert_false(tg_answer_parse(TG_SPAN(zeros), &answer));
    assert_false(tg_answer_parse(hex("90"), &answer));
}

TEST(status_words_are_described_with_their_counts)
{
    char text[TG_SW_TEXT_SIZE];

    assert_string_equal(tg_sw_describe(0x6A82, text), "6A82, file not found");
    assert_string_equal(tg_sw_describe(0x63C2, text), "63C2, 2 tries left");
    assert_string_equal(tg_sw_describe(0x63C1, text), "63C1, 1 try left");
    assert_string_equal(tg_sw_describe(0x6100, text), "6100, 256 bytes to fetch");
    assert_string_equal(tg_sw_describe(0x6C10, text), "6C10, ask again for 16 bytes");
    assert_string_equal(tg_sw_describe(0x6300, text), "6300, authentication failed");
    assert_string_equal(tg_sw_describe(0x1234, text), "1234, unknown status");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_four_cases_are_built_and_taken_apart),
        cmocka_unit_test(malformed_and_extended_commands_do_not_parse),
        cmocka_unit_test(explicit_lc_of_zero_is_taken),
        cmocka_unit_test(command_that_does_not_fit_is_empty),
        cmocka_unit_test(le_is_added_replaced_and_removed),
        cmocka_unit_test(dictionary_outranks_iso_7816_4),
        cmocka_unit_test(pin_is_secret_even_in_a_mistyped_command),
        cmocka_unit_test(pin_is_secret_on_every_logical_channel),
        cmocka_unit_test(answer_is_up_to_256_bytes_and_a_status_word),
        cmocka_unit_test(status_words_are_described_with_their_counts),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
