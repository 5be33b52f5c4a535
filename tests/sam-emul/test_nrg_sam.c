/* The NRG application of the CIPURSE SAM, against the captures in Proxmark3's mfkey examples. */
#include "core/scheme/nrg_sam_wire.h"
#include "core/scheme/nrg_wire.h"
#include "tests/support/cipurse_sam_bench.h"
#include "tests/support/nrg_reader.h"

#define REST_OF_TOKEN "00112233445566778899"
#define DIVERSIFIER "000102030405060708090A0B0C0D0E0F"

static struct sam_bench bench;

static void start(const char *key)
{
    sam_bench_start(&bench, TG_PROTOCOL_T1, NULL);
    sam_bench_ready(&bench, CIPURSE_SAM_TYPE_NRG);
    sam_bench_load(&bench, CIPURSE_SAM_OPERATIONAL_TOKENS, 1, CIPURSE_SAM_TOKEN,
                   hex_of(hex("%s" REST_OF_TOKEN, key)), CIPURSE_SAM_KEY_AUTHENTICATE);
}

static int stop(void **state)
{
    (void)state;
    sam_bench_close(&bench);
    return 0;
}

static const char *wire_of(struct nrg_frame frame)
{
    uint8_t bytes[NRG_FRAME_WIRE_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    nrg_put_frame(&out, &frame);
    return hex_of(tg_written(&out));
}

static const char *clear(const char *data)
{
    return wire_of(nrg_frame_of(hex("%s", data)));
}

/* `parity` has a digit for each byte, in the order of sending. */
static const char *on_air(const char *data, const char *parity)
{
    return wire_of(captured(data, parity));
}

static struct tg_answer call(unsigned code, unsigned p1, const char *data)
{
    return ask(bench.link, "%04X %02X00 %02zX %s 00", code, p1, hex("%s", data).size, data);
}

static struct tg_answer answer_to(unsigned p1, const char *uid, const char *challenge,
                                  const char *reader_nonce)
{
    bench.script = tg_reader_of(hex("%s", reader_nonce));
    return call(NRG_SAM_ANSWER, p1, hex_of(hex("0001 00 %s %s", uid, challenge)));
}

static void open_as_in_the_first_capture(void)
{
    assert_data(answer_to(0, "9C599B32", clear("82A4166C"), "EFEA1CDA"),
                on_air("A1E458CE6EEA41E0", "00010111"));
    assert_data(call(NRG_SAM_CHECK, 0, on_air("5CADF439", "0000")), "");
}

TEST(captured_authentication_and_the_one_nested_in_it_are_reproduced)
{
    start("FFFFFFFFFFFF");
    open_as_in_the_first_capture();
    assert_data(call(NRG_SAM_ENCRYPT, 0, clear("6000F57B")), on_air("8E0E5DB9", "1110"));
    assert_data(answer_to(NRG_SAM_NESTED, "9C599B32", on_air("5A920D85", "0011"), "77B78918"),
                on_air("98D76B77D6C6E870", "11110110"));
    assert_data(call(NRG_SAM_CHECK, 0, on_air("CA7E0B63", "1010")), "");
    assert_data(call(NRG_SAM_ENCRYPT, 0, clear("6000F57B")), on_air("3E709C8A", "1000"));
}

TEST(captured_reading_of_a_sector_is_reproduced)
{
    static const char *const frames[][3] = {
        { "3014A7FE", "7093DF99", "0111" },
        { "C26935CFDB95C4B4A27A84B8217AE9E48217", "9972428CE2E8523F456B99C831E769DCED09",
          "100001101111000011" },
        { "30152EEF", "8CA6827B", "0010" },
        { "493167C536C30F8E220B09675687067D4B31", "AB797FD369E8B93A86776B40DAE3EF686EFD",
          "000001111000100011" },
        { "3016B5DD", "C3C381BA", "0011" },
        { "493167C536C30F8E220B09675687067D4B31", "49E2C9DEF4868D1777670E584C27230286F4",
          "101101001100100001" },
        { "30173CCC", "FBDCD7C1", "0001" },
        { "0000000000007E178869000000000000C4F2", "4ABD964B07D3563AA066ED0A2EAC7F6312BF",
          "010001010011100110" },
        { "61148834", "9F9149EA", "1011" },
    };

    start("091E639CB715");
    assert_data(answer_to(0, "14579F69", clear("CE844261"), "76BDC126"),
                on_air("F8049CCB0525C84F", "10111100"));
    assert_data(call(NRG_SAM_CHECK, 0, on_air("9431CC40", "0100")), "");
    for (size_t i = 0; i < TG_COUNT(frames); i++) {
        const char *plain = clear(frames[i][0]), *cipher = on_air(frames[i][1], frames[i][2]);

        if (i % 2 == 0)
            assert_data(call(NRG_SAM_ENCRYPT, 0, plain), cipher);
        else
            assert_data(call(NRG_SAM_DECRYPT, 0, cipher), plain);
    }
}

static void assert_no_session(void)
{
    assert_int_equal(call(NRG_SAM_ENCRYPT, 0, clear("3000")).sw, CIPURSE_SAM_SW_WRONG_STATE);
    assert_int_equal(call(NRG_SAM_DECRYPT, 0, clear("3000")).sw, CIPURSE_SAM_SW_WRONG_STATE);
    assert_int_equal(answer_to(NRG_SAM_NESTED, "9C599B32", clear("82A4166C"), "").sw,
                     CIPURSE_SAM_SW_WRONG_STATE);
}

TEST(nothing_is_enciphered_until_the_card_has_proved_itself)
{
    start("FFFFFFFFFFFF");
    assert_no_session();
    assert_int_equal(answer_to(0, "9C599B32", clear("82A4166C"), "EFEA1CDA").sw, TG_SW_OK);
    assert_no_session();
    assert_int_equal(call(NRG_SAM_CHECK, 0, on_air("5CADF43A", "0000")).sw,
                     CIPURSE_SAM_SW_NOT_AUTHENTIC);
    assert_int_equal(call(NRG_SAM_CHECK, 0, on_air("5CADF439", "0000")).sw,
                     CIPURSE_SAM_SW_WRONG_STATE);
    open_as_in_the_first_capture();
    assert_int_equal(ask(bench.link, "805C0000").sw, TG_SW_OK);
    assert_no_session();
    open_as_in_the_first_capture();
    assert_int_equal(call(NRG_SAM_DECRYPT, 0, "FF00").sw, TG_SW_WRONG_DATA);
    assert_no_session();
    sam_bench_restart(&bench);
    sam_bench_select(&bench, CIPURSE_SAM_TYPE_NRG);
    assert_int_equal(answer_to(0, "9C599B32", clear("82A4166C"), "").sw,
                     CIPURSE_SAM_SW_WRONG_STATE);
}

static void load_for_cards(uint8_t number, const char *token, uint8_t use)
{
    sam_bench_load(&bench, CIPURSE_SAM_PERSONALISATION_TOKENS, number, CIPURSE_SAM_TOKEN, token,
                   use);
}

TEST(trailer_is_given_out_only_as_its_tokens_allow)
{
    const uint8_t any = CIPURSE_SAM_KEY_EXPORT_DIVERSIFIED | CIPURSE_SAM_KEY_EXPORT_CLEAR;
    const char *order = "0001 01 0002 00 787788 69" DIVERSIFIER;
    uint8_t key[CIPURSE_KEY_SIZE];

    start("FFFFFFFFFFFF");
    load_for_cards(1, "A0A1A2A3A4A5" REST_OF_TOKEN, any);
    load_for_cards(2, "B0B1B2B3B4B5" REST_OF_TOKEN, any | CIPURSE_SAM_KEY_EXPORT_MASTER);
    load_for_cards(3, "C0C1C2C3C4C5" REST_OF_TOKEN, CIPURSE_SAM_KEY_EXPORT_DIVERSIFIED);
    cipurse_diversify(hex("A0A1A2A3A4A5" REST_OF_TOKEN).data, hex(DIVERSIFIER).data, key);
    struct tg_answer trailer = call(NRG_SAM_DIVERSIFY, NRG_SAM_TRAILER_CLEAR, order);

    assert_data(trailer,
                hex_of(hex("%s 78778869 B0B1B2B3B4B5", hex_of(tg_span_of(key, NRG_KEY_SIZE)))));
    static const struct {
        const char *order;
        uint16_t sw;
    } refusals[] = {
        { "0001 00 0002 00 787788 69", CIPURSE_SAM_SW_KEY_FORBIDS },
        { "0003 01 0002 01 787788 69" DIVERSIFIER, CIPURSE_SAM_SW_KEY_FORBIDS },
        { "0001 01 0002 01 787789 69" DIVERSIFIER, TG_SW_WRONG_DATA },
    };

    for (size_t i = 0; i < TG_COUNT(refusals); i++)
        assert_int_equal(call(NRG_SAM_DIVERSIFY, NRG_SAM_TRAILER_CLEAR, refusals[i].order).sw,
                         refusals[i].sw);
    assert_int_equal(call(NRG_SAM_DIVERSIFY, 0, order).sw, CIPURSE_SAM_SW_WRONG_STATE);
    open_as_in_the_first_capture();
    struct tg_answer frame = call(NRG_SAM_DIVERSIFY, NRG_SAM_TRAILER_FRAME, order);

    open_as_in_the_first_capture();
    assert_data(call(NRG_SAM_DECRYPT, 0, hex_of(tg_answer_data(&frame))),
                wire_of(nrg_frame_with_crc(tg_answer_data(&trailer))));
    sam_bench_set_use(&bench, CIPURSE_SAM_USE_STANDARD);
    assert_int_equal(call(NRG_SAM_DIVERSIFY, NRG_SAM_TRAILER_CLEAR, order).sw,
                     CIPURSE_SAM_SW_WRONG_USE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(captured_authentication_and_the_one_nested_in_it_are_reproduced),
        cmocka_unit_test(captured_reading_of_a_sector_is_reproduced),
        cmocka_unit_test(nothing_is_enciphered_until_the_card_has_proved_itself),
        cmocka_unit_test(trailer_is_given_out_only_as_its_tokens_allow),
    };

    return cmocka_run_group_tests(tests, NULL, stop);
}
