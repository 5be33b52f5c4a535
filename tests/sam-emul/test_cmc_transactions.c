/* The CMC SAM during a tap. */
#include <string.h>

#include "chipos/chip.h"
#include "tests/support/cmc_bench.h"

#define ZEROS8 "0000000000000000"

static void log_in(struct bench *bench)
{
    assert_int_equal(bench_verify_pin(bench, 1, BENCH_PIN1), TG_SW_OK);
    assert_int_equal(bench_read_purse(bench, BENCH_DEBIT), TG_SW_OK);
}

static void start(struct bench *bench, enum tg_protocol protocol)
{
    bench_issue(bench, protocol, CMC_SAM_COMBO, CMC_STATE_USAGE);
    log_in(bench);
}

/* `setting` is a command for the end of PERSO. No restart follows. */
static void start_with(struct bench *bench, const char *setting)
{
    bench_issue(bench, TG_PROTOCOL_T1, CMC_SAM_COMBO, CMC_STATE_PERSO);
    assert_int_equal(bench_open_channel(bench), TG_SW_OK);
    assert_sw(bench, TG_SW_OK, "%s", setting);
    assert_sw(bench, TG_SW_OK, "80680100 01 03");
    log_in(bench);
}

static void debit(struct bench *bench, int32_t amount)
{
    assert_int_equal(bench_compute_debit(bench, 0, BENCH_DEBIT, amount), TG_SW_OK);
    assert_sw(bench, TG_SW_OK, "805D0000 18 %s", bench_card_pays(bench));
}

static void credit(struct bench *bench, int32_t amount)
{
    assert_int_equal(bench_compute_credit(bench, CMC_TYPE_TOP_UP, amount), TG_SW_OK);
    assert_sw(bench, TG_SW_OK, "805A0000 18 %s", bench_card_pays(bench));
}

TEST(one_pin_serves_many_taps_in_either_protocol)
{
    static const enum tg_protocol protocols[] = { TG_PROTOCOL_T1, TG_PROTOCOL_T0 };
    static const int32_t amounts[] = { -150, 0, 50, -BENCH_LIMIT };
    struct bench bench;

    for (size_t p = 0; p < TG_COUNT(protocols); p++) {
        start(&bench, protocols[p]);
        for (size_t i = 0; i < TG_COUNT(amounts); i++) {
            assert_int_equal(bench_read_purse(&bench, BENCH_DEBIT), TG_SW_OK);
            credit(&bench, 200);
            debit(&bench, amounts[i]);
        }
        assert_int_equal(bench.purse.balance, 200);
        bench_close(&bench);
    }
}

TEST(dropped_tap_is_started_again_without_the_pin)
{
    struct bench bench;

    start(&bench, TG_PROTOCOL_T0);
    assert_sw(&bench, TG_SW_OK, "00840000 08");
    assert_int_equal(bench_read_purse(&bench, BENCH_DEBIT), TG_SW_OK);
    assert_int_equal(bench_compute_debit(&bench, 0, BENCH_DEBIT, -100), TG_SW_OK);
    bench_card_pays(&bench);
    assert_int_equal(bench_read_purse(&bench, BENCH_DEBIT), TG_SW_OK);
    debit(&bench, 0);
    assert_int_equal(bench.purse.balance, 400);
    bench_close(&bench);
}

TEST(auto_top_up_adds_the_purses_amount)
{
    struct bench bench;

    start(&bench, TG_PROTOCOL_T1);
    assert_int_equal(bench_compute_debit(&bench, 1, BENCH_AUTOLOAD, -600), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK, "805D0100 18 %s", bench_card_pays(&bench));
    assert_int_equal(bench.purse.balance, 1900);

    assert_int_equal(bench_compute_debit(&bench, 1, BENCH_AUTOLOAD, -600), TG_SW_OK);
    assert_sw(&bench, TG_SW_SECURITY, "805D0000 18 %s", bench_card_pays(&bench));
    bench_close(&bench);
}

TEST(modify_purse_moves_no_money)
{
    struct bench bench;

    start(&bench, TG_PROTOCOL_T1);
    assert_int_equal(bench_compute_credit(&bench, CMC_TYPE_MODIFY, 2), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK, "805A0100 18 %s", bench_card_pays(&bench));
    debit(&bench, -500);
    bench_close(&bench);
}

TEST(limit_holds_the_magnitude)
{
    struct bench bench;

    start(&bench, TG_PROTOCOL_T1);
    assert_int_equal(bench_compute_debit(&bench, 0, BENCH_DEBIT, -1001), TG_SW_WRONG_DATA);
    log_in(&bench);
    assert_int_equal(bench_compute_debit(&bench, 0, BENCH_DEBIT, 1001), TG_SW_WRONG_DATA);
    log_in(&bench);
    assert_int_equal(bench_compute_credit(&bench, CMC_TYPE_TOP_UP, 1001), TG_SW_WRONG_DATA);
    log_in(&bench);
    assert_int_equal(bench_compute_debit(&bench, 0, BENCH_SIGNING, -1), TG_SW_WRONG_DATA);
    log_in(&bench);
    credit(&bench, BENCH_LIMIT);
    bench_close(&bench);
}

TEST(refusal_forgets_the_pin)
{
    struct bench bench;

    start(&bench, TG_PROTOCOL_T1);
    assert_sw(&bench, TG_SW_WRONG_P1P2, "806A0100 00");
    assert_int_equal(bench_read_purse(&bench, BENCH_DEBIT), TG_SW_CONDITIONS);
    assert_int_equal(bench_verify_pin(&bench, 2, BENCH_PIN2), TG_SW_OK);
    assert_int_equal(bench_read_purse(&bench, BENCH_DEBIT), TG_SW_CONDITIONS);
    bench_close(&bench);
}

static const char *garbled(struct tg_span bytes, size_t at)
{
    uint8_t copy[TG_DATA_MAX];

    memcpy(copy, bytes.data, bytes.size);
    copy[at] ^= 0x02;
    return hex_of(tg_span_of(copy, bytes.size));
}

TEST(forged_card_is_refused_and_costs_no_try)
{
    static uint8_t before[16384];
    struct bench bench;

    start(&bench, TG_PROTOCOL_T1);
    struct tg_span memory = tg_chip_memory(tg_chip_of(bench.link));

    assert_in_range(memory.size, 1, sizeof before);
    memcpy(before, memory.data, memory.size);
    for (size_t at = 0; at < 123; at++) {
        struct tg_span data = bench_purse_data(&bench, BENCH_DEBIT);

        assert_int_not_equal(bench_send(&bench, "80561502 7B %s", garbled(data, at)), TG_SW_OK);
        log_in(&bench);
    }
    for (size_t at = 0; at < CMC_RECEIPT_SIZE; at++) {
        assert_int_equal(bench_compute_debit(&bench, 0, BENCH_DEBIT, -1), TG_SW_OK);
        assert_sw(&bench, TG_SW_SECURITY, "805D0000 18 %s",
                  garbled(hex("%s", bench_card_pays(&bench)), at));
        log_in(&bench);
    }
    assert_memory_equal(before, memory.data, memory.size);
    bench_close(&bench);
}

TEST(challenge_and_receipt_serve_once)
{
    struct bench bench;

    start(&bench, TG_PROTOCOL_T1);
    struct tg_span data = bench_purse_data(&bench, BENCH_DEBIT);

    assert_sw(&bench, TG_SW_OK, "80561502 7B %s", hex_of(data));
    assert_sw(&bench, TG_SW_CONDITIONS, "80561502 7B %s", hex_of(data));

    log_in(&bench);
    assert_int_equal(bench_compute_debit(&bench, 0, BENCH_DEBIT, 0), TG_SW_OK);
    const char *receipt = bench_card_pays(&bench);

    assert_sw(&bench, TG_SW_OK, "805D0000 18 %s", receipt);
    assert_sw(&bench, TG_SW_CONDITIONS, "805D0000 18 %s", receipt);
    bench_close(&bench);
}

TEST(compute_debit_checks_in_the_manuals_order)
{
    /* Each step mends the first fault of the one before. */
    static const struct {
        const char *header, *keys, *amount;
        bool challenge;
        uint16_t sw;
    } steps[] = {
        { "805B0200", "1709 1709", "FF0000", false, TG_SW_WRONG_P1P2 },
        { "805B0000", "1709 1709", "FF0000", false, TG_SW_CONDITIONS },
        { "805B0000", "1709 1709", "FF0000", true, TG_SW_NO_FILE },
        { "805B0000", "1509 1709", "FF0000", true, TG_SW_WRONG_DATA },
        { "805B0000", "1504 1709", "FF0000", true, TG_SW_CONDITIONS },
        { "805B0000", "1502 1709", "FF0000", true, TG_SW_WRONG_DATA },
        { "805B0000", "1502 1709", "FFFFFF", true, TG_SW_NO_FILE },
        { "805B0000", "1502 1509", "FFFFFF", true, TG_SW_WRONG_DATA },
        { "805B0000", "1502 1502", "FFFFFF", true, TG_SW_CONDITIONS },
        { "805B0100", "1502 1503", "FFFFFF", true, TG_SW_CONDITIONS },
        { "805B0000", "1502 1503", "FFFFFF", true, TG_SW_OK },
    };
    struct bench bench;

    start(&bench, TG_PROTOCOL_T1);
    for (size_t i = 0; i < TG_COUNT(steps); i++) {
        log_in(&bench);
        if (steps[i].challenge)
            assert_sw(&bench, TG_SW_OK, "00840000 08");
        assert_sw(&bench, steps[i].sw,
                  "%s 26 %s 1502 00000007 00 03 1503 31 %s 00000000" ZEROS8 ZEROS8 "2A",
                  steps[i].header, steps[i].keys, steps[i].amount);
    }
    bench_close(&bench);
}

TEST(compute_needs_a_verified_purse)
{
    struct bench bench;

    bench_issue(&bench, TG_PROTOCOL_T1, CMC_SAM_COMBO, CMC_STATE_USAGE);
    assert_int_equal(bench_verify_pin(&bench, 1, BENCH_PIN1), TG_SW_OK);
    assert_int_equal(bench_compute_debit(&bench, 0, BENCH_DEBIT, 0), TG_SW_CONDITIONS);
    assert_int_equal(bench_verify_pin(&bench, 1, BENCH_PIN1), TG_SW_OK);
    assert_int_equal(bench_compute_credit(&bench, CMC_TYPE_TOP_UP, 0), TG_SW_CONDITIONS);
    assert_int_equal(bench_verify_pin(&bench, 1, BENCH_PIN1), TG_SW_OK);
    assert_sw(&bench, TG_SW_CONDITIONS, "808C0500 01 AA 00");
    bench_close(&bench);
}

TEST(misused_key_blocks_across_restarts_until_unlocked)
{
    struct bench bench;

    start(&bench, TG_PROTOCOL_T1);
    for (int i = 0; i < 3; i++) {
        assert_int_equal(bench_read_purse(&bench, BENCH_CREDIT1), TG_SW_CONDITIONS);
        bench_restart(&bench);
        log_in(&bench);
    }
    assert_int_equal(bench_compute_credit(&bench, CMC_TYPE_TOP_UP, 1), TG_SW_BLOCKED);
    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK, "80640100 02 1504");
    log_in(&bench);
    credit(&bench, 1);
    bench_close(&bench);
}

TEST(locked_key_is_refused_until_unlocked)
{
    struct bench bench;

    start(&bench, TG_PROTOCOL_T1);
    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK, "80640000 02 1503");
    assert_sw(&bench, TG_SW_CONDITIONS, "80640000 02 1503");
    bench_restart(&bench);
    log_in(&bench);
    assert_int_equal(bench_compute_debit(&bench, 0, BENCH_DEBIT, -1), TG_SW_CONDITIONS);
    assert_int_equal(bench_open_channel(&bench), TG_SW_OK);
    assert_sw(&bench, TG_SW_OK, "80640100 02 1503");
    assert_sw(&bench, TG_SW_CONDITIONS, "80640100 02 1503");
    log_in(&bench);
    debit(&bench, -1);
    bench_close(&bench);
}

TEST(last_use_still_gets_its_receipt_verified)
{
    struct bench bench;

    start_with(&bench, "806C0000 04 00000002");
    debit(&bench, -1); /* before the next power-up, so not counted */
    bench_restart(&bench);
    log_in(&bench);
    assert_int_equal(bench_compute_debit(&bench, 0, BENCH_DEBIT, -1001), TG_SW_WRONG_DATA);
    log_in(&bench);
    credit(&bench, 1);
    bench_restart(&bench);
    assert_sw(&bench, TG_SW_OK, "806A0000 00");
    assert_string_equal(bench_data(&bench), "0600000001");
    log_in(&bench);
    debit(&bench, -1);
    assert_int_equal(bench_compute_debit(&bench, 0, BENCH_DEBIT, -1), TG_SW_CONDITIONS);
    bench_restart(&bench);
    assert_sw(&bench, TG_SW_BLOCKED, "806A0000 00");
    bench_close(&bench);
}

TEST(bound_sam_serves_only_its_terminal)
{
    struct bench bench;

    start_with(&bench, "806C0100 04 00000008");
    debit(&bench, -1); /* before the next power-up, so not yet bound */
    bench_restart(&bench);
    log_in(&bench);
    assert_int_equal(bench_compute_debit(&bench, 0, BENCH_DEBIT, -1), TG_SW_CONDITIONS);
    log_in(&bench);
    assert_int_equal(bench_compute_credit(&bench, CMC_TYPE_TOP_UP, 1), TG_SW_CONDITIONS);
    bench.trp = 8;
    log_in(&bench);
    debit(&bench, -1);
    bench_close(&bench);
}

TEST(atomic_update_is_a_whole_card_command)
{
    uint8_t mac[2 * CMC_MAC_SIZE];
    struct bench bench;

    start(&bench, TG_PROTOCOL_T0);
    cmc_update_mac(&bench.read_key, 5, 9, hex("AABBCC"), mac);
    assert_sw(&bench, TG_SW_OK, "808C0509 03 AABBCC 00");
    assert_string_equal(bench_data(&bench),
                        hex_of(hex("90400509 07 AABBCC %s 04", hex_of(tg_span_of(mac, 4)))));
    assert_sw(&bench, TG_SW_OK, "808E0000 04 %s", hex_of(tg_span_of(&mac[4], 4)));
    assert_sw(&bench, TG_SW_CONDITIONS, "808E0000 04 %s", hex_of(tg_span_of(&mac[4], 4)));

    log_in(&bench);
    assert_sw(&bench, TG_SW_OK, "808C0509 03 AABBCC 00");
    assert_sw(&bench, TG_SW_SECURITY, "808E0000 04 %s", hex_of(tg_span_of(&mac[4], 4)));
    bench_close(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_pin_serves_many_taps_in_either_protocol),
        cmocka_unit_test(dropped_tap_is_started_again_without_the_pin),
        cmocka_unit_test(auto_top_up_adds_the_purses_amount),
        cmocka_unit_test(modify_purse_moves_no_money),
        cmocka_unit_test(limit_holds_the_magnitude),
        cmocka_unit_test(refusal_forgets_the_pin),
        cmocka_unit_test(forged_card_is_refused_and_costs_no_try),
        cmocka_unit_test(challenge_and_receipt_serve_once),
        cmocka_unit_test(compute_debit_checks_in_the_manuals_order),
        cmocka_unit_test(compute_needs_a_verified_purse),
        cmocka_unit_test(misused_key_blocks_across_restarts_until_unlocked),
        cmocka_unit_test(locked_key_is_refused_until_unlocked),
        cmocka_unit_test(last_use_still_gets_its_receipt_verified),
        cmocka_unit_test(bound_sam_serves_only_its_terminal),
        cmocka_unit_test(atomic_update_is_a_whole_card_command),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
