/* Replay must notice a journal or an engine that has changed. */
#include <sqlite3.h>

#include "terminal/scheme/cmc.h"
#include "tests/support/rig.h"

static void edit(struct gate *gate, const char *sql)
{
    sqlite3 *database;

    assert_int_equal(sqlite3_open(gate->journal_path, &database), SQLITE_OK);
    assert_int_equal(sqlite3_exec(database, sql, NULL, NULL, NULL), SQLITE_OK);
    assert_true(sqlite3_total_changes(database) > 0);
    sqlite3_close(database);
}

GATE_TEST(an_edited_amount_is_a_difference)
{
    char difference[2048];

    gate_run(gate, card, TAP);
    edit(gate, "UPDATE records SET amount = -140 WHERE seq = 2");
    assert_int_equal(gate_replay(gate, difference), 1);
    assert_contains(difference, "2: intent");
    assert_contains(difference, "-140");
    edit(gate, "UPDATE records SET amount = -150 WHERE seq = 2");
}

static enum tg_reason prepare_a_dearer_fare(struct tg_tap *tap)
{
    tap->plan.amount -= tap->plan.amount < 0;
    return cmc_driver.prepare(tap);
}

static enum tg_reason skip_the_receipt(struct tg_tap *tap)
{
    (void)tap;
    return TG_REASON_NONE;
}

GATE_TEST(an_engine_that_sends_other_commands_is_a_difference)
{
    struct tg_driver changed = cmc_driver;
    char difference[2048];

    gate_run(gate, card, TAP);
    gate->driver = &changed;
    changed.prepare = prepare_a_dearer_fare;
    assert_int_equal(gate_replay(gate, difference), 1);
    assert_contains(difference, "Compute Debit Crypt");
    changed = cmc_driver;
    changed.confirm = skip_the_receipt;
    assert_int_equal(gate_replay(gate, difference), 2);
    assert_contains(difference, "Verify Credit Receipt Crypt");
    gate->driver = &cmc_driver;
}

GATE_TEST(each_tap_replays_under_the_rules_of_its_day)
{
    gate_run(gate, card, TAP);
    gate_set(gate, "fares", "flat", "2.25");
    gate_set(gate, "terminal", "stop", "a=b [c]; 'd'");
    gate_set(gate, "fares", "passback", "0");
    assert_told(gate_run(gate, card, TAP), "approved -225 625");
    assert_int_equal(gate_replay(gate, NULL), 0);
}

GATE_TEST(a_card_lost_at_any_exchange_replays)
{
    struct tg_request tap = TAP;
    struct tg_error error;

    for (size_t exchange = 0; exchange < 4; exchange++) {
        tg_field_init(&gate->field, card);
        tg_field_tear(&gate->field, exchange, TG_LOSE_COMMAND);
        assert_ok(tg_terminal_run(gate->terminal, &gate->field.link, &tap, &gate->result, &error),
                  &error);
        assert_told(&gate->result.entry,
                    exchange < 3 ? "declined card_lost" : "in_doubt card_lost -150");
    }
    assert_int_equal(gate_replay(gate, NULL), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmc_test(an_edited_amount_is_a_difference),
        cmc_test(an_engine_that_sends_other_commands_is_a_difference),
        cmc_test(each_tap_replays_under_the_rules_of_its_day),
        cmc_test(a_card_lost_at_any_exchange_replays),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
