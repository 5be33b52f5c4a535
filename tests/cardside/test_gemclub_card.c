/* The GemClub card's objects, conditions and commands, against raw APDUs. */
#include <string.h>

#include "cardside/field.h"
#include "cardside/gemclub/card.h"
#include "core/scheme/gemclub_crypto.h"
#include "tests/support/check.h"

#define TD "0102030405060708"
#define ZEROS "0000000000000000"
#define CODE "3132333435363738"
#define card_test(name) cmocka_unit_test_setup_teardown(name, open_card, close_card)
#define assert_sw(answer, expected) assert_int_equal((answer).sw, (expected))

static struct tg_link *card;
static uint64_t seed;

static struct tg_answer raw(const char *text)
{
    return ask_raw(card, text);
}

static const char *data_of(struct tg_answer answer)
{
    assert_sw(answer, TG_SW_OK);
    return hex_of(tg_answer_data(&answer));
}

static const char *get(const char *tag_and_sfi)
{
    return data_of(ask(card, "80BE %s 08" ZEROS, tag_and_sfi));
}

static uint16_t try_set(const char *tag_and_sfi, const char *value)
{
    return ask(card, "80DE %s %02zX" TD "%s" ZEROS, tag_and_sfi, 16 + hex("%s", value).size, value)
        .sw;
}

static void set(const char *tag_and_sfi, const char *value)
{
    assert_int_equal(try_set(tag_and_sfi, value), TG_SW_OK);
}

static uint16_t create(const char *type_and_sfi, const char *attributes)
{
    return ask(card, "80EE %s 14" TD "%s" ZEROS, type_and_sfi, attributes).sw;
}

static struct tg_answer transact(const char *action_and_sfi, const char *date, unsigned amount)
{
    return ask(card, "804E %s 16" TD "%s %06X" ZEROS, action_and_sfi, date, amount);
}

static struct tg_answer ask_signed(const struct gemclub_key *key, const char *header,
                                   const char *body)
{
    struct tg_reader in = tg_reader_of(hex("%s %s", header, body));
    struct gemclub_request request = { .code = tg_get_u16(&in) };
    uint8_t mac[GEMCLUB_MAC_SIZE];

    request.p1 = tg_get_u8(&in);
    request.p2 = tg_get_u8(&in);
    request.size = in.rest.size;
    tg_get_bytes(&in, request.body, request.size);
    uint32_t ctc = tg_load(hex("%s", get("2701")).data, 2);

    gemclub_mac(key, gemclub_command_text(&request, (uint16_t)(ctc + 1)), mac);
    struct tg_command command = gemclub_command_of(&request, mac);

    return ask(card, "%s", hex_of(tg_command_bytes(&command)));
}

static void restart(void)
{
    struct tg_field field;

    tg_field_init(&field, card);
}

/* Erases a blank card with its batch key, and leaves it a free system file and counter 1. */
static int open_card(void **state)
{
    (void)state;
    seed = 1;
    card = tg_chip_link(
        tg_chip_new(&gemclub_card_kind, TG_PROTOCOL_T1, tg_random_seeded(&seed), NULL));
    struct gemclub_key key =
        gemclub_diversify(TG_SPAN(gemclub_virtual_batch_key.bytes), raw("80BE00001C").data);

    assert_int_equal(create("0301", "3F000000"), TG_SW_SECURITY);
    assert_string_equal(data_of(ask_signed(&key, "80CE0101", TD)), "0000" ZEROS);
    assert_int_equal(create("0301", "3F000000"), GEMCLUB_SW_INVALID);
    assert_int_equal(create("0101", "00000000"), TG_SW_OK);
    assert_int_equal(create("0301", "23000000"), TG_SW_OK);
    return 0;
}

static int close_card(void **state)
{
    (void)state;
    tg_link_close(card);
    return 0;
}

/* Key 2 is 00 11 .. FF. */
static struct gemclub_key add_key(void)
{
    struct gemclub_key key;

    memcpy(key.bytes, hex("00112233445566778899AABBCCDDEEFF").data, sizeof key.bytes);
    assert_int_equal(create("0602", "02000000"), TG_SW_OK);
    set("D002", "0011223344556677");
    set("D102", "8899AABBCCDDEEFF");
    return key;
}

TEST(it_has_the_manuals_atr_and_only_t0)
{
    uint8_t atr[TG_ATR_MAX];
    struct tg_writer out = TG_WRITER(atr);
    struct tg_error error;

    assert_ok(tg_link_reset(card, &out, &error), &error);
    assert_bytes(tg_written(&out), "3B6800008066A2060201320E");
    assert_int_equal(card->protocol, TG_PROTOCOL_T0);
}

TEST(each_fault_of_syntax_has_its_status_word)
{
    static const struct {
        const char *command;
        uint16_t sw;
    } cases[] = {
        { "FFBE00001C", 0x6E00 },
        { "00BE00001C", 0x6D00 },
        { "8084000008", 0x6D00 },
        { "80BE000000", 0x6C1C },
        { "80BE700108" ZEROS, 0x6103 },
        { "80BE700108" ZEROS "03", 0x6700 },
        { "00C0000003", 0x6985 },
        { "80BE250108" ZEROS, 0x6A86 },
        { "80BE701F08" ZEROS, 0x6A86 },
        { "80BE700208" ZEROS, 0x6A82 },
        { "80BE730108" ZEROS, 0x6A88 },
        { "804E040116" TD "260105000001" ZEROS, 0x6A86 },
        { "804E010108" ZEROS, 0x6700 },
        { "80EE070114" TD "00000000" ZEROS, 0x6A86 },
        { "80EE030114" TD "00000000" ZEROS, 0x6A80 },
        { "80EE040114" TD "05000000" ZEROS, 0x6A80 },
        { "80EE020114" TD "04000B00" ZEROS, 0x6A80 },
        { "80EE020114" TD "03001000" ZEROS, 0x6A80 },
        { "80EE020114" TD "04040000" ZEROS, 0x6A84 },
        { "80DE270112" TD "0000" ZEROS, 0x6982 },
        { "04E2000821" TD TD TD "01" ZEROS, 0x6700 },
        { "04DC010C08" ZEROS, 0x6700 },
        { "00B2010400", 0x6A86 },
        { "0020000000", 0x6A82 },
        { "8014951800", 0x9000 },
        { "8014770000", 0x6A86 },
    };

    for (size_t i = 0; i < TG_COUNT(cases); i++)
        if (raw(cases[i].command).sw != cases[i].sw)
            fail_msg("%s is not answered %04X", cases[i].command, cases[i].sw);
}

TEST(only_get_response_commits_and_the_counter_is_never_restored)
{
    static const char award[] = "804E010116" TD "260105 000064" ZEROS;

    assert_sw(raw(award), 0x6115);
    assert_string_equal(get("7001"), "000000");
    assert_sw(raw(award), 0x6115);
    restart();
    assert_sw(raw("00C0000015"), TG_SW_CONDITIONS);
    assert_sw(raw("80CE030110" TD ZEROS), 0x610A);
    assert_sw(raw("80EE030214" TD "00000000" ZEROS), 0x610A);
    assert_sw(raw("80DE700113" TD "000009" ZEROS), 0x610A);
    assert_sw(raw("80BE700208" ZEROS), TG_SW_NO_FILE);
    assert_string_equal(get("7001"), "000000");
    assert_string_equal(get("2701"), "0006");

    assert_sw(raw(award), 0x6115);
    assert_sw(raw("00C0000000"), 0x6C15);
    assert_string_equal(data_of(raw("A0C0000015")), "0007000064" ZEROS ZEROS);
    assert_string_equal(get("7001"), "000064");
}

TEST(a_tear_at_the_commit_falls_on_get_response)
{
    struct tg_command award = tg_command_of_bytes(NULL, hex("804E010116" TD "260105000001" ZEROS));
    struct tg_answer answer;
    struct tg_field field;
    struct tg_error error;

    tg_field_init(&field, card);
    tg_field_tear_at_commit(&field, TG_LOSE_ANSWER);
    assert_int_equal(tg_link_exchange(&field.link, &award, &answer, &error), TG_ERR_GONE);
    assert_string_equal(get("7001"), "000001");
}

TEST(points_stop_at_their_limits)
{
    assert_sw(transact("0101", "260105", 0xFFFFFE), TG_SW_OK);
    assert_sw(transact("0101", "260105", 2), TG_SW_CONDITIONS);
    assert_sw(transact("0201", "260105", 0xFFFFFF), TG_SW_CONDITIONS);
    assert_sw(transact("0201", "260105", 0xFFFFFE), TG_SW_OK);
    assert_sw(transact("0101", "260105", 2), TG_SW_CONDITIONS); /* the cumulative balance */
    set("7201", "FFFF");
    assert_sw(transact("0101", "260105", 1), TG_SW_CONDITIONS);
    assert_string_equal(get("7101"), "FFFFFE");

    assert_int_equal(create("0302", "00000000"), TG_SW_OK);
    assert_sw(transact("0102", "260105", 0xFFFFFF), TG_SW_OK);
    assert_sw(transact("0102", "260105", 1), TG_SW_CONDITIONS);
}

TEST(a_full_transaction_counter_ends_all_changes)
{
    for (unsigned ctc = 1; ctc < GEMCLUB_CTC_MAX - 1; ctc++)
        raw("00E200080100");
    assert_sw(transact("0101", "260105", 1), TG_SW_OK);
    assert_sw(transact("0101", "260105", 1), TG_SW_BLOCKED);
    assert_string_equal(get("2701"), "FFFF");
}

TEST(each_action_keeps_to_its_own_dates)
{
    assert_int_equal(create("0302", "0C000000"), TG_SW_OK);
    set("7302", "260101 260131");
    set("7402", "260115 260228");
    assert_sw(transact("0102", "251231", 5), TG_SW_CONDITIONS);
    assert_sw(transact("0102", "260101", 5), TG_SW_OK);
    assert_sw(transact("0102", "260131", 5), TG_SW_OK);
    assert_sw(transact("0102", "260201", 5), TG_SW_CONDITIONS);
    assert_sw(transact("0202", "260114", 1), TG_SW_CONDITIONS);
    assert_sw(transact("0202", "260228", 1), TG_SW_OK);
    assert_string_equal(get("7002"), "000009");
}

TEST(a_rule_runs_all_its_macros_or_none)
{
    assert_int_equal(create("0302", "12000000"), TG_SW_OK);
    assert_int_equal(create("0403", "03000000"), TG_SW_OK);
    set("8503", "07");
    set("9003", "01 02 000064 000002");
    set("9103", "01 02 001000 000009");
    set("9203", "02 02 000000 000005");
    assert_int_equal(try_set("9303", ZEROS), TG_SW_NO_REFERENCE);
    assert_sw(transact("0303", "260105", 399), TG_SW_CONDITIONS);
    set("7502", "00000004");
    assert_sw(transact("0303", "260105", 299), TG_SW_CONDITIONS);
    assert_string_equal(get("7002"), "000000");
    assert_string_equal(data_of(transact("0303", "260105", 399)), "000C0705" ZEROS ZEROS);
    assert_string_equal(get("7002"), "000001");
    assert_string_equal(get("7202"), "0001");
    set("9003", "01 02 000001 FFFFFF");
    assert_sw(transact("0303", "260105", 0xFFFFFF), TG_SW_CONDITIONS);
    set("9003", "01 01 000000 000009"); /* counter 1 has no mask of rules */
    assert_sw(transact("0303", "260105", 0), TG_SW_CONDITIONS);
}

/* Each MAC is from `openssl enc -des-ede-cbc` over the text that the docs give. */
TEST(an_award_is_signed_and_proved_once)
{
    static const char award[] = "804E010116" TD "260105 000064 C0475F092CB7BBFB";

    add_key();
    set("6301", "03");
    assert_sw(transact("0101", "260105", 1), GEMCLUB_SW_INVALID);
    set("6001", "0000028282");
    assert_memory_equal(raw("80BE00001C").data, hex("91BEF87171C3E085").data, GEMCLUB_SERIAL_SIZE);
    assert_string_equal(data_of(ask(card, award)), "0007000064BCC6AFD08319901B47979F240BAA6A77");
    assert_sw(ask(card, award), TG_SW_SECURITY);
    assert_string_equal(get("7001"), "000064");
}

TEST(wrong_macs_block_a_key_and_a_rollback_gives_no_try_back)
{
    struct gemclub_key key = add_key();

    set("6401", "82");
    assert_sw(transact("0101", "260105", 1), TG_SW_SECURITY);
    assert_sw(ask_signed(&key, "804E0101", TD "260105000001"), TG_SW_OK);
    assert_sw(transact("0101", "260105", 1), TG_SW_SECURITY);
    restart();
    assert_sw(transact("0101", "260105", 1), TG_SW_SECURITY);
    assert_sw(ask_signed(&key, "804E0101", TD "260105000001"), TG_SW_BLOCKED);
}

TEST(a_key_is_never_read_and_cannot_sign_its_own_deletion)
{
    struct gemclub_key key = add_key();

    assert_sw(ask(card, "80BED00208" ZEROS), TG_SW_SECURITY);
    set("6201", "82");
    assert_sw(ask(card, "80BE700108" ZEROS), TG_SW_SECURITY);
    set("C102", "82");
    assert_string_equal(data_of(ask_signed(&key, "80CE0602", TD)), "0007" ZEROS);
    assert_sw(ask(card, "80BEC00208" ZEROS), TG_SW_NO_FILE);
}

TEST(a_code_is_shown_in_the_command_or_beforehand_and_the_pin_beside_it)
{
    assert_int_equal(create("0501", "03000000"), TG_SW_OK);
    assert_int_equal(create("0502", "03000000"), TG_SW_OK);
    set("B001", CODE);
    set("B002", TD);
    set("2401", "02");
    set("6001", "C041000061");
    assert_sw(ask(card, "80BE700108" CODE), TG_SW_OK);
    assert_sw(ask(card, "80BE700108" ZEROS), TG_SW_SECURITY);
    assert_sw(raw("0020000100"), 0x63C2);
    assert_sw(raw("0020000108" CODE), TG_SW_OK);
    assert_sw(transact("0201", "260105", 0), TG_SW_SECURITY);
    assert_sw(raw("0020000008" TD), TG_SW_OK);
    assert_sw(transact("0201", "260105", 0), TG_SW_OK);
    assert_int_equal(try_set("7001", "000001"), TG_SW_SECURITY);
    restart();
    assert_sw(ask(card, "80BE700108" ZEROS), TG_SW_SECURITY);
    assert_sw(raw("0020000108" ZEROS), 0x63C1);
    assert_sw(raw("0020000108" ZEROS), 0x63C0);
    assert_sw(raw("0020000108" CODE), TG_SW_BLOCKED);
}

TEST(records_are_appended_read_and_updated)
{
    struct gemclub_key key = add_key();

    assert_int_equal(create("0201", "04003800"), TG_SW_OK);
    assert_sw(raw("00E2000803 AABBCC"), TG_SW_OK);
    assert_sw(raw("00E2000828" TD TD TD TD TD), TG_SW_OK); /* past the buffer, in slave mode */
    assert_sw(raw("00E2000801 00"), TG_SW_NO_SPACE);
    assert_sw(raw("00B2010C00"), 0x6C03);
    assert_string_equal(data_of(raw("00B2010C02")), "AABB");
    assert_sw(raw("00B2030C01"), TG_SW_NO_RECORD);
    assert_sw(raw("00DC010C02 1122"), TG_SW_NO_SPACE);
    assert_sw(raw("00DC010C03 112233"), TG_SW_OK);
    assert_sw(ask_signed(&key, "04DC010C", "445566"), TG_SW_CONDITIONS);
    set("4101", "82");
    assert_sw(raw("00DC010C03 778899"), TG_SW_SECURITY);
    assert_string_equal(data_of(raw("00B2010C03")), "112233");
    assert_int_equal(ask_signed(&key, "04DC010C", "445566").size, 10);
    assert_string_equal(data_of(raw("00B2010C03")), "445566");
}

TEST(select_finds_the_directory_and_the_names_in_it)
{
    assert_sw(raw("00A4040004 31504159"), TG_SW_NO_FILE);
    assert_int_equal(create("0204", "05002000"), TG_SW_OK);
    set("2601", "04");
    assert_sw(raw("00E200200B 700961074F05F001020304"), TG_SW_OK);
    assert_string_equal(data_of(ask(card, "80A4040004 31504159")),
                        "6F15840E315041592E5359532E4444463031A503880104");
    assert_string_equal(data_of(ask(card, "00A4040002 F001")), "6F0C8405F001020304A503880104");
    assert_sw(raw("00A4040002 F002"), TG_SW_NO_FILE);
}

TEST(deleting_frees_memory_and_leaves_the_rest_alone)
{
    assert_int_equal(create("0201", "04030000"), TG_SW_OK);
    assert_int_equal(create("0302", "00000000"), TG_SW_OK);
    set("7002", "123456");
    assert_int_equal(create("0202", "04030000"), TG_SW_NO_SPACE);
    assert_sw(ask(card, "80CE020110" TD ZEROS), TG_SW_OK);
    assert_int_equal(create("0202", "04030000"), TG_SW_OK);
    assert_string_equal(get("7002"), "123456");
}

static struct tg_command random_command(struct tg_random random)
{
    static const uint16_t codes[] = { 0x804E, 0x80EE, 0x80CE, 0x80BE, 0x80DE, 0x00E2,
                                      0x04E2, 0x00DC, 0x00B2, 0x0020, 0x00A4 };
    static const uint8_t sizes[] = { 0, 8, 16, 17, 19, 20, 21, 22, 24, 40 };
    uint8_t data[40];
    uint8_t p1 = (uint8_t)tg_random_below(random, tg_random_below(random, 2) ? 7 : 256);
    uint8_t p2 = (uint8_t)tg_random_below(random, tg_random_below(random, 4) ? 4 : 32);

    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)tg_random_below(random, tg_random_below(random, 8) ? 5 : 256);
    return tg_command_of(NULL, codes[tg_random_below(random, TG_COUNT(codes))], p1, p2,
                         tg_span_of(data, sizes[tg_random_below(random, sizeof sizes)]),
                         TG_LE_NONE);
}

TEST(random_commands_never_move_guarded_points)
{
    struct tg_random random = tg_random_seeded(&seed);
    struct tg_answer answer;
    struct tg_error error;
    size_t accepted = 0;

    set("7001", "000123");
    set("6001", "C00000C0C0");
    set("2101", "C0");
    for (unsigned i = 0; i < 20000; i += test_stride()) {
        struct tg_command command = random_command(random);

        assert_ok(tg_link_exchange(card, &command, &answer, &error), &error);
        accepted += answer.sw == TG_SW_OK;
    }
    assert_true(accepted > 0);
    assert_string_equal(get("7001"), "000123");
}

TEST(a_damaged_image_still_answers)
{
    struct tg_random random = tg_random_seeded(&seed);
    struct tg_span memory = tg_chip_memory(tg_chip_of(card));
    uint8_t damaged[2048];
    struct tg_answer answer;
    struct tg_error error;

    add_key();
    assert_int_equal(create("0201", "04002000"), TG_SW_OK);
    assert_int_equal(create("0401", "02000000"), TG_SW_OK);
    for (unsigned round = 0; round < 200; round += test_stride()) {
        memcpy(damaged, memory.data, memory.size);
        for (int i = 0; i < 4; i++)
            tg_random_fill(random, &damaged[tg_random_below(random, 160)], 1);
        struct tg_link *link =
            tg_chip_link(tg_chip_new(&gemclub_card_kind, TG_PROTOCOL_T0, random, damaged));

        for (int i = 0; i < 100; i++) {
            struct tg_command command = random_command(random);

            assert_ok(tg_link_exchange(link, &command, &answer, &error), &error);
        }
        tg_link_close(link);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        card_test(it_has_the_manuals_atr_and_only_t0),
        card_test(each_fault_of_syntax_has_its_status_word),
        card_test(only_get_response_commits_and_the_counter_is_never_restored),
        card_test(a_tear_at_the_commit_falls_on_get_response),
        card_test(points_stop_at_their_limits),
        card_test(a_full_transaction_counter_ends_all_changes),
        card_test(each_action_keeps_to_its_own_dates),
        card_test(a_rule_runs_all_its_macros_or_none),
        card_test(an_award_is_signed_and_proved_once),
        card_test(wrong_macs_block_a_key_and_a_rollback_gives_no_try_back),
        card_test(a_key_is_never_read_and_cannot_sign_its_own_deletion),
        card_test(a_code_is_shown_in_the_command_or_beforehand_and_the_pin_beside_it),
        card_test(records_are_appended_read_and_updated),
        card_test(select_finds_the_directory_and_the_names_in_it),
        card_test(deleting_frees_memory_and_leaves_the_rest_alone),
        card_test(random_commands_never_move_guarded_points),
        card_test(a_damaged_image_still_answers),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
