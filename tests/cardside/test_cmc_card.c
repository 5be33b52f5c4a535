/* The CMC card's rules, against raw commands. Every test runs under T=1 and under T=0. */
#include <stdlib.h>
#include <string.h>

#include "cardside/cmc/card.h"
#include "core/calendar.h"
#include "core/scheme/cmc_perso.h"
#include "tests/support/cmc_till.h"

static struct cmc_till till_with(struct any_site *site, int32_t balance, int64_t autoload)
{
    struct cmc_till till =
        cmc_till_of(site, any_site_card_numbered(site, "1000000000000001", autoload));

    if (balance > 0)
        assert_int_equal(cmc_till_credit(&till, balance), 0x9000);
    return till;
}

static uint16_t debit(struct cmc_till *till, int32_t amount, uint8_t options)
{
    return cmc_till_debit(till, CMC_KEY_DEBIT, amount, options);
}

static struct cmc_record record_at(const struct cmc_till *till, int index)
{
    struct tg_answer answer = ask(till->card, "9032030001 %02X 10", index);
    struct tg_reader in = tg_reader_of(tg_answer_data(&answer));

    assert_int_equal(answer.sw, 0x9000);
    return cmc_get_record(&in);
}

static void new_purse_has_the_layout_of_a_cepas_card(void **state)
{
    struct cmc_till till = till_with(*state, 0, 2000);
    struct tg_answer five = ask(till.card, "9032030000");
    struct tg_answer six = ask(till.card, "90320300005F");

    assert_int_equal(five.size, 95);
    assert_true(tg_span_equal(tg_answer_data(&five), tg_answer_data(&six)));
    assert_bytes(tg_span_of(five.data, 16), "02 03 000000 0007D0 1000000000000001");
    /* Expiry 2031-01-05 and creation 2026-01-05, no credit yet, no log, 32 bytes of issuer data. */
    assert_bytes(tg_span_of(five.data + 24, 18), "3361 2C3F 00000000 0000000000000000 00 20");
    assert_int_equal(ask(till.card, "00A40000024000").sw, 0x9000);
    assert_int_equal(ask(till.card, "00A40000024001").sw, 0x6A82);
    assert_int_equal(ask(till.card, "9032040000").sw, 0x6B00);
    assert_int_equal(ask(till.card, "9032030001 00 00").sw, 0x6A82);
}

static void blank_card_has_no_purse(void **state)
{
    struct tg_link *card = any_site_blank(*state, &cmc_card_kind);

    assert_int_equal(ask(card, "00A40000024000").sw, 0x6A82);
    assert_int_equal(ask(card, "9032030000").sw, 0x6B00);
    assert_int_equal(ask(card, "00B0850000").sw, 0x6A82);
    assert_int_equal(ask(card, "905000000A").size, 10);
}

static void balance_stays_between_zero_and_its_largest(void **state)
{
    struct cmc_till till = till_with(*state, 150, 0);

    assert_int_equal(debit(&till, -151, 0), 0x6985);
    till.le = TG_LE_NONE;
    assert_int_equal(debit(&till, -150, CMC_OPTION_REFUNDABLE), 0x9000);
    assert_int_equal(till.purse.balance, 0);
    assert_int_equal(cmc_till_credit(&till, -1), 0x6A80);
    assert_int_equal(cmc_till_credit(&till, TG_I24_MAX), 0x9000);
    assert_int_equal(cmc_till_credit(&till, 1), 0x6985);
    assert_int_equal(debit(&till, 150, 0), 0x6985);
    assert_int_equal(till.purse.balance, TG_I24_MAX);
}

static void refund_is_at_most_the_last_refundable_charge_and_once(void **state)
{
    struct cmc_till till = till_with(*state, 1000, 0);

    assert_int_equal(debit(&till, 1, 0), 0x6985);
    assert_int_equal(debit(&till, -300, CMC_OPTION_REFUNDABLE), 0x9000);
    assert_int_equal(debit(&till, 0, 0), 0x9000);
    assert_int_equal(cmc_till_credit(&till, 500), 0x9000);
    assert_int_equal(debit(&till, 301, 0), 0x6985);
    assert_int_equal(debit(&till, 100, CMC_OPTION_REFUNDABLE), 0x9000);
    assert_int_equal(debit(&till, 1, 0), 0x6985);

    assert_int_equal(debit(&till, -300, CMC_OPTION_REFUNDABLE), 0x9000);
    assert_int_equal(debit(&till, -10, CMC_OPTION_CUMULATIVE), 0x9000);
    assert_int_equal(debit(&till, 1, 0), 0x6985);
    assert_int_equal(till.purse.balance, 990);
}

static void auto_top_up_needs_the_status_the_key_and_a_short_balance(void **state)
{
    struct cmc_till off = till_with(*state, 100, 0);
    struct cmc_till till = till_with(*state, 200, 1000);

    assert_int_equal(cmc_till_debit(&off, CMC_KEY_AUTOLOAD, -150, 0), 0x6985);
    assert_int_equal(cmc_till_debit(&till, CMC_KEY_AUTOLOAD, -200, 0), 0x9000);
    assert_int_equal(till.purse.balance, 0);
    assert_int_equal(debit(&till, -150, 0), 0x6985);
    assert_int_equal(cmc_till_debit(&till, CMC_KEY_AUTOLOAD, -1001, 0), 0x6985);
    assert_int_equal(cmc_till_debit(&till, CMC_KEY_AUTOLOAD, -150, 0), 0x9000);
    assert_int_equal(till.purse.balance, 850);
    assert_int_equal(till.sealed.counters.top_ups, 2);
    assert_int_equal(till.purse.log_count, 4);

    struct cmc_record top_up = record_at(&till, 1);
    struct cmc_record expected = till.purse.last;

    expected.header.type = 0x75;
    expected.header.amount = 1000;
    assert_true(cmc_record_equal(&top_up, &expected));

    assert_int_equal(debit(&till, 0, CMC_OPTION_END_AUTOLOAD), 0x9000);
    assert_int_equal(cmc_till_debit(&till, CMC_KEY_AUTOLOAD, -900, 0), 0x6985);
}

static void each_key_does_only_its_own_job(void **state)
{
    struct cmc_till till = till_with(*state, 1000, 0);

    for (enum cmc_key_use use = 0; use < CMC_KEY_USES; use++) {
        bool debits = use == CMC_KEY_DEBIT || use == CMC_KEY_AUTOLOAD;

        assert_int_equal(cmc_till_debit(&till, use, -1, 0), debits ? 0x9000 : 0x6982);
        for (enum cmc_key_use second = 0; second < CMC_KEY_USES; second++) {
            bool credits = use == CMC_KEY_CREDIT1 && second == CMC_KEY_CREDIT2;

            cmc_till_read(&till, CMC_KEY_SIGNING);
            assert_int_equal(cmc_till_send(&till, cmc_till_credit_command(&till, use, second, 1)),
                             credits ? 0x9000 : 0x6982);
        }
    }
    ask(till.card, "0084000008");
    assert_int_equal(ask(till.card, "903203000A 1601 0000000000000000 00").sw, 0x6982);
}

static void expiry_day_is_the_last_good_day(void **state)
{
    struct cmc_till till = till_with(*state, 1000, 0);

    till.terms.record.header.seconds = (till.purse.expiry + 1U) * TG_DAY - 1;
    assert_int_equal(debit(&till, -1, 0), 0x9000);
    till.terms.record.header.seconds++;
    assert_int_equal(debit(&till, -1, 0), 0x6985);
    assert_int_equal(cmc_till_credit(&till, 1), 0x6985);
    assert_int_equal(debit(&till, -1, CMC_OPTION_SKIP_EXPIRY), 0x9000);
}

static void disabled_card_can_only_be_read(void **state)
{
    struct cmc_till till = till_with(*state, 1000, 500);

    assert_int_equal(debit(&till, 0, 0x04), 0x6A86);
    assert_int_equal(debit(&till, 0, CMC_OPTION_DISABLE), 0x9000);
    assert_int_equal(till.purse.status, 0);
    assert_int_equal(debit(&till, 0, CMC_OPTION_SKIP_EXPIRY), 0x6985);
    assert_int_equal(cmc_till_credit(&till, 1), 0x6985);
    cmc_till_read(&till, CMC_KEY_PRODUCT);
    assert_int_equal(cmc_till_send(&till, cmc_till_update_command(&till, 0, hex("01"))), 0x6985);
    assert_int_equal(till.purse.balance, 1000);
}

static void modify_purse_counts_but_moves_no_money(void **state)
{
    struct cmc_till till = till_with(*state, 1000, 0);

    till.terms.record.header.type = CMC_TYPE_MODIFY;
    assert_int_equal(cmc_till_credit(&till, 0x000402), 0x9000);
    assert_int_equal(till.purse.balance, 1000);
    assert_int_equal(till.sealed.counters.modifications, 1);
    assert_int_equal(till.sealed.counters.top_ups, 1);
    assert_int_equal(debit(&till, -1, 0), 0x6A80);
}

static void log_keeps_the_newest_thirty(void **state)
{
    struct cmc_till till = till_with(*state, 1000, 0);

    for (int32_t fare = 0; fare <= 31; fare++)
        assert_int_equal(debit(&till, -fare, 0), 0x9000);
    assert_int_equal(till.purse.log_count, 30);
    assert_int_equal(till.purse.last_credit.amount, 1000);
    for (int i = 0; i < 30; i++)
        assert_int_equal(record_at(&till, i).header.amount, i - 31);
    assert_int_equal(ask(till.card, "9032030001 00 00").size, 256);
    assert_int_equal(ask(till.card, "9032030001 10 00").size, 14 * 16);
    assert_int_equal(ask(till.card, "9032030001 1E 00").sw, 0x6A82);
}

static void challenge_outlasts_reads_and_serves_one_cryptogram(void **state)
{
    struct cmc_till till = till_with(*state, 0, 0);

    cmc_till_read(&till, CMC_KEY_SIGNING);
    struct tg_command credit =
        cmc_till_credit_command(&till, CMC_KEY_CREDIT1, CMC_KEY_CREDIT2, 100);
    struct tg_command charge = cmc_till_debit_command(&till, CMC_KEY_DEBIT, -1, 0);

    ask(till.card, "9032030001 00 10");
    ask(till.card, "00B0850040");
    assert_int_equal(cmc_till_send(&till, credit), 0x9000);
    assert_int_equal(cmc_till_send(&till, credit), 0x6982);
    assert_int_equal(cmc_till_send(&till, charge), 0x6982);
    cmc_till_read(&till, CMC_KEY_SIGNING);
    assert_int_equal(cmc_till_send(&till, credit), 0x6982);
}

static void any_altered_byte_is_refused_and_ends_the_challenge(void **state)
{
    struct cmc_till till = till_with(*state, 1000, 0);

    for (size_t at = 2; at < 5 + CMC_ORDER_SIZE; at++) {
        if (at == 4) /* a wrong Lc is not a command at all */
            continue;
        cmc_till_read(&till, CMC_KEY_SIGNING);
        struct tg_command good = cmc_till_debit_command(&till, CMC_KEY_DEBIT, -1, 0);
        struct tg_command bad = good;

        bad.bytes[at] ^= 0x01;
        assert_int_not_equal(cmc_till_send(&till, bad), 0x9000);
        assert_int_equal(cmc_till_send(&till, good), 0x6982);
    }
}

static void product_file_changes_only_under_a_product_key(void **state)
{
    struct cmc_till till = till_with(*state, 0, 0);
    struct tg_span data = tg_span_of_text("pass");
    uint8_t mac[2 * CMC_MAC_SIZE];

    cmc_till_read(&till, CMC_KEY_DEBIT);
    assert_int_equal(cmc_till_send(&till, cmc_till_update_command(&till, 60, data)), 0x6982);
    cmc_till_read(&till, CMC_KEY_PRODUCT);
    assert_int_equal(cmc_till_send(&till, cmc_till_update_command(&till, 61, data)), 0x6B00);
    cmc_till_read(&till, CMC_KEY_PRODUCT);
    assert_int_equal(ask(till.card, "9040053C08 70617373 00000000 04").sw, 0x6982);

    cmc_till_read(&till, CMC_KEY_PRODUCT);
    struct tg_command update = cmc_till_update_command(&till, 60, data);
    struct tg_answer answer = ask(till.card, "%s", hex_of(tg_command_bytes(&update)));

    cmc_update_mac(&till.session, 5, 60, data, mac);
    assert_true(tg_span_equal(tg_answer_data(&answer), tg_span_of(mac + 4, 4)));
    assert_int_equal(cmc_till_send(&till, update), 0x6982);
    answer = ask(till.card, "00B0853B00");
    assert_bytes(tg_answer_data(&answer), "00 70617373");
    assert_int_equal(answer.sw, 0x9000);
    assert_int_equal(ask(till.card, "00B0854001").sw, 0x6B00);
    assert_int_equal(ask(till.card, "00B0830001").sw, 0x6982);
}

static uint16_t begin_perso(struct tg_link *card, struct tg_span key, struct cmc_channel *channel)
{
    const uint8_t ours[CMC_RANDOM_SIZE] = { 0 };

    *channel = cmc_channel_of(key, ours, ask(card, "0084000008").data);
    return ask(card, "9052000010 0000000000000000 %s 08", hex_of(TG_SPAN(channel->host_cryptogram)))
        .sw;
}

static void personalisation_needs_the_transport_key_and_every_key(void **state)
{
    struct tg_link *card = any_site_blank(*state, &cmc_card_kind);
    struct tg_span right = TG_SPAN(cmc_card_transport_key);
    struct cmc_channel channel;
    uint8_t plan[CMC_SEALED_KEY_SIZE];
    struct tg_writer out = TG_WRITER(plan);

    assert_int_equal(begin_perso(card, TG_SPAN(cmc_transport_key), &channel), 0x63C2);
    assert_int_equal(begin_perso(card, right, &channel), 0x9000);
    cmc_seal_purse_plan(&out, &channel.key, &(struct cmc_purse_plan){ .expiry = 1 });
    assert_int_equal(ask(card, "9056000014 %s", hex_of(tg_written(&out))).sw, 0x6985);
    assert_int_equal(ask(card, "9054000024 %072d", 0).sw, 0x6982);
    assert_int_equal(ask(card, "9056000014 %s", hex_of(tg_written(&out))).sw, 0x6982);

    for (int left = 2; left >= 0; left--)
        assert_int_equal(begin_perso(card, TG_SPAN(cmc_transport_key), &channel), 0x63C0 + left);
    assert_int_equal(begin_perso(card, right, &channel), 0x6983);
    assert_int_equal(begin_perso(any_site_card_numbered(*state, "1", 0), right, &channel), 0x6985);
}

/* Mostly well formed, so that they get past the first checks. */
static struct tg_command random_command(struct tg_random random)
{
    static const char *const starts[] = {
        "0084000008", "00A4000002",           "00B085",     "9032030001", "903203000A1503",
        "9034000025", "90340001250315021403", "9040050008", "9052000010", "90361602250316011403",
        "9054000024", "9056000014",           "9032",       "90",
    };
    uint8_t bytes[TG_COMMAND_MAX];
    struct tg_span start = hex("%s", starts[tg_random_below(random, TG_COUNT(starts))]);

    tg_random_fill(random, bytes, sizeof bytes);
    memcpy(bytes, start.data, start.size);
    size_t size = tg_random_below(random, 4) ? 5U + bytes[4] : 1 + tg_random_below(random, 260);

    if (start.data[0] == 0x00 && start.data[1] != 0xA4)
        size = 5;
    return tg_command_of_bytes(NULL, tg_span_of(bytes, size + tg_random_below(random, 2)));
}

static void random_commands_change_nothing(void **state)
{
    struct any_site *site = *state;
    struct cmc_till till = till_with(site, 1000, 500);
    struct tg_span memory = tg_chip_memory(tg_chip_of(till.card));
    void *before = test_malloc(memory.size);
    struct tg_answer answer;
    struct tg_error error;

    memcpy(before, memory.data, memory.size);
    for (int i = 0; i < 20000; i++) {
        struct tg_command command = random_command(site->issuing.random);

        assert_ok(tg_link_transmit(till.card, &command, &answer, &error), &error);
        assert_int_not_equal(answer.sw, 0x6F00);
    }
    assert_memory_equal(before, memory.data, memory.size);
    test_free(before);
}

static void damaged_memory_never_crashes_the_card(void **state)
{
    struct any_site *site = *state;
    struct tg_span memory = tg_chip_memory(tg_chip_of(till_with(site, 1000, 0).card));
    uint8_t *damaged = test_malloc(memory.size);
    int noticed = 0;

    for (size_t at = 0; at < memory.size; at++) {
        memcpy(damaged, memory.data, memory.size);
        damaged[at] = 0xFF;
        struct tg_link *card = tg_chip_link(
            tg_chip_new(&cmc_card_kind, site->protocol, site->issuing.random, damaged));

        noticed += ask(card, "9032030001 1D 00").sw == 0x6581;
        tg_link_close(card);
    }
    assert_int_equal(noticed, 2); /* the log's count and the issuer data's length */
    test_free(damaged);
}

static int make_site(void **state, enum tg_protocol protocol)
{
    *state = any_site_bare("cmc", protocol, 1);
    any_site_add_terminal(*state);
    return 0;
}

static int make_t0_site(void **state)
{
    return make_site(state, TG_PROTOCOL_T0);
}

static int make_t1_site(void **state)
{
    return make_site(state, TG_PROTOCOL_T1);
}

static int free_site(void **state)
{
    any_site_free(*state);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(new_purse_has_the_layout_of_a_cepas_card),
        cmocka_unit_test(blank_card_has_no_purse),
        cmocka_unit_test(balance_stays_between_zero_and_its_largest),
        cmocka_unit_test(refund_is_at_most_the_last_refundable_charge_and_once),
        cmocka_unit_test(auto_top_up_needs_the_status_the_key_and_a_short_balance),
        cmocka_unit_test(each_key_does_only_its_own_job),
        cmocka_unit_test(expiry_day_is_the_last_good_day),
        cmocka_unit_test(disabled_card_can_only_be_read),
        cmocka_unit_test(modify_purse_counts_but_moves_no_money),
        cmocka_unit_test(log_keeps_the_newest_thirty),
        cmocka_unit_test(challenge_outlasts_reads_and_serves_one_cryptogram),
        cmocka_unit_test(any_altered_byte_is_refused_and_ends_the_challenge),
        cmocka_unit_test(product_file_changes_only_under_a_product_key),
        cmocka_unit_test(personalisation_needs_the_transport_key_and_every_key),
        cmocka_unit_test(random_commands_change_nothing),
        cmocka_unit_test(damaged_memory_never_crashes_the_card),
    };

    return cmocka_run_group_tests(tests, make_t1_site, free_site) +
           cmocka_run_group_tests(tests, make_t0_site, free_site);
}
