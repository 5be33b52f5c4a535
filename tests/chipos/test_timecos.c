/* The file tree and TimeCOS's security, on a chip that has nothing else. */
#include <string.h>

#include "chipos/chip.h"
#include "chipos/timecos_keys.h"
#include "core/crypto.h"
#include "tests/support/check.h"

#define FF8 "FFFFFFFFFFFFFFFF"
#define KEY_A "00112233445566778899AABBCCDDEEFF"
#define KEY_B "0123456789ABCDEFFEDCBA9876543210"
#define CHALLENGE "4C45BAB9"

enum {
    MEMORY_SIZE = 1024
};

static struct tg_link *chip;
static struct tg_answer last;
static uint8_t next_random[TG_TIMECOS_CHALLENGE_SIZE];

#define assert_sw(expected, ...) assert_int_equal((last = ask(chip, __VA_ARGS__)).sw, (expected))
#define assert_done(...) assert_sw(TG_SW_OK, __VA_ARGS__)
#define assert_read(command, expected)                                                             \
    (assert_done(command), assert_bytes(tg_answer_data(&last), expected))

static struct tg_timecos os_of(const struct tg_chip_context *context)
{
    return (struct tg_timecos){ { context->memory, MEMORY_SIZE },
                                context->session,
                                .random = context->random };
}

static void leave_empty(struct tg_chip_context *context)
{
    (void)context;
}

static void power_up(struct tg_chip_context *context)
{
    struct tg_timecos os = os_of(context);

    tg_timecos_power_up(&os);
}

static uint16_t process(struct tg_chip_context *context, const struct tg_apdu *apdu,
                        struct tg_writer *out)
{
    struct tg_timecos os = os_of(context);

    return tg_timecos_process(&os, apdu, out);
}

static void fill_as_told(void *source, uint8_t *out, size_t size)
{
    memcpy(out, source, size);
}

static void restart(void)
{
    static const struct tg_chip_kind kind = {
        .name = "timecos",
        .memory_size = MEMORY_SIZE,
        .session_size = sizeof(struct tg_timecos_session),
        .manufacture = leave_empty,
        .power_up = power_up,
        .process = process,
    };
    struct tg_link *old = chip;

    chip = tg_chip_link(tg_chip_new(&kind, TG_PROTOCOL_T1,
                                    (struct tg_random){ fill_as_told, next_random },
                                    old ? tg_chip_memory(tg_chip_of(old)).data : NULL));
    tg_link_close(old);
}

/* An MF that anyone may add to, whose master key leads to state 5. */
static int make_chip(void **state)
{
    (void)state;
    restart();
    assert_sw(TG_SW_NO_FILE, "80E00001 07 28 0004 F0F0 FFFF");
    assert_done("80E03F00 0D 38 FFFF F0F0" FF8);
    assert_done("80E00000 07 3F 0060 01 F0 FFFF");
    assert_done("80D40100 0D 39 F0 F5 05 33" FF8);
    restart();
    return 0;
}

static int free_chip(void **state)
{
    (void)state;
    tg_link_close(chip);
    chip = NULL;
    return 0;
}

static void challenge(const char *value)
{
    memset(next_random, 0, sizeof next_random);
    memcpy(next_random, hex("%s", value).data, 4);
    assert_done("00840000 04");
}

static uint16_t authenticate(uint8_t id, const char *key)
{
    uint8_t cryptogram[TG_DES_BLOCK];

    challenge(CHALLENGE);
    tg_des_ecb(TG_ENCRYPT, hex("%s", key), TG_SPAN(next_random), cryptogram);
    return ask(chip, "008200%02X 08 %s", id, hex_of(TG_SPAN(cryptogram))).sw;
}

static const char *secured(const char *plain, uint8_t protection, const char *key)
{
    struct tg_apdu apdu;

    challenge(CHALLENGE);
    assert_true(tg_apdu_parse(hex("%s", plain), &apdu));
    struct tg_command command =
        tg_timecos_protect(NULL, &apdu, protection, hex("%s", key), next_random);

    return hex_of(tg_command_bytes(&command));
}

static void enter_new_directory(unsigned id)
{
    assert_done("80E0%04X 0D 38 %04X F1F1 FFFFFF A00000%04X", id, 0x200U >> (id & 3), id);
    assert_done("00A40000 02 %04X", id);
    assert_done("80E00000 07 3F 0040 95 F0 FFFF");
}

TEST(access_rights_follow_the_manuals_walk_through)
{
    enter_new_directory(0x3F01);
    assert_done("80D40100 07 3A F0 EF 01 33 1234");
    assert_done("80D40101 15 39 11 EF 02 33" KEY_A);
    assert_done("80E00005 07 28 0002 F1F2 FFFF");
    restart();

    assert_read("00A40400 05 A000003F01 00", "6F07 8405 A000003F01");
    assert_sw(TG_SW_SECURITY, "00B08500 02");
    assert_int_equal(authenticate(1, KEY_A), TG_SW_SECURITY);
    assert_done("00200000 02 1234");
    assert_read("00B08500 02", "0000");
    assert_sw(TG_SW_SECURITY, "00D68500 02 AABB");
    assert_int_equal(authenticate(1, KEY_A), TG_SW_OK);
    assert_done("00D68500 02 AABB");
    assert_read("00B08500 02", "AABB");

    assert_sw(0x63C2, "00200000 02 9999");
    assert_sw(TG_SW_SECURITY, "00B08500 02");
}

TEST(rights_are_ranges_or_look_at_the_mf)
{
    static const struct {
        uint8_t right;
        bool in_mf, in_df; /* with 5 in the MF and 0 in the DF */
    } cases[] = {
        { 0xF0, true, true },   { 0x53, true, false },  { 0x55, true, false },
        { 0x43, false, false }, { 0xF6, false, false }, { 0x05, true, true },
        { 0x06, false, false }, { 0xEF, false, false },
    };

    for (int in_df = 0; in_df <= 1; in_df++) {
        if (in_df)
            enter_new_directory(0x3F01);
        for (size_t i = 0; i < TG_COUNT(cases); i++)
            assert_done("80E000%02zX 07 28 0001 %02X F0 FFFF", i + 1, cases[i].right);
        assert_done("00A40000 02 3F00");
        assert_int_equal(authenticate(0, FF8), TG_SW_OK);
        assert_done("00A40000 02 3F0%d", in_df);
        for (size_t i = 0; i < TG_COUNT(cases); i++)
            assert_sw((in_df ? cases[i].in_df : cases[i].in_mf) ? TG_SW_OK : TG_SW_SECURITY,
                      "00B0%02zX00 01", 0x81 + i);
    }
}

TEST(new_directory_is_free_until_it_is_left)
{
    enter_new_directory(0x3F01);
    assert_done("80E00001 07 28 0001 EFEF FFFF");
    assert_done("00D68100 01 AA");
    assert_done("00A40000 02 3F00");
    assert_done("00A40000 02 3F01");
    assert_sw(TG_SW_SECURITY, "80E00002 07 28 0001 F0F0 FFFF");
    assert_sw(TG_SW_SECURITY, "00D68100 01 AA");
}

TEST(create_file_refuses_what_cannot_be)
{
    assert_sw(TG_SW_WRONG_P1P2, "80E03F00 0D 38 FFFF F0F0" FF8);
    assert_sw(TG_SW_WRONG_LENGTH, "80E00001 08 28 0001 F0F0 FFFF 00");
    assert_sw(TG_SW_WRONG_DATA, "80E00001 07 2A 0104 F0F0 FFFF");
    assert_sw(TG_SW_WRONG_DATA, "80E00001 07 2E 02B3 F0F0 FFFF");
    assert_sw(TG_SW_WRONG_DATA, "80E00001 07 3F 0010 01F0 FFFF");
    assert_sw(TG_SW_WRONG_P1P2, "80E00000 07 3F 0010 01F0 FFFF");
    assert_sw(TG_SW_NO_SPACE, "80E00001 07 28 0400 F0F0 FFFF");
    assert_done("80E00001 07 28 0001 F0F0 FFFF");
    assert_sw(TG_SW_WRONG_P1P2, "80E00001 07 28 0001 F0F0 FFFF");

    assert_done("80E03F09 0D 38 0010 F0F0 FFFFFF A000003F09");
    assert_done("00A40000 02 3F09");
    assert_sw(TG_SW_CONDITIONS, "80E00001 07 28 0001 F0F0 FFFF");
    assert_sw(TG_SW_NO_SPACE, "80E00000 07 3F 0011 01F0 FFFF");

    assert_done("00A40000");
    enter_new_directory(0x3F01);
    enter_new_directory(0x3F02);
    assert_sw(TG_SW_WRONG_DATA, "80E03F03 0D 38 0010 F0F0 FFFFFF A000003F03");
    assert_sw(TG_SW_NO_FILE, "00A40000 02 3F09");
    assert_done("00A40000 02 3F01");
    assert_sw(TG_SW_NO_FILE, "00A40000 02 0001");
    assert_done("00A40000 02 3F09");
}

TEST(binary_file_keeps_to_its_bounds)
{
    assert_sw(TG_SW_NO_CURRENT_EF, "00B00000 01");
    assert_done("80E00000 0C 1234 00 EE 28 0104 07 FF F0F0 00");
    assert_done("00A40000 02 1234");
    assert_done("00D60101 02 AABB");
    assert_sw(TG_SW_WRONG_LENGTH, "00D60103 02 1122");
    assert_sw(TG_SW_WRONG_OFFSET, "00B00104 01");
    assert_sw(TG_SW_WRONG_FILE_TYPE, "00B2013C 00");
    restart();
    assert_read("00B087FF 00", "EE EE AABB EE");
    assert_read("00B00102 09", "BB EE");
}

TEST(fixed_records_fill_their_places)
{
    assert_done("80E00001 07 2A 0202 F0F0 FFFF");
    assert_sw(TG_SW_NO_RECORD, "00B2010C 00");
    assert_sw(TG_SW_WRONG_LENGTH, "00E20008 01 11");
    assert_done("00E20008 02 1111");
    assert_done("00DC020C 02 2222");
    assert_sw(TG_SW_NO_SPACE, "00E20008 02 3333");
    assert_sw(TG_SW_NO_RECORD, "00DC030C 02 3333");
    assert_read("00B2010C 00", "1111");
    assert_read("00B20204 02", "2222");
}

TEST(variable_records_keep_their_sizes)
{
    assert_done("80E00001 07 2C 0007 F0F0 FFFF");
    assert_done("00E20008 01 11");
    assert_done("00E20008 03 222222");
    assert_sw(TG_SW_NO_SPACE, "00E20008 01 33");
    assert_sw(TG_SW_WRONG_LENGTH, "00DC010C 02 4444");
    assert_done("00DC010C 01 44");
    assert_read("00B2010C 00", "44");
    assert_read("00B2020C 00", "222222");
}

TEST(cyclic_file_drops_its_oldest)
{
    assert_done("80E00001 07 2E 0202 F0F0 FFFF");
    for (int i = 1; i <= 3; i++)
        assert_done("00E20008 02 000%d", i);
    assert_read("00B2010C 00", "0003");
    assert_read("00B2020C 00", "0002");
    assert_sw(TG_SW_NO_RECORD, "00B2030C 00");
}

TEST(key_blocks_across_restarts_and_keeps_its_tries_when_replaced)
{
    assert_done("80D40101 15 39 F0 F0 01 22" KEY_A);
    assert_sw(TG_SW_WRONG_P1P2, "80D40101 15 39 F0 F0 01 22" KEY_B);
    assert_int_equal(authenticate(1, KEY_B), 0x63C1);
    assert_sw(TG_SW_WRONG_LENGTH, "80D43901 08" FF8);
    assert_done("80D43901 10" KEY_B);
    restart();
    assert_int_equal(authenticate(1, KEY_A), 0x63C0);
    assert_int_equal(authenticate(1, KEY_B), TG_SW_BLOCKED);
    assert_sw(TG_SW_BLOCKED, "80D43901 10" KEY_A);

    assert_sw(TG_SW_NO_RECORD, "80D43902 10" KEY_A);
    assert_int_equal(authenticate(2, KEY_A), TG_TIMECOS_SW_NO_KEY);
    assert_done("80D40102 15 36 F0 F0 FF 33" KEY_A);
    assert_int_equal(authenticate(2, KEY_A), TG_SW_WRONG_FILE_TYPE);
    assert_done("80D40103 15 36 F0 F0 FF 33" KEY_A);
    assert_sw(TG_SW_NO_SPACE, "80D40104 15 39 F0 F0 FF 33" KEY_A);
}

/* Its header ends in version and algorithm, and algorithm 00 looks like no tries left. */
TEST(key_that_counts_no_tries_is_replaced_with_its_version_and_algorithm)
{
    uint8_t memory[MEMORY_SIZE];
    struct tg_timecos_key key;

    assert_done("80D40101 15 3E F0 F0 01 00" KEY_A);
    assert_done("80D43E01 10" KEY_A);
    assert_done("80D43E01 15 3E F0 F0 02 01" KEY_B);
    memcpy(memory, tg_chip_memory(tg_chip_of(chip)).data, sizeof memory);
    assert_int_equal(tg_timecos_find_key(TG_FS(memory), TG_FS_MF, TG_TIMECOS_PURCHASE_KEY, 1, &key),
                     TG_SW_OK);
    assert_bytes(key.value, KEY_B);
    assert_int_equal(key.header.next_state, 0x02);
    assert_int_equal(key.header.tries, 0x01);
}

TEST(directory_can_use_a_key_of_the_mf_but_not_change_it)
{
    enter_new_directory(0x3F01);
    assert_done("80D40100 01 39");
    assert_int_equal(authenticate(0, FF8), TG_SW_OK);
    assert_sw(TG_SW_NO_RECORD, "80D43900 08 0000000000000000");
    assert_done("00A40000 02 3F00");
    assert_sw(TG_SW_SECURITY, "80D43900 08 0000000000000000");
}

/* The worked examples on enciphered key loading in the docs of github.com/klks/fmcos-python. */
TEST(secure_write_key_takes_published_commands)
{
    challenge("4C45BAB9");
    assert_sw(TG_TIMECOS_SW_BAD_MAC, "84D40102 14 7C87BC23140021B3AFEA67E6359DDCFE D7C943F7");
    assert_sw(TG_SW_CONDITIONS, "84D40102 14 7C87BC23140021B3AFEA67E6359DDCFE D7C943F6");
    challenge("4C45BAB9");
    assert_done("84D40102 14 7C87BC23140021B3AFEA67E6359DDCFE D7C943F6");
    assert_int_equal(authenticate(2, "1122334455667788"), TG_SW_OK);
    assert_sw(TG_SW_MAC_MISSING, "80D43902 08" FF8);
    challenge("C0B3549C");
    assert_done("84D4F902 14 7E65DE142F66CA41AFEA67E6359DDCFE 012EF5F5");
    assert_done("80D43902 08" FF8);
}

/* The worked example on loading a PSAM, from the same place. */
TEST(two_key_mac_matches_a_published_command)
{
    struct tg_apdu apdu;

    assert_true(tg_apdu_parse(hex("80D40000 13 220000" KEY_A), &apdu));
    struct tg_command command = tg_timecos_protect(NULL, &apdu, TG_TIMECOS_PROTECTION, hex(KEY_A),
                                                   hex("5D72B3FD 00000000").data);

    assert_bytes(tg_command_bytes(&command),
                 "84D400001CDCC0BB5793ABFCA2CA8C1624822F6E01A86A0B5CBED191DD8A9D4ADB");
}

TEST(mac_file_is_written_only_under_its_key)
{
    assert_done("80D40100 15 36 F0 F0 FF 33" KEY_A);
    assert_done("80D40101 15 36 F0 F0 FF 22" KEY_B);
    assert_done("80E00001 07 A8 0002 F0F0 FFFE");
    assert_sw(TG_SW_MAC_MISSING, "00D68100 02 AABB");
    assert_done("%s", secured("00D68100 02 AABB", TG_TIMECOS_WITH_MAC, KEY_B));
    for (int i = 0; i < 2; i++)
        assert_sw(TG_SW_MAC_WRONG, "%s", secured("00D68100 01 00", TG_TIMECOS_WITH_MAC, KEY_A));
    assert_sw(TG_SW_BLOCKED, "%s", secured("00D68100 01 00", TG_TIMECOS_WITH_MAC, KEY_B));
    assert_read("00B08100 00", "AABB");
}

TEST(enciphered_file_never_travels_in_clear)
{
    uint8_t expected[TG_DATA_MAX];
    uint8_t mac[TG_TIMECOS_MAC_SIZE];
    struct tg_writer out = TG_WRITER(expected);

    assert_done("80D40100 15 36 F0 F0 FF 33" KEY_A);
    assert_done("80E00000 0C 0001 00 00 EA 0202 01 EF F0F0 00");
    assert_done("%s", secured("00E20008 02 AABB", TG_TIMECOS_PROTECTION, KEY_A));
    assert_sw(TG_SW_MAC_MISSING, "00B2010C 00");
    assert_done("%s", secured("00B2010C 00", TG_TIMECOS_WITH_MAC, KEY_A));
    tg_timecos_encipher(&out, hex(KEY_A), hex("AABB"));
    tg_timecos_mac(hex(KEY_A), next_random, tg_written(&out), mac);
    tg_put_span(&out, TG_SPAN(mac));
    assert_string_equal(hex_of(tg_answer_data(&last)), hex_of(tg_written(&out)));
}

#define chip_test(name) cmocka_unit_test_setup_teardown(name, make_chip, free_chip)

int main(void)
{
    const struct CMUnitTest tests[] = {
        chip_test(access_rights_follow_the_manuals_walk_through),
        chip_test(rights_are_ranges_or_look_at_the_mf),
        chip_test(new_directory_is_free_until_it_is_left),
        chip_test(create_file_refuses_what_cannot_be),
        chip_test(binary_file_keeps_to_its_bounds),
        chip_test(fixed_records_fill_their_places),
        chip_test(variable_records_keep_their_sizes),
        chip_test(cyclic_file_drops_its_oldest),
        chip_test(key_blocks_across_restarts_and_keeps_its_tries_when_replaced),
        chip_test(key_that_counts_no_tries_is_replaced_with_its_version_and_algorithm),
        chip_test(directory_can_use_a_key_of_the_mf_but_not_change_it),
        chip_test(secure_write_key_takes_published_commands),
        chip_test(two_key_mac_matches_a_published_command),
        chip_test(mac_file_is_written_only_under_its_key),
        chip_test(enciphered_file_never_travels_in_clear),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
