/* The CIPURSE SAM as a terminal's end of the secure channel. */
#include <jansson.h>

#include "tests/support/cipurse_sam_bench.h"

#define assert_sw(expected, ...) assert_int_equal(ask(sam.link, __VA_ARGS__).sw, expected)

enum {
    READABLE = CIPURSE_SAM_KEY_AUTHENTICATE | CIPURSE_SAM_KEY_SESSION_READABLE,
};

/*
 * From proxmark3's cipursetest.c; from cipurse-card-core's CipurseCryptoTest.java, which stops at
 * cP; and one checked against the OSPT Alliance's core library.
 */
static const struct authentication {
    const char *key, *challenge, *random, *cryptogram, *proof, *first_key;
} authentications[] = {
    { "73737373737373737373737373737373", "01020304050607080910111213141516171819202122",
      "10101010101010101010101010101010202020202020", "12AA79A903C5B46A271B13AE02501C99",
      "BE106BB9AD84BCE19FAE0C62CCC70D41", "CF6F3A47FCAC8D3825758BFC8B6168F3" },
    { "73737373737373737373737373737373", "D565C199522AF914AE71B28E5F787F6AE6ABC28008F0",
      "93A97D9FBFB080BBBE1FC6B68567B9CC97476C62F44D", "0868438BA902330F4A9AF5F17604B175",
      "B55469B930F0122B05481DAAD68308F5", "4C3860E3BD651FD13E973978EAF4C1B3" },
    { "000102030405060708090A0B0C0D0E0F", "A0A1A2A3A4A5A6A7A8A9AAABACADAEAFB0B1B2B3B4B5",
      "C0C1C2C3C4C5C6C7C8C9CACBCCCDCECFD0D1D2D3D4D5", "2337A2A258D43BFD05B5389A9E57E324",
      "EAE1A0128F40E9B9942E3575FA903180", "1BD6CE1BC0BAC020D3B93C6DAF2FE611" },
};

/* From cipursetest.c, after the first of those, with its clear Le and outer status corrected. */
static const struct step {
    const char *smi, *command, *frame, *answer, *answer_frame;
} steps[] = {
    { "45", "0055112205112233440088", "045511220F45112233440088792BB7DDD169A66600",
      "010203040506DDEE", "0102030405069D80E7E334E99782DDEE" },
    { "01", "0055112205112233440055", "04551122070111223344005500", "010203040506CCDD",
      "010203040506CCDD" },
    { "89", "0055112205112233440055", "0455112212897DED0D048EE1990870567CEE67B3336F5500",
      "1122334455667788CCDD", "07EF1691E70FB51063CE66DB3BC6D4E0CCDD" },
};

static struct sam_bench sam;

static void initiate(const struct authentication *vector)
{
    sam.script = tg_reader_of(hex("%s", vector->random));
    struct tg_answer answer =
        ask(sam.link, "80A80000 1E 00 0001 FFFF 01 %s 9000 00", vector->challenge);

    assert_data(answer, hex_of(hex("%s %s", vector->cryptogram, vector->random)));
}

static void prepare(enum tg_protocol protocol, const struct authentication *vector, uint8_t use)
{
    sam_bench_start(&sam, protocol, NULL);
    sam_bench_ready(&sam, CIPURSE_SAM_TYPE_CIPURSE);
    sam_bench_load(&sam, CIPURSE_SAM_OPERATIONAL, 1, CIPURSE_SAM_AES128, vector->key, use);
}

static void authenticate(const struct authentication *vector)
{
    initiate(vector);
    assert_sw(TG_SW_OK, "80A60000 12 %s 9000", vector->proof);
}

static struct tg_answer call(const char *header, struct tg_span data)
{
    return ask(sam.link, "%s %02zX %s 00", header, data.size, hex_of(data));
}

static struct tg_command wrap(uint8_t smi, struct tg_span command)
{
    struct tg_command original = tg_command_of_bytes(NULL, command);
    struct tg_answer elements = call(hex_of(hex("805600 %02X", smi)), command);

    assert_int_equal(elements.sw, TG_SW_OK);
    return cipurse_frame(&original, smi, tg_answer_data(&elements));
}

static void take_step(const struct step *step)
{
    uint8_t smi = hex("%s", step->smi).data[0];
    struct tg_command frame = wrap(smi, hex("%s", step->command));
    struct tg_answer answer = call("80580300", hex("%s", step->answer_frame));

    assert_string_equal(hex_of(tg_command_bytes(&frame)), step->frame);
    assert_data(answer, cipurse_answer_mode(smi) == CIPURSE_SM_ENC ? step->answer : "");
}

static void assert_session_key(const char *expected)
{
    struct tg_answer key = ask(sam.link, "805E0000 10");

    assert_string_equal(hex_of(tg_answer_data(&key)), expected);
}

TEST(authentication_matches_the_vectors)
{
    for (size_t i = 0; i < 2 * TG_COUNT(authentications); i++) {
        const struct authentication *vector = &authentications[i / 2];

        prepare(i % 2 ? TG_PROTOCOL_T0 : TG_PROTOCOL_T1, vector, READABLE);
        authenticate(vector);
        assert_session_key(vector->first_key);
        assert_sw(CIPURSE_SAM_SW_WRONG_STATE, "805E0000 10");
    }
}

TEST(frames_match_the_published_chain)
{
    for (int t0 = 0; t0 < 2; t0++) {
        prepare(t0 ? TG_PROTOCOL_T0 : TG_PROTOCOL_T1, authentications, READABLE);
        authenticate(authentications);
        for (size_t i = 0; i < TG_COUNT(steps); i++)
            take_step(&steps[i]);
        assert_session_key("3305C49E33F809249C31377B1CA29D48");
    }
}

static const char *text_of(const json_t *object, const char *name)
{
    return json_string_value(json_object_get(object, name));
}

TEST(frames_match_the_ospt_library_in_every_mode)
{
    json_t *vectors = json_load_file(outside_data("vectors/cipurse.json"), 0, NULL);
    json_t *chain = json_object_get(json_object_get(vectors, "all_modes_chain"), "steps");
    const json_t *row = NULL;

    assert_int_equal(json_array_size(chain), 36);
    prepare(TG_PROTOCOL_T1, &authentications[2], READABLE);
    authenticate(&authentications[2]);
    for (size_t i = 0; i < json_array_size(chain); i++) {
        row = json_array_get(chain, i);
        take_step(&(struct step){ text_of(row, "smi"), text_of(row, "command"),
                                  text_of(row, "sm_command"), text_of(row, "response"),
                                  text_of(row, "sm_response") });
    }
    assert_session_key(text_of(row, "frame_key_after"));
    json_decref(vectors);
}

TEST(wrong_proof_gets_no_second_try)
{
    prepare(TG_PROTOCOL_T1, authentications, READABLE);
    initiate(authentications);
    assert_sw(CIPURSE_SAM_SW_NOT_AUTHENTIC, "80A60000 12 %s 9000", authentications[1].proof);
    assert_sw(CIPURSE_SAM_SW_WRONG_STATE, "80A60000 12 %s 9000", authentications[0].proof);
    initiate(authentications);
    assert_sw(CIPURSE_SAM_SW_NOT_AUTHENTIC, "80A60000 12 %s 6988", authentications[0].proof);
}

TEST(changed_bare_or_repeated_answer_ends_the_channel)
{
    const char *const answers[] = { "0102030405079D80E7E334E99782DDEE",
                                    "0102030405069D80E7E334E997829000", "9000", "90" };

    prepare(TG_PROTOCOL_T1, authentications, READABLE);
    for (size_t i = 0; i <= TG_COUNT(answers); i++) {
        bool repeat = i == TG_COUNT(answers);

        authenticate(authentications);
        if (repeat)
            take_step(steps);
        wrap(0x45, hex("%s", steps->command));
        assert_int_equal(call("80580300", hex("%s", repeat ? steps->answer_frame : answers[i])).sw,
                         TG_SW_MAC_WRONG);
        assert_sw(CIPURSE_SAM_SW_WRONG_STATE, "80560044 04 807E0000 00");
    }
}

TEST(commands_and_answers_take_turns_and_an_answer_may_come_in_parts)
{
    prepare(TG_PROTOCOL_T1, authentications, READABLE);
    authenticate(authentications);
    assert_sw(CIPURSE_SAM_SW_WRONG_STATE, "80580300 02 9000");
    assert_sw(TG_SW_WRONG_DATA, "80560045 04 807E0000 00");
    assert_sw(CIPURSE_SAM_SW_WRONG_P1P2, "805600C4 04 807E0000 00");
    wrap(0x45, hex("%s", steps->command));
    assert_sw(CIPURSE_SAM_SW_WRONG_STATE, "80560044 04 807E0000 00");
    assert_sw(CIPURSE_SAM_SW_WRONG_STATE, "805E0000 10");
    assert_sw(CIPURSE_SAM_SW_GO_ON, "80580301 07 0102030405069D");
    assert_sw(TG_SW_OK, "80580300 09 80E7E334E99782DDEE");
    take_step(&steps[1]);
}

TEST(session_key_stays_inside_unless_the_key_allows)
{
    prepare(TG_PROTOCOL_T1, authentications, CIPURSE_SAM_KEY_AUTHENTICATE);
    authenticate(authentications);
    assert_sw(CIPURSE_SAM_SW_KEY_FORBIDS, "805E0000 10");
    take_step(steps);
}

static struct tg_span pass_on(struct tg_link *card, const struct tg_command *frame)
{
    struct tg_answer answer = ask(card, "%s", hex_of(tg_command_bytes(frame)));

    return hex("%s %04X", hex_of(tg_answer_data(&answer)), answer.sw);
}

/* With the SAM's key 2, and the card's key 1. */
static void nest(struct tg_link *card, uint8_t smi)
{
    struct tg_command frame = wrap(smi, hex("00840000 16"));
    struct tg_answer answer =
        call("80A80000", hex("00 0002 %02X %02X 01 %s", smi, smi, hex_of(pass_on(card, &frame))));
    struct tg_reader in = tg_reader_of(tg_answer_data(&answer));
    bool enciphered = cipurse_command_mode(smi) == CIPURSE_SM_ENC;
    struct tg_span data = tg_get_span(&in, enciphered ? 0 : CIPURSE_AUTHENTICATION_SIZE);
    struct tg_command original = tg_command_of(NULL, 0x0082, 0, 1, data, CIPURSE_PROOF_SIZE);

    assert_int_equal(answer.sw, TG_SW_OK);
    frame = cipurse_frame(&original, smi, tg_get_rest(&in));
    assert_int_equal(call("80A60000", pass_on(card, &frame)).sw, TG_SW_OK);
}

TEST(nested_authentication_works_in_every_mode_and_keeps_the_first_key_unread)
{
    struct sam_bench card = { 0 };

    sam_bench_start(&card, TG_PROTOCOL_T1, NULL);
    prepare(TG_PROTOCOL_T1, authentications, CIPURSE_SAM_KEY_AUTHENTICATE);
    sam_bench_load(&sam, CIPURSE_SAM_OPERATIONAL, 2, CIPURSE_SAM_AES128, SAM_DELIVERY_KEY,
                   READABLE);
    struct tg_answer answer = ask(card.link, "00840000 16");

    answer = call("80A80000", hex("00 0001 FFFF 01 %s 9000", hex_of(tg_answer_data(&answer))));
    struct tg_command frame = tg_command_of(NULL, 0x0082, 0, 1, tg_answer_data(&answer), 16);

    assert_int_equal(call("80A60000", pass_on(card.link, &frame)).sw, TG_SW_OK);
    for (unsigned modes = 0; modes < 9; modes++)
        nest(card.link, cipurse_smi(modes / 3, modes % 3, true));
    frame = wrap(0x44, hex("807E0000"));
    assert_int_equal(call("80580300", pass_on(card.link, &frame)).sw, TG_SW_OK);
    assert_sw(CIPURSE_SAM_SW_KEY_FORBIDS, "805E0000 10");
    sam_bench_close(&card);
}

static const struct admission {
    const char *command;
    const char *states; /* Selected, Authorized, Initiated, PICC authenticated */
    const char *uses;   /* Perso, Standard, Load, Back, General */
} admissions[] = {
    { "80180000 01 00", "SAIP", "PSLBG" }, { "80540000 01 00", "-AIP", "PSLBG" },
    { "80A80000 01 00", "-AIP", "PSL-G" }, { "80A60100 01 00", "--I-", "PSL-G" },
    { "80560044 01 00", "---P", "PSL-G" }, { "80580000 01 00", "---P", "PSL-G" },
    { "805E0100 10", "---P", "PSL-G" },    { "805C0000 00", "-AIP", "PSL-G" },
    { "80740000 01 00", "-AIP", "--L-G" }, { "80720000 01 00", "-AIP", "PSLBG" },
    { "80760404 01 00", "-AIP", "P---G" }, { "80760303 01 00", "-AIP", "P-L-G" },
    { "80761384 01 00", "---P", "P-L-G" }, { "80762384 01 00", "---P", "P-L-G" },
    { "80763384 01 00", "---P", "--L-G" }, { "805A0000 01 00", "-AIP", "PS--G" },
    { "805A0100 01 00", "-AIP", "PS--G" }, { "805A0200 01 00", "-AIP", "---BG" },
    { "805A0300 01 00", "-AIP", "---BG" },
};

TEST(each_command_runs_only_in_its_states)
{
    prepare(TG_PROTOCOL_T1, authentications, READABLE);
    for (size_t i = 0; i < 4 * TG_COUNT(admissions); i++) {
        const struct admission *row = &admissions[i / 4];
        size_t reached = i % 4;

        (reached > 0 ? sam_bench_ready : sam_bench_select)(&sam, CIPURSE_SAM_TYPE_CIPURSE);
        if (reached > 1)
            (reached > 2 ? authenticate : initiate)(authentications);
        if ((ask(sam.link, "%s", row->command).sw == CIPURSE_SAM_SW_WRONG_STATE) !=
            (row->states[reached] == '-'))
            fail_msg("%s in state %zu", row->command, reached);
    }
}

TEST(each_command_runs_only_in_its_sam_uses)
{
    prepare(TG_PROTOCOL_T1, authentications, READABLE);
    for (unsigned use = CIPURSE_SAM_USE_PERSO; use <= CIPURSE_SAM_USE_GENERAL; use++) {
        sam_bench_set_use(&sam, use);
        for (size_t i = 0; i < TG_COUNT(admissions); i++)
            if ((ask(sam.link, "%s", admissions[i].command).sw == CIPURSE_SAM_SW_WRONG_USE) !=
                (admissions[i].uses[use - 1] == '-'))
                fail_msg("%s in use %u", admissions[i].command, use);
    }
    sam_bench_write(&sam, CIPURSE_SAM_FID_INFO, CIPURSE_SAM_ID_SIZE, "00");
    assert_sw(TG_SW_CONDITIONS, "805C0000 00");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(authentication_matches_the_vectors),
        cmocka_unit_test(frames_match_the_published_chain),
        cmocka_unit_test(frames_match_the_ospt_library_in_every_mode),
        cmocka_unit_test(wrong_proof_gets_no_second_try),
        cmocka_unit_test(changed_bare_or_repeated_answer_ends_the_channel),
        cmocka_unit_test(commands_and_answers_take_turns_and_an_answer_may_come_in_parts),
        cmocka_unit_test(session_key_stays_inside_unless_the_key_allows),
        cmocka_unit_test(nested_authentication_works_in_every_mode_and_keeps_the_first_key_unread),
        cmocka_unit_test(each_command_runs_only_in_its_states),
        cmocka_unit_test(each_command_runs_only_in_its_sam_uses),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);

    sam_bench_close(&sam);
    return failed;
}
