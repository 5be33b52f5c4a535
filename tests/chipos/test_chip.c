/* What every virtual chip shares: status words, T=0, resets, and saving before answering. */
#include "tests/support/check.h"
#include "tests/support/counter_chip.h"

static struct tg_link *new_chip(enum tg_protocol protocol)
{
    return tg_chip_link(tg_chip_new(&counter_chip, protocol, tg_random_system(), NULL));
}

static void assert_wire(struct tg_link *link, const char *wire, const char *expected)
{
    uint8_t response[TG_ANSWER_MAX + 2];
    struct tg_writer out = TG_WRITER(response);
    struct tg_answer answer = ask_raw(link, wire);

    tg_put_answer(&out, &answer);
    assert_string_equal(hex_of(tg_written(&out)), expected);
}

static void assert_atr(struct tg_link *link, const char *expected)
{
    uint8_t buffer[TG_ATR_MAX];
    struct tg_writer atr = TG_WRITER(buffer);
    struct tg_error error;

    assert_ok(tg_link_reset(link, &atr, &error), &error);
    assert_string_equal(hex_of(tg_written(&atr)), expected);
}

TEST(bad_commands_get_a_status_word)
{
    struct tg_link *link = new_chip(TG_PROTOCOL_T1);

    assert_wire(link, "80", "6700");
    assert_wire(link, "8001000005AA", "6700");
    assert_wire(link, "80FF0000", "6D00");
    assert_wire(link, "00010000", "6E00");
    assert_wire(link, "80030000", "6F00");
    tg_link_close(link);
}

TEST(t0_refuses_le_after_data_without_running_the_command)
{
    struct tg_link *link = new_chip(TG_PROTOCOL_T0);

    assert_wire(link, "8001010001AA02", "6700");
    assert_wire(link, "8001000002", "0A019000");
    tg_link_close(link);
}

TEST(t0_holds_an_answer_for_one_get_response)
{
    struct tg_link *link = new_chip(TG_PROTOCOL_T0);

    assert_wire(link, "8001010001AA", "6102");
    assert_wire(link, "00C0000000", "6C02");
    assert_wire(link, "00C0000002", "0B019000");
    assert_wire(link, "00C0000002", "6F00");
    tg_link_close(link);
}

TEST(t0_drops_a_held_answer_on_another_command_or_a_reset)
{
    struct tg_link *link = new_chip(TG_PROTOCOL_T0);

    assert_wire(link, "8001010001AA", "6102");
    assert_wire(link, "80FF0000", "6D00");
    assert_wire(link, "00C0000002", "6F00");
    assert_wire(link, "8001010001AA", "6102");
    assert_atr(link, "3B025447");
    assert_wire(link, "00C0000002", "6F00");
    tg_link_close(link);
}

TEST(t0_runs_a_command_once_though_its_le_is_corrected)
{
    struct tg_link *link = new_chip(TG_PROTOCOL_T0);

    assert_wire(link, "8001010000", "6C02");
    assert_wire(link, "8001010002", "0B019000");
    assert_wire(link, "8001010002", "0C029000");
    tg_link_close(link);
}

TEST(link_layer_makes_both_protocols_alike)
{
    const char *commands[] = { "80010100", "8001010000", "8001010001AA", "8001010001AA00" };

    for (enum tg_protocol protocol = TG_PROTOCOL_T1; protocol <= TG_PROTOCOL_T0; protocol++) {
        struct tg_link *link = new_chip(protocol);

        for (size_t i = 0; i < TG_COUNT(commands); i++) {
            struct tg_answer answer = ask(link, "%s", commands[i]);

            assert_int_equal(answer.sw, TG_SW_OK);
            assert_true(tg_span_equal(tg_answer_data(&answer), hex("%02zX%02zX", 11 + i, 1 + i)));
        }
        tg_link_close(link);
    }
}

TEST(reset_ends_the_session_and_keeps_the_memory)
{
    struct tg_link *link = new_chip(TG_PROTOCOL_T1);

    assert_wire(link, "80010500", "0F019000");
    /* ISO 7816-3: all from T0 to the check byte XOR to zero. */
    assert_atr(link, "3B8201544790");
    assert_wire(link, "80010000", "0F019000");
    tg_link_close(link);
}

struct store {
    struct tg_chip_store store;
    bool failing, closed;
    unsigned saves;
    uint8_t total;
};

static enum tg_status save(struct tg_chip_store *base, struct tg_span memory,
                           struct tg_error *error)
{
    struct store *store = (struct store *)base;

    if (store->failing)
        return tg_fail(error, TG_ERR_STORAGE, "no room");
    store->saves++;
    store->total = memory.data[0];
    return TG_OK;
}

static void close_store(struct tg_chip_store *base)
{
    ((struct store *)base)->closed = true;
}

TEST(only_changes_are_saved_and_a_refusal_is_one)
{
    struct store store = { .store = { save, close_store } };
    struct tg_link *link = new_chip(TG_PROTOCOL_T1);

    tg_chip_keep_in(tg_chip_of(link), &store.store);
    assert_wire(link, "80010000", "0A019000");
    assert_int_equal(store.saves, 0);
    assert_wire(link, "80020000", "63C2");
    assert_int_equal(store.saves, 1);
    assert_int_equal(store.total, 11);
    tg_link_close(link);
    assert_true(store.closed);
}

TEST(command_that_cannot_be_saved_has_no_effect_and_no_answer)
{
    struct tg_command command = tg_command_of_bytes(NULL, hex("80010500"));
    struct store store = { .store = { save, close_store } };
    struct tg_link *link = new_chip(TG_PROTOCOL_T1);
    struct tg_answer answer;
    struct tg_error error;

    tg_chip_keep_in(tg_chip_of(link), &store.store);
    assert_wire(link, "80010100", "0B019000");
    store.failing = true;
    assert_int_equal(tg_link_transmit(link, &command, &answer, &error), TG_ERR_STORAGE);
    assert_int_equal(answer.size, 0);
    assert_wire(link, "80010000", "0B019000");
    tg_link_close(link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_commands_get_a_status_word),
        cmocka_unit_test(t0_refuses_le_after_data_without_running_the_command),
        cmocka_unit_test(t0_holds_an_answer_for_one_get_response),
        cmocka_unit_test(t0_drops_a_held_answer_on_another_command_or_a_reset),
        cmocka_unit_test(t0_runs_a_command_once_though_its_le_is_corrected),
        cmocka_unit_test(link_layer_makes_both_protocols_alike),
        cmocka_unit_test(reset_ends_the_session_and_keeps_the_memory),
        cmocka_unit_test(only_changes_are_saved_and_a_refusal_is_one),
        cmocka_unit_test(command_that_cannot_be_saved_has_no_effect_and_no_answer),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
