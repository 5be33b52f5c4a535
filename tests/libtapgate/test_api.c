#include <sys/stat.h>
#include <tapgate/tapgate.h>

#include "tests/cli/fixture.h"
#include "tests/support/background.h"
#include "tests/support/full_disk.h"
#include "tests/support/journal_story.h"

/* The library runs on the system's clock, so the card is issued by it too. */
static struct tapgate *open_new_site(void)
{
    struct tapgate *terminal = NULL;

    assert_done(tapgate("init . --scheme cmc --set terminal.reader=card.emu "
                        "--set terminal.currency=INR"));
    assert_done(tapgate("card issue --id " NUMBER));
    assert_int_equal(tapgate_open("terminal.ini", &terminal), TAPGATE_OK);
    return terminal;
}

static void assert_result(const struct tapgate *terminal, int64_t seq, const char *reason,
                          int64_t amount, int64_t expected)
{
    int64_t balance = -1;

    assert_int_equal(tapgate_result_seq(terminal), seq);
    assert_string_equal(tapgate_result_reason(terminal), reason);
    assert_string_equal(tapgate_result_card(terminal), NUMBER);
    assert_string_equal(tapgate_result_currency(terminal), "INR");
    assert_int_equal(tapgate_result_amount(terminal), amount);
    assert_true(tapgate_result_balance(terminal, &balance));
    assert_int_equal(balance, expected);
}

static void assert_no_result(const struct tapgate *terminal)
{
    int64_t balance = 0;

    assert_int_equal(tapgate_result_seq(terminal), 0);
    assert_string_equal(tapgate_result_card(terminal), "");
    assert_int_equal(tapgate_result_amount(terminal), 0);
    assert_false(tapgate_result_balance(terminal, &balance));
}

TEST(transactions_move_money_and_replay)
{
    struct tapgate *terminal = open_new_site();

    assert_no_result(terminal);
    assert_int_equal(tapgate_credit(terminal, NULL, 1000), TAPGATE_OK);
    assert_result(terminal, 1, "", 1000, 1000);
    assert_int_equal(tapgate_tap(terminal, "card.emu"), TAPGATE_OK);
    assert_result(terminal, 2, "", -150, 850);
    assert_int_equal(tapgate_debit(terminal, NULL, 851), TAPGATE_DECLINED);
    assert_result(terminal, 3, "funds", 0, 850);
    assert_int_equal(tapgate_debit(terminal, NULL, 50), TAPGATE_OK);
    assert_result(terminal, 4, "", -50, 800);
    tapgate_close(terminal);
    assert_done(tapgate("replay"));
}

TEST(terminal_holds_the_journal_but_not_the_card)
{
    struct tapgate *terminal = open_new_site();
    struct tapgate *second = NULL;

    assert_int_equal(tapgate_credit(terminal, NULL, 1000), TAPGATE_OK);
    assert_int_equal(number_in(json_line(assert_done(tapgate("read --json")), 0), "balance"), 1000);
    assert_int_equal(tapgate_open("terminal.ini", &second), TAPGATE_FAULT);
    assert_contains(tapgate_error(second), "journal.db");
    tapgate_close(second);
    tapgate_close(terminal);
}

TEST(bad_request_leaves_no_stale_result_or_error)
{
    struct tapgate *terminal = open_new_site();

    assert_int_equal(tapgate_credit(terminal, NULL, 1000), TAPGATE_OK);
    assert_int_not_equal(tapgate_tap(terminal, "absent.emu"), TAPGATE_OK);
    assert_contains(tapgate_error(terminal), "absent.emu");
    assert_no_result(terminal);
    assert_int_equal(tapgate_debit(terminal, NULL, -1), TAPGATE_BAD_INPUT);
    assert_int_equal(tapgate_credit(terminal, NULL, INT64_MIN), TAPGATE_BAD_INPUT);
    assert_int_equal(tapgate_tap(terminal, NULL), TAPGATE_OK);
    assert_result(terminal, 2, "", -150, 850);
    assert_string_equal(tapgate_error(terminal), "");
    tapgate_close(terminal);
}

TEST(terminal_that_failed_to_open_says_why_and_does_nothing)
{
    struct tapgate *terminal = NULL;

    write_text("terminal.ini", "[fares]\nflatt = 1\n");
    assert_int_equal(tapgate_open("terminal.ini", &terminal), TAPGATE_BAD_INPUT);
    assert_int_equal(tapgate_tap(terminal, NULL), TAPGATE_BAD_INPUT);
    assert_contains(tapgate_error(terminal), "flatt");
    assert_no_result(terminal);
    tapgate_close(terminal);

    assert_int_equal(tapgate_open(NULL, &terminal), TAPGATE_BAD_INPUT);
    tapgate_close(terminal);
    assert_int_equal(tapgate_tap(NULL, NULL), TAPGATE_BAD_INPUT);
    assert_no_result(NULL);
}

TEST(outcome_that_cannot_be_journalled_is_in_doubt)
{
    struct tapgate *terminal = open_new_site();
    enum tapgate_status status = TAPGATE_FAULT;
    int64_t balance = 0;

    assert_int_equal(tapgate_credit(terminal, NULL, 1000), TAPGATE_OK);
    /* The first size with room for the intent has none for the outcome. */
    for (size_t room = 0; status == TAPGATE_FAULT; room += 4096) {
        assert_true(room < 200000);
        tapgate_close(terminal);
        assert_int_equal(tapgate_open("terminal.ini", &terminal), TAPGATE_OK);
        fill_disk(room);
        status = tapgate_debit(terminal, NULL, 100);
        free_disk();
    }
    assert_int_equal(status, TAPGATE_IN_DOUBT);
    assert_int_equal(tapgate_result_amount(terminal), -100);
    assert_false(tapgate_result_balance(terminal, &balance));
    assert_contains(tapgate_error(terminal), "journal.db");
    tapgate_close(terminal);
}

static size_t size_of(const char *path)
{
    struct stat file;

    assert_int_equal(stat(path, &file), 0);
    return (size_t)file.st_size;
}

TEST(long_write_ahead_log_is_checkpointed_while_the_terminal_stays_open)
{
    struct tapgate *terminal = open_new_site();
    const size_t padding = 4200000; /* what some 170 taps write */

    story_sql("journal.db",
              "PRAGMA wal_autocheckpoint = 0; CREATE TABLE padding AS SELECT zeroblob(%zu)",
              padding);
    assert_true(size_of("journal.db") < padding);
    assert_int_equal(tapgate_credit(terminal, NULL, 1000), TAPGATE_OK);
    assert_true(size_of("journal.db") > padding);
    tapgate_close(terminal);
}

TEST(reader_serves_a_card_only_while_it_has_one)
{
    struct tapgate *terminal = open_new_site();
    struct background *server = serve_start("--card card.emu --pn532 port");

    assert_int_equal(tapgate_credit(terminal, "nfc:pn532_uart:port", 1000), TAPGATE_OK);
    assert_result(terminal, 1, "", 1000, 1000);
    serve_control(server, "withdraw");
    assert_int_equal(tapgate_tap(terminal, "nfc:pn532_uart:port"), TAPGATE_NO_CARD);
    assert_contains(tapgate_error(terminal), "no card");
    assert_no_result(terminal);
    serve_control(server, "present card.emu");
    assert_int_equal(tapgate_tap(terminal, "nfc:pn532_uart:port"), TAPGATE_OK);
    assert_result(terminal, 2, "", -150, 850);
    tapgate_close(terminal);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(transactions_move_money_and_replay),
        scratch_test(terminal_holds_the_journal_but_not_the_card),
        scratch_test(bad_request_leaves_no_stale_result_or_error),
        scratch_test(terminal_that_failed_to_open_says_why_and_does_nothing),
        scratch_test(outcome_that_cannot_be_journalled_is_in_doubt),
        scratch_test(long_write_ahead_log_is_checkpointed_while_the_terminal_stays_open),
        background_test(reader_serves_a_card_only_while_it_has_one),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
