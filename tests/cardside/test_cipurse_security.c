/* The CIPURSE card's rights, keys, secure messaging and transactions. */
#include <string.h>

#include "cardside/cipurse/card.h"
#include "core/crypto.h"
#include "tests/support/cipurse_host.h"

#define says(command, expected) assert_answer(&host, command, expected)
#define authenticate(key) assert_int_equal(host_authenticate(&host, (key), (key)), TG_SW_OK)

#define BALANCE "8034010C 04"
#define DEBIT "8030010C 04 00000001"
#define CREDIT "8032010C 04 00000001"
#define APPEND "00E20010 02 ABCD"
#define PERFORM "807E0000"
/* With its KVV, as in the Proxmark3's doc/cipurse.md. */
#define NEW_KEY "00 10 09 73737373737373737373737373737373 5FD67B"

enum {
    DEBIT_KEY = 1,
    CREDIT_KEY,
    ADMIN_KEY
};

static struct cipurse_host host;

static void select_purse(void)
{
    host_reset(&host);
    says("00A4000C 02 4000", "9000");
}

/* A purse of 100 in file 1 and a log in file 2, with transactions, and file 3 without. */
static int set_up(void **state)
{
    const uint16_t smr =
        CIPURSE_SMR(CIPURSE_RULE_MAC, CIPURSE_RULE_MAC, CIPURSE_RULE_PLAIN, CIPURSE_RULE_MAC);
    const uint8_t spends = CIPURSE_EF_READ | CIPURSE_EF_DECREASE;
    const struct cipurse_rights rights = { 3, smr, { 0, spends, CIPURSE_EF_INCREASE, 0xFF } };
    const struct cipurse_rights secret = { 3, CIPURSE_SMR(CIPURSE_RULE_ENC, 0, 0, 0), { 0, 3 } };
    struct cipurse_adf adf =
        sample_adf(0x4000, (struct cipurse_rights){ 3, smr, { 0, 2, 2, 0xFF } });
    const struct cipurse_ef efs[] = {
        { CIPURSE_FD_VALUE_CTM, 1, 1, CIPURSE_RECORDS(1, 12), rights },
        { CIPURSE_FD_CYCLIC_CTM, 2, 2, CIPURSE_RECORDS(2, 2), rights },
        { CIPURSE_FD_BINARY, 3, 3, 300, secret },
    };

    (void)state;
    host_open(&host, &cipurse_card_kind);
    assert_int_equal(host_create_adf(&host, &adf), TG_SW_OK);
    authenticate(ADMIN_KEY);
    for (size_t i = 0; i < TG_COUNT(efs); i++)
        assert_int_equal(host_create_ef(&host, efs[i]), TG_SW_OK);
    says("00DC010C 0C 00000064 000003E8 00000000", "9000");
    says(PERFORM, "9000");
    select_purse();
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    host_close(&host);
    return 0;
}

static void assert_untouched(void)
{
    select_purse();
    host.command_mode = host.answer_mode = CIPURSE_SM_MAC;
    authenticate(DEBIT_KEY);
    says(BALANCE, "00000064 9000");
    says("00B20114 00", "6A83");
}

TEST(each_key_has_only_its_own_rights)
{
    static const char *const for_the_admin[] = {
        CREDIT,
        "803C010C 04 00000000",
        "803E010C 04 00000000",
        "00DC010C 0C 000003E8 000003E8 00000000",
        "80CE0000 00",
        "80DE0000 04 00 0000 FF",
        "00E00000 09 920106 01 00 0009 0001",
        "00E40000 02 0002",
        ("80520001 16" NEW_KEY),
        "804E0001 01 00",
        "00040000",
        "00440000",
    };

    says(BALANCE, "6982");
    says(DEBIT, "6982");
    authenticate(DEBIT_KEY);
    says(DEBIT, "9000");
    for (size_t i = 0; i < TG_COUNT(for_the_admin); i++)
        assert_int_equal(host_send(&host, hex("%s", for_the_admin[i])).sw, TG_SW_SECURITY);
    select_purse();
    authenticate(ADMIN_KEY);
    for (size_t i = 0; i < TG_COUNT(for_the_admin); i++)
        assert_int_equal(host_send(&host, hex("%s", for_the_admin[i])).sw, TG_SW_OK);
}

TEST(nobody_without_a_key_can_hide_the_chip_id)
{
    says("00B09E08 01", "FF 9000");
    says("80DE0000 04 00 0000 00", "6982");
}

/* A refusal under SM_PLAIN ends the channel. */
static void start_in_modes(enum cipurse_mode in, enum cipurse_mode out)
{
    select_purse();
    authenticate(DEBIT_KEY);
    host.command_mode = in;
    host.answer_mode = out;
}

TEST(rules_set_the_least_mode_in_each_direction)
{
    for (enum cipurse_mode in = CIPURSE_SM_PLAIN; in <= CIPURSE_SM_ENC; in++) {
        for (enum cipurse_mode out = CIPURSE_SM_PLAIN; out <= CIPURSE_SM_ENC; out++) {
            start_in_modes(in, out);
            assert_int_equal(host_send(&host, hex(BALANCE)).sw == TG_SW_OK,
                             in >= CIPURSE_SM_MAC && out >= CIPURSE_SM_MAC);
            start_in_modes(in, out);
            assert_int_equal(host_send(&host, hex("00B08300 01")).sw == TG_SW_OK,
                             in == CIPURSE_SM_ENC && out == CIPURSE_SM_ENC);
        }
    }
    assert_int_equal(host_send(&host, hex("00B08300 00")).size, 249);
    says("00B08300 FA", "6700");
}

TEST(authentication_needs_the_key_and_a_fresh_challenge)
{
    const char *guess = hex_of(hex("00820001 26 %076d 10", 0));

    assert_int_equal(host_authenticate(&host, 1, 2), CIPURSE_SW_BAD_CRYPTOGRAM);
    assert_int_equal(ask(host.link, "%s", guess).sw, CIPURSE_SW_NO_CHALLENGE);
    assert_int_equal(ask(host.link, "0084000016").sw, TG_SW_OK);
    says("807C0000", "9000");
    assert_int_equal(ask(host.link, "%s", guess).sw, CIPURSE_SW_NO_CHALLENGE);
    assert_int_equal(host_authenticate(&host, 4, 4), CIPURSE_SW_NO_KEY);
    assert_int_equal(host_authenticate(&host, 0, 0), CIPURSE_SW_NO_KEY);
    says("0084000008", "6700");
    says("00820001 01 00 10", "6700");
    says("847E0000 01 00", "6988");
    says("00A40000", "9000");
    assert_int_equal(host_authenticate(&host, 2, 0x73), CIPURSE_SW_KEY_INVALID);
    assert_int_equal(host_authenticate(&host, 1, 0x73), TG_SW_OK);
}

TEST(linked_authentication_adds_a_level_and_plain_replaces_it)
{
    authenticate(DEBIT_KEY);
    says(DEBIT, "9000");
    authenticate(CREDIT_KEY);
    says(BALANCE, "00000063 9000");
    says(CREDIT, "9000");
    says(CREDIT, "9000");
    host.command_mode = CIPURSE_SM_PLAIN;
    authenticate(DEBIT_KEY);
    host.command_mode = CIPURSE_SM_MAC;
    says(CREDIT, "6982");
    says(BALANCE, "00000064 9000");
}

TEST(a_level_does_not_follow_into_another_directory)
{
    authenticate(DEBIT_KEY);
    says("00A4000C 02 0001", "9000");
    says(DEBIT, "9000");
    says("00A4000C 02 4000", "9000");
    struct tg_command frame = host_frame(&host, hex(PERFORM));

    assert_int_equal(ask(host.link, "%s", hex_of(tg_command_bytes(&frame))).sw, 0x6988);
    assert_untouched();
}

TEST(a_transaction_reaches_memory_whole_and_only_when_performed)
{
    static const char *const steps[] = { DEBIT, APPEND, BALANCE };
    uint8_t before[4096];

    memcpy(before, tg_chip_memory(host.chip).data, sizeof before);
    for (size_t cut = 0; cut <= TG_COUNT(steps); cut++) {
        assert_untouched();
        for (size_t i = 0; i < cut; i++)
            assert_int_equal(host_send(&host, hex("%s", steps[i])).sw, TG_SW_OK);
        assert_true(tg_span_equal(tg_chip_memory(host.chip), TG_SPAN(before)));
    }
    says("8030010C 04 00000064", "6985");
    says(PERFORM, "9000");
    select_purse();
    authenticate(DEBIT_KEY);
    says(BALANCE, "00000063 9000");
    says("00B20115 00", "ABCD 9000");
}

TEST(cancelling_spares_a_file_without_transactions)
{
    host.command_mode = host.answer_mode = CIPURSE_SM_ENC;
    authenticate(DEBIT_KEY);
    says(DEBIT, "9000");
    says("00D68300 01 AA", "9000");
    says("807C0000", "9000");
    says(BALANCE, "00000064 9000");
    says(DEBIT, "9000");
    says("00D68301 01 BB", "9000");
    says(PERFORM, "9000");
    says("00B08300 02", "AABB 9000");
}

TEST(a_file_made_anew_in_a_cancelled_transaction_leaves_the_old_one_alone)
{
    host.command_mode = host.answer_mode = CIPURSE_SM_ENC;
    authenticate(ADMIN_KEY);
    says("00E40000 02 0003", "9000");
    says("00E00000 09 920106 01 03 0003 012C", "9000");
    says("00D68300 01 AA", "9000");
    says("807C0000", "9000");
    authenticate(DEBIT_KEY);
    says("00B08300 01", "00 9000");
}

TEST(performing_needs_the_mode_that_the_changes_needed)
{
    authenticate(DEBIT_KEY);
    says(DEBIT, "9000");
    host.command_mode = CIPURSE_SM_PLAIN;
    says(PERFORM, "6982");
    assert_untouched();
}

TEST(performing_needs_its_right)
{
    authenticate(ADMIN_KEY);
    says("80DE0000 04 00 0000 00", "9000");
    says(PERFORM, "9000");
    says(DEBIT, "9000");
    says(PERFORM, "6982");
    assert_untouched();
}

TEST(a_command_outside_the_channel_cancels_the_transaction)
{
    authenticate(DEBIT_KEY);
    says(DEBIT, "9000");
    cipurse_channel_close(&host.channel);
    says(PERFORM, "9000");
    says(BALANCE, "6982");
    assert_untouched();
}

static struct tg_answer send_as_it_is(const struct tg_command *frame)
{
    return ask(host.link, "%s", hex_of(tg_command_bytes(frame)));
}

TEST(a_repeated_frame_ends_the_channel_and_moves_no_money)
{
    authenticate(DEBIT_KEY);
    struct tg_command frame = host_frame(&host, hex(DEBIT));
    struct tg_answer answer = send_as_it_is(&frame);

    assert_int_equal(cipurse_unwrap_answer(&host.channel, 0x44, &answer, &answer), TG_SW_OK);
    assert_string_equal(answer_text(send_as_it_is(&frame)), "6988");
    frame = host_frame(&host, hex(PERFORM));
    assert_string_equal(answer_text(send_as_it_is(&frame)), "6988");
    assert_untouched();
}

TEST(a_changed_frame_ends_the_channel_and_moves_no_money)
{
    for (enum cipurse_mode mode = CIPURSE_SM_MAC; mode <= CIPURSE_SM_ENC; mode++) {
        /* The frame's last byte is the transport's Le, which nothing protects. */
        for (size_t bit = 0, size = 2; bit < 8 * (size - 1); bit += test_stride()) {
            assert_untouched();
            host.command_mode = mode;
            says(DEBIT, "9000");
            struct tg_command frame = host_frame(&host, hex(PERFORM));
            struct tg_command changed = frame;

            size = frame.size;
            changed.bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
            struct tg_answer answer = send_as_it_is(&changed);
            uint8_t smi = cipurse_smi(mode, CIPURSE_SM_MAC, false);

            assert_int_equal(cipurse_unwrap_answer(&host.channel, smi, &answer, &answer), 0x6988);
            /* Nothing guards this one but the channel's being open. */
            assert_string_equal(answer_text(ask(host.link, "847C0000 01 00")), "6988");
            assert_string_equal(answer_text(send_as_it_is(&frame)), "6988");
        }
    }
    assert_untouched();
}

TEST(new_keys_and_rights_count_once_performed)
{
    authenticate(ADMIN_KEY);
    says("80520001 16 00 10 09 73737373737373737373737373737373 5FD67C", "6A80");
    says("80520004 16" NEW_KEY, "6A88");
    says("80520001 16" NEW_KEY, "9000");
    says(BALANCE, "00000064 9000");
    says("80DE0000 04 00 0000 00", "9000");
    says(BALANCE, "00000064 9000");
    authenticate(DEBIT_KEY);
    says(PERFORM, "9000");
    says(BALANCE, "6982");
    select_purse();
    assert_int_equal(host_authenticate(&host, 1, 1), CIPURSE_SW_BAD_CRYPTOGRAM);
    assert_int_equal(host_authenticate(&host, 1, 0x73), TG_SW_OK);
}

TEST(a_key_may_travel_under_another)
{
    struct cipurse_key key = cipurse_key_of(cipurse_delivery_key.data);
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer data = TG_WRITER(bytes);

    tg_aes_ecb(TG_ENCRYPT, hex("02020202020202020202020202020202"), TG_SPAN(key.value), key.value);
    cipurse_put_key_update(&data, &key);
    authenticate(ADMIN_KEY);
    assert_int_equal(host_send_data(&host, CIPURSE_UPDATE_KEY, 3, 1, tg_written(&data)).sw, 0x6A80);
    assert_int_equal(host_send_data(&host, CIPURSE_UPDATE_KEY, 2, 1, tg_written(&data)).sw, 0x9000);
    says("804E0002 01 06", "9000");
    says(PERFORM, "9000");
    assert_int_equal(host_send_data(&host, CIPURSE_UPDATE_KEY, 2, 1, tg_written(&data)).sw, 0x6984);
    assert_int_equal(host_authenticate(&host, 1, 0x73), TG_SW_OK);
}

TEST(keys_can_be_frozen_reserved_and_made_invalid)
{
    authenticate(ADMIN_KEY);
    says("804E0001 01 40", "6A80");
    says("804E0001 01 80", "9000");
    says("804E0002 01 03", "9000");
    says(PERFORM, "9000");
    says("80520001 16" NEW_KEY, "6982");
    says("804E0001 01 02", "6982");
    says("80520002 16" NEW_KEY, "6982");
    says("804E0002 01 02", "6982");
    authenticate(CREDIT_KEY);
    says("80520002 16" NEW_KEY, "9000");
    assert_int_equal(host_authenticate(&host, 1, 1), CIPURSE_SW_KEY_INVALID);
}

TEST(commands_that_carry_keys_are_marked_secret)
{
    static const uint16_t codes[] = { 0x00E0, 0x04E0, 0x8052, 0x8452 };

    for (size_t i = 0; i < TG_COUNT(codes); i++)
        assert_int_equal(tg_instruction_find(&cipurse_card_dictionary, codes[i])->secrecy,
                         TG_SECRET_COMMAND);
}

/* A command that works, with a byte changed about one time in four. */
static struct tg_span random_command(struct tg_random random, uint8_t bytes[TG_COMMAND_MAX])
{
    static const char *const samples[] = {
        BALANCE,
        DEBIT,
        CREDIT,
        APPEND,
        PERFORM,
        "807C0000",
        "803C010C 04 00000001 04",
        "00A4000C 02 4000",
        "00A40400 05 F000004000",
        "00A40000 02 0001",
        "00A40000",
        "00B09D00 00",
        "00B08300 00",
        "00D68300 02 AABB",
        "00B20115 00",
        "00DC0114 02 AABB",
        "80CE0000 00",
        "80DE0000 04 00 0000 FF",
        "00E40000 02 0002",
        "00440000",
        "804E0002 01 02",
        "80520002 16 00 10 09 73737373737373737373737373737373 5FD67B",
        "00E00000 09 920106 16 02 0002 0202",
        "00E00000 15 9200123F00200008000062098407A0000005070100",
        "00E00000 13 920010 38 60 4001 08 08 00 6207 8405F000004001",
    };
    struct tg_span sample = hex("%s", samples[tg_random_below(random, TG_COUNT(samples))]);
    uint32_t place = tg_random_below(random, 3 * (uint32_t)sample.size);

    memcpy(bytes, sample.data, sample.size);
    if (place < sample.size && place != 0 && place != 4)
        tg_random_fill(random, bytes + place, 1);
    return tg_span_of(bytes, sample.size);
}

TEST(a_refused_command_changes_nothing)
{
    uint64_t seed = 7;
    uint8_t before[4096];
    uint8_t bytes[TG_COMMAND_MAX];
    unsigned done = 0;

    authenticate(ADMIN_KEY);
    says("80DE0000 04 00 0000 FF", "9000");
    says("00A4000C 02 0001", "9000");
    says("80DE0000 04 00 0000 FF", "9000");
    says(PERFORM, "9000");
    select_purse();
    for (unsigned i = 0; i < 20000; i += test_stride()) {
        memcpy(before, tg_chip_memory(host.chip).data, sizeof before);
        uint16_t sw = host_send(&host, random_command(tg_random_seeded(&seed), bytes)).sw;

        assert_int_not_equal(sw, TG_SW_NO_DIAGNOSIS);
        assert_int_not_equal(sw, TG_SW_MEMORY_FAILURE);
        assert_true(sw == TG_SW_OK || tg_span_equal(tg_chip_memory(host.chip), TG_SPAN(before)));
        done += sw == TG_SW_OK;
    }
    assert_true(done > 2000 / test_stride());
}

TEST(card_with_damaged_memory_still_answers)
{
    uint64_t seed = 11;
    struct tg_random random = tg_random_seeded(&seed);
    uint8_t memory[4096];
    uint8_t bytes[TG_COMMAND_MAX];

    for (unsigned round = 0; round < 1000; round += test_stride()) {
        memcpy(memory, tg_chip_memory(host.chip).data, sizeof memory);
        /* A zero becomes FF often enough to open the files to all. */
        for (unsigned i = 0; i < 1 + round % 40; i++)
            memory[tg_random_below(random, 1000)] =
                i % 2 ? 0xFF : (uint8_t)tg_random_below(random, 256);
        struct tg_link *link =
            tg_chip_link(tg_chip_new(&cipurse_card_kind, TG_PROTOCOL_T1, random, memory));

        for (unsigned i = 0; i < 30; i++)
            assert_int_not_equal(ask(link, "%s", hex_of(random_command(random, bytes))).sw,
                                 TG_SW_NO_DIAGNOSIS);
        tg_link_close(link);
    }
}

#define WITH_CARD(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_CARD(each_key_has_only_its_own_rights),
        WITH_CARD(nobody_without_a_key_can_hide_the_chip_id),
        WITH_CARD(rules_set_the_least_mode_in_each_direction),
        WITH_CARD(authentication_needs_the_key_and_a_fresh_challenge),
        WITH_CARD(linked_authentication_adds_a_level_and_plain_replaces_it),
        WITH_CARD(a_level_does_not_follow_into_another_directory),
        WITH_CARD(a_transaction_reaches_memory_whole_and_only_when_performed),
        WITH_CARD(cancelling_spares_a_file_without_transactions),
        WITH_CARD(a_file_made_anew_in_a_cancelled_transaction_leaves_the_old_one_alone),
        WITH_CARD(performing_needs_the_mode_that_the_changes_needed),
        WITH_CARD(performing_needs_its_right),
        WITH_CARD(a_command_outside_the_channel_cancels_the_transaction),
        WITH_CARD(a_repeated_frame_ends_the_channel_and_moves_no_money),
        WITH_CARD(a_changed_frame_ends_the_channel_and_moves_no_money),
        WITH_CARD(new_keys_and_rights_count_once_performed),
        WITH_CARD(a_key_may_travel_under_another),
        WITH_CARD(keys_can_be_frozen_reserved_and_made_invalid),
        WITH_CARD(commands_that_carry_keys_are_marked_secret),
        WITH_CARD(a_refused_command_changes_nothing),
        WITH_CARD(card_with_damaged_memory_still_answers),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
