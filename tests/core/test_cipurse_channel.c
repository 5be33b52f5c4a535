/*
 * "Proxmark3" vectors are from its cipursetest.c and cipurse.md. "OSPT" vectors were accepted or
 * equalled by the OSPT Alliance's CIPURSE Core Library 2.1.2. None is a capture of a real card.
 */
#include "core/scheme/cipurse_channel.h"
#include "tests/support/check.h"

#define assert_hex(actual, expected)                                                               \
    assert_string_equal(hex_of(actual), hex_of(hex("%s", expected)))

/* The first frame keys of their authentications, which test_cipurse_crypto.c checks. */
#define PROXMARK_KEY "CF6F3A47FCAC8D3825758BFC8B6168F3"
#define OSPT_KEY "1BD6CE1BC0BAC020D3B93C6DAF2FE611"

struct step {
    uint8_t smi;
    const char *command, *command_frame, *answer, *answer_frame, *key_after;
};

/* Proxmark3 leaves 00 for the last command's clear Le, and 9000 for its outer status. */
static const struct step proxmark_steps[] = {
    { 0x45, "0055112205112233440088", "045511220F45112233440088792BB7DDD169A66600",
      "010203040506DDEE", "0102030405069D80E7E334E99782DDEE", "71E492FE9C1254FD3CC2E12BC2F4D31C" },
    { 0x01, "0055112205112233440055", "04551122070111223344005500", "010203040506CCDD",
      "010203040506CCDD", "A27F14BFEE0A68EF2587C7482FD71CF6" },
    { 0x89, "0055112205112233440055", "0455112212897DED0D048EE1990870567CEE67B3336F5500",
      "1122334455667788CCDD", "07EF1691E70FB51063CE66DB3BC6D4E0CCDD",
      "3305C49E33F809249C31377B1CA29D48" },
};

static const struct step ospt_steps[] = {
    { 0x00, "807E0000", "847E00000100", "9000", "9000", "36E33BE5CAD726330AE5999A9583AC21" },
    { 0x01, "00B081000A", "04B0810002010A00", "001122334455667788999000",
      "001122334455667788999000", "428CF7E829FB428BBDA5EB66612219ED" },
    { 0x00, "00D68100080102030405060708", "04D6810009000102030405060708", "9000", "9000",
      "F77E0594781222BE2109D931CFD8FC9E" },
    { 0x01, "8030011404000000FA04", "843001140601000000FA0400", "000002EE9000", "000002EE9000",
      "F9C818D5F3AC745FF3DFBB3F1D75152F" },
    { 0x04, "807E0000", "847E0000010400", "9000", "6EA610967A8742429000",
      "5A4C7FF3CB231F20A52333DDD13B5DC7" },
    { 0x05, "00B081000A", "04B0810002050A00", "001122334455667788999000",
      "00112233445566778899BE88DA46B09A09369000", "1195CC5E2FE45B3B04B8AB96A42AFB4B" },
    { 0x04, "00D68100080102030405060708", "04D681000904010203040506070800", "9000",
      "DDA1A96D6D9C8F739000", "3C510D83790FC1C90D0F85D714CC1054" },
    { 0x05, "8030011404000000FA04", "843001140605000000FA0400", "000002EE9000",
      "000002EEA92C53E8407B4E899000", "C6BB1091A5B77FDE4228BAA287C03AC8" },
    { 0x08, "807E0000", "847E0000010800", "9000", "052BB44FEA6830BB300FDA9A0EF58E979000",
      "F17B9839E331B22D91795FB9DCC2AF85" },
    { 0x09, "00B081000A", "04B0810002090A00", "001122334455667788999000",
      "8F0973854758AA94CF7F671D85B727477F44DA0E120D2CA6950A9465571C85BF9000",
      "14DF5040FA9D5DE78357B17B81A31BA6" },
    { 0x08, "00D68100080102030405060708", "04D681000908010203040506070800", "9000",
      "A0AFA681C8FF63632E2E40DA2EB11DAC9000", "77A90F92A62C04150B6EA6037C176057" },
    { 0x09, "8030011404000000FA04", "843001140609000000FA0400", "000002EE9000",
      "E47B50050BFE6447928AA0961734849E9000", "8D7106DE139AC09CE6E91A827479040D" },
    { 0x40, "807E0000", "847E00000940C3842241077337A8", "9000", "9000",
      "BC928E62DEEFA07BCA2979A463A47EBA" },
    { 0x41, "00B081000A", "04B081000A410AD310F5F1D00C929600", "001122334455667788999000",
      "001122334455667788999000", "74A82C6FAA464862A951839D8836C46A" },
    { 0x40, "00D68100080102030405060708", "04D6810011400102030405060708F3F3684800836D1F", "9000",
      "9000", "293AC306629BB83C49C93DBEA4F9D751" },
    { 0x41, "8030011404000000FA04", "843001140E41000000FA04C07AA5563EC5740600", "000002EE9000",
      "000002EE9000", "58E2760F07986CE14598FA7CCDEDBB2C" },
    { 0x44, "807E0000", "847E00000944206F10E9B621C66C00", "9000", "6E41A2F8ED99467C9000",
      "303F69EA5FE6948D82D44D2E675E7D7D" },
    { 0x45, "00B081000A", "04B081000A450AFA455955509D6AF900", "001122334455667788999000",
      "001122334455667788995E602AD7381CFDF09000", "6C3452FD8F4D88CEA347FF08037BC9EB" },
    { 0x44, "00D68100080102030405060708", "04D6810011440102030405060708BAD0D83792B5D47300", "9000",
      "DAAF11C30E6140C69000", "8135921919EE1A0C4DAA58188696727E" },
    { 0x45, "8030011404000000FA04", "843001140E45000000FA0400F52D67FC20D4AA00", "000002EE9000",
      "000002EEA9B9E9FB7BDD0A339000", "08FB520E302F61DDACA49E4B456C086D" },
    { 0x48, "807E0000", "847E000009480F1FA0C982D5D58C00", "9000",
      "BFF04E6EF42B0418D43B422B211B8A8A9000", "40D656DC3DFBFAC83B4A1AEB2900A357" },
    { 0x49, "00B081000A", "04B081000A490A7005F06FC89907FF00", "001122334455667788999000",
      "518281D7BE87DDC80DAA4C79E86A7CB81F4DE1F4585BEF9C5C80802C567C1E9C9000",
      "21E36CBC1E333873593416742CA80EE2" },
    { 0x48, "00D68100080102030405060708", "04D68100114801020304050607089FA81A41B70CACBD00", "9000",
      "57C51C0685816F30CE730A5721668D499000", "8B5809F7EB0BFFCA1B2DEAA5D17C4B1E" },
    { 0x49, "8030011404000000FA04", "843001140E49000000FA04A89A1AF62ED2042700", "000002EE9000",
      "8295E7B810721029E500284F0B9974109000", "C928E5B114FF1F27DCD5C5BE8E2CD94F" },
    { 0x80, "807E0000", "847E0000118012684C3081ACDEA38FFB11F44AF02E64", "9000", "9000",
      "F226D5EA631F34DFC3D6C3D35A7FF731" },
    { 0x81, "00B081000A", "04B081001281F3821A64CC06DD59783EC177156D2D450A00",
      "001122334455667788999000", "001122334455667788999000", "3693F270BBA83870BC898190D0A34FD7" },
    { 0x80, "00D68100080102030405060708",
      "04D681002180D98D66A2D0ED0A7D922E37F5F4B09AC5CFBECE345E25CC7652A395198F414866", "9000",
      "9000", "D0E739222C0BE7C83C8085A2F9EE432F" },
    { 0x81, "8030011404000000FA04", "8430011412816F8BD06DF3F9FF6B4D886302084F78440400",
      "000002EE9000", "000002EE9000", "29E728FC50783377D610655DE8FF2721" },
    { 0x84, "807E0000", "847E00001184E07E05824D498D1BDBB0F66EAF2F506A00", "9000",
      "81C43615A6F261BC9000", "ED48BC19B1E9756F9C9045E46D92836C" },
    { 0x85, "00B081000A", "04B0810012853FBA27119BCB999D4A66AE0124CF928A0A00",
      "001122334455667788999000", "001122334455667788999618C669838B98799000",
      "3932ADC8AB2595C1AC180FBD3BF3ED57" },
    { 0x84, "00D68100080102030405060708",
      "04D681002184246CC12170491D39E164A1361C0886C352F22DF2995F31EBDFAEC80054981E3400", "9000",
      "B0328AEFBFAF3E669000", "5BDC540CA30EC2C73324B64DDE4D76C6" },
    { 0x85, "8030011404000000FA04", "843001141285A31010F085470678E810ACAD98E5B1AF0400",
      "000002EE9000", "000002EE30CCDFB8942415359000", "9AFB3E9006D4516334EEE685F5312537" },
    { 0x88, "807E0000", "847E00001188B270F78ECA80387E78BFF6FACE7E40CE00", "9000",
      "97EE4B790DC9E83DF8CFB9881E9911D29000", "A79139514A651E717CB0CFD163077476" },
    { 0x89, "00B081000A", "04B08100128974DD417B9507D7495768FF1102C3E0D50A00",
      "001122334455667788999000",
      "AEF17878C408E1EDB1BA12AC92BED8A764640AC5506F098D49CB90BE4F5BEAB89000",
      "62EE905840D17CF4AC156D3316A797F6" },
    { 0x88, "00D68100080102030405060708",
      "04D6810021888ED7B1DDF74A2B5B58826F1DAEE23A08C57590241C7980DF5AC8BED0CEF057A100", "9000",
      "0EB48498718489BB911F9EAC4C114F0A9000", "2597C94434D81E9D67D1DCCA8B08D7AC" },
    { 0x89, "8030011404000000FA04", "843001141289F09B6EA1424CA9E91BD84BFEC16F0F220400",
      "000002EE9000", "FF811D3D6401B5D540B334AA061601639000", "FC913CF17BD28768FBE3301AA3536CE5" },
};

static struct cipurse_channel channel_of(const char *key)
{
    struct cipurse_channel channel;

    cipurse_channel_open(&channel, hex("%s", key).data);
    return channel;
}

static struct tg_apdu apdu_of(struct tg_span command)
{
    struct tg_apdu apdu;

    assert_true(tg_apdu_parse(command, &apdu));
    return apdu;
}

static struct tg_answer answer_of(const char *text)
{
    struct tg_answer answer;

    assert_true(tg_answer_parse(hex("%s", text), &answer));
    return answer;
}

static void assert_same_command(struct tg_apdu a, struct tg_apdu b)
{
    assert_int_equal(tg_apdu_code(&a), tg_apdu_code(&b));
    assert_int_equal(a.p1 << 8 | a.p2, b.p1 << 8 | b.p2);
    assert_true(tg_span_equal(a.data, b.data));
    assert_int_equal(a.le, b.le);
}

static void play_terminal(struct cipurse_channel *channel, const struct step *step)
{
    struct tg_command command = tg_command_of_bytes(NULL, hex("%s", step->command));
    struct tg_answer answer = answer_of(step->answer_frame), expected = answer_of(step->answer);

    assert_int_equal(cipurse_wrap_command(channel, step->smi, &command, &command), TG_SW_OK);
    assert_hex(tg_command_bytes(&command), step->command_frame);
    assert_int_equal(cipurse_unwrap_answer(channel, step->smi, &answer, &answer), TG_SW_OK);
    assert_true(tg_span_equal(tg_answer_data(&answer), tg_answer_data(&expected)));
    assert_int_equal(answer.sw, expected.sw);
    assert_hex(TG_SPAN(channel->key), step->key_after);
}

static void play_card(struct cipurse_channel *channel, const struct step *step)
{
    struct tg_apdu frame = apdu_of(hex("%s", step->command_frame)), command;
    struct tg_answer answer = answer_of(step->answer);
    struct tg_writer out = TG_WRITER(answer.data);
    uint8_t buffer[TG_DATA_MAX], smi;

    assert_int_equal(cipurse_unwrap_command(channel, &frame, &smi, &command, buffer), TG_SW_OK);
    assert_int_equal(smi, step->smi);
    assert_same_command(command, apdu_of(hex("%s", step->command)));
    assert_int_equal(cipurse_wrap_answer(channel, smi, tg_answer_data(&answer), answer.sw, &out),
                     TG_SW_OK);
    tg_put_u16(&out, answer.sw);
    assert_hex(tg_written(&out), step->answer_frame);
    assert_hex(TG_SPAN(channel->key), step->key_after);
}

static void play(const char *key, const struct step *steps, size_t count)
{
    struct cipurse_channel terminal = channel_of(key), card = terminal;

    for (size_t i = 0; i < count; i++) {
        play_terminal(&terminal, &steps[i]);
        play_card(&card, &steps[i]);
    }
}

TEST(frames_match_proxmark_at_both_ends)
{
    play(PROXMARK_KEY, proxmark_steps, TG_COUNT(proxmark_steps));
}

TEST(every_mode_and_case_matches_ospt_at_both_ends)
{
    play(OSPT_KEY, ospt_steps, TG_COUNT(ospt_steps));
}

static void assert_command_refused(struct cipurse_channel channel, struct tg_apdu frame)
{
    uint8_t buffer[TG_DATA_MAX], smi;
    struct tg_apdu command;

    assert_int_equal(cipurse_unwrap_command(&channel, &frame, &smi, &command, buffer),
                     TG_SW_MAC_WRONG);
    assert_false(channel.open);
}

static void assert_answer_refused(struct cipurse_channel channel, uint8_t smi,
                                  struct tg_answer frame)
{
    assert_int_equal(cipurse_unwrap_answer(&channel, smi, &frame, &frame), TG_SW_MAC_WRONG);
    assert_int_equal(cipurse_unwrap_answer(&channel, smi, &frame, &frame), TG_SW_CONDITIONS);
}

TEST(changed_cut_or_repeated_command_closes_the_channel)
{
    struct cipurse_channel card = channel_of(OSPT_KEY);

    for (const struct step *step = ospt_steps; step < ospt_steps + TG_COUNT(ospt_steps); step++) {
        struct tg_command frame = tg_command_of_bytes(NULL, hex("%s", step->command_frame));
        struct tg_apdu whole = apdu_of(tg_command_bytes(&frame)), cut = whole;
        struct cipurse_channel before = card;

        play_card(&card, step);
        if (cipurse_command_mode(step->smi) == CIPURSE_SM_PLAIN)
            continue;
        assert_command_refused(card, whole);
        while (cut.data.size-- > 0)
            assert_command_refused(before, cut);
        for (size_t i = 0; i < 5 + whole.data.size; i++) {
            frame.bytes[i] ^= 0x04;
            if (i != 4)
                assert_command_refused(before, apdu_of(tg_command_bytes(&frame)));
            frame.bytes[i] ^= 0x04;
        }
    }
}

TEST(changed_or_bare_answer_closes_the_channel)
{
    struct cipurse_channel terminal = channel_of(OSPT_KEY);

    for (const struct step *step = ospt_steps; step < ospt_steps + TG_COUNT(ospt_steps); step++) {
        struct tg_command command = tg_command_of_bytes(NULL, hex("%s", step->command));
        struct tg_answer frame = answer_of(step->answer_frame);
        struct cipurse_channel waiting = terminal;

        play_terminal(&terminal, step);
        if (cipurse_answer_mode(step->smi) == CIPURSE_SM_PLAIN)
            continue;
        cipurse_wrap_command(&waiting, step->smi, &command, &command);
        assert_answer_refused(waiting, step->smi, answer_of("9000"));
        for (size_t i = 0; i < frame.size; i++) {
            frame.data[i] ^= 0x01;
            assert_answer_refused(waiting, step->smi, frame);
            frame.data[i] ^= 0x01;
        }
        frame.sw = TG_SW_CONDITIONS;
        assert_answer_refused(waiting, step->smi, frame);
    }
}

TEST(every_size_travels_up_to_the_limit_of_its_mode)
{
    static const struct {
        uint8_t smi;
        size_t command, answer;
    } limits[] = { { 0x01, 253, 256 }, { 0x45, 245, 248 }, { 0x89, 231, 249 } };
    static const uint8_t data[TG_ANSWER_MAX + 1] = { 0x80, [20] = 0x80 };

    for (size_t i = 0; i < TG_COUNT(limits); i++) {
        struct cipurse_channel terminal = channel_of(OSPT_KEY), card = terminal;
        uint8_t smi = limits[i].smi, buffer[TG_DATA_MAX];
        struct tg_command command, frame;
        struct tg_answer answer = { .sw = TG_SW_OK };
        struct tg_writer out;

        for (size_t size = 0; size <= limits[i].answer; size++) {
            size_t sent = size < limits[i].command ? size : limits[i].command;

            command =
                tg_command_of(NULL, TG_ISO_UPDATE_BINARY, 1, 2, tg_span_of(data, sent), TG_LE_ALL);
            assert_int_equal(cipurse_wrap_command(&terminal, smi, &command, &frame), TG_SW_OK);
            struct tg_apdu apdu = apdu_of(tg_command_bytes(&frame));

            assert_int_equal(cipurse_unwrap_command(&card, &apdu, &smi, &apdu, buffer), TG_SW_OK);
            assert_same_command(apdu, apdu_of(tg_command_bytes(&command)));
            out = TG_WRITER(answer.data);
            cipurse_wrap_answer(&card, smi, tg_span_of(data, size), TG_SW_OK, &out);
            answer.size = out.size;
            assert_int_equal(cipurse_unwrap_answer(&terminal, smi, &answer, &answer), TG_SW_OK);
            assert_true(tg_span_equal(tg_answer_data(&answer), tg_span_of(data, size)));
        }
        command = tg_command_of(NULL, 0, 0, 0, tg_span_of(data, limits[i].command + 1), 1);
        assert_int_equal(cipurse_wrap_command(&terminal, smi, &command, &frame),
                         TG_SW_WRONG_LENGTH);
        out = TG_WRITER(answer.data);
        assert_int_equal(
            cipurse_wrap_answer(&card, smi, tg_span_of(data, limits[i].answer + 1), TG_SW_OK, &out),
            TG_SW_WRONG_LENGTH);
    }
}

/* Header, data and MIC fill a block, so the cryptogram's last one is all padding. */
TEST(frame_that_would_show_the_frame_key_is_refused_by_both_ends)
{
    struct tg_command command = tg_command_of_bytes(NULL, hex("00D6000008 0102030405060708"));
    struct tg_answer echo = answer_of("80000000000000000000000000000000 9000");
    struct cipurse_channel terminal = channel_of(OSPT_KEY), card = terminal;
    uint8_t buffer[TG_DATA_MAX], smi;
    struct tg_writer out = TG_WRITER(buffer);

    cipurse_wrap_command(&terminal, 0x80, &command, &command);
    struct tg_apdu apdu = apdu_of(tg_command_bytes(&command));

    assert_int_equal(cipurse_unwrap_command(&card, &apdu, &smi, &apdu, buffer), TG_SW_OK);
    assert_int_equal(cipurse_wrap_answer(&card, smi, tg_answer_data(&echo), echo.sw, &out),
                     CIPURSE_SW_KEY_EXPOSED);
    assert_int_equal(out.size, 0);
    assert_int_equal(cipurse_unwrap_answer(&terminal, smi, &echo, &echo), CIPURSE_SW_KEY_EXPOSED);
    assert_false(card.open || terminal.open);
}

TEST(only_eighteen_smis_are_valid)
{
    unsigned valid = 0;

    for (unsigned smi = 0; smi <= UINT8_MAX; smi++)
        valid += cipurse_smi_is_valid((uint8_t)smi);
    assert_int_equal(valid, 18);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_match_proxmark_at_both_ends),
        cmocka_unit_test(every_mode_and_case_matches_ospt_at_both_ends),
        cmocka_unit_test(changed_cut_or_repeated_command_closes_the_channel),
        cmocka_unit_test(changed_or_bare_answer_closes_the_channel),
        cmocka_unit_test(every_size_travels_up_to_the_limit_of_its_mode),
        cmocka_unit_test(frame_that_would_show_the_frame_key_is_refused_by_both_ends),
        cmocka_unit_test(only_eighteen_smis_are_valid),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
