/* Cards that answer as ours never would. Each journal must also verify and replay. */
#include "terminal/statement.h"
#include "tests/support/rig.h"

enum {
    SHORT_READ_SIZE = 5,
    SPOILED_TAPS = 400,
};

/* Ours, behind the habits of real ones. */
struct odd_card {
    struct tg_link link;
    struct tg_link *card;
    bool refuses_select;
    bool wants_six_bytes;
    size_t records_at_a_time;
    size_t six_byte_reads;
};

static enum tg_status answer_oddly(struct tg_link *link, const struct tg_command *command,
                                   struct tg_answer *answer, struct tg_error *error)
{
    struct odd_card *odd = (struct odd_card *)link;
    size_t most = odd->records_at_a_time * CMC_RECORD_SIZE;
    struct tg_apdu apdu;

    assert_true(tg_apdu_parse(tg_command_bytes(command), &apdu));
    assert_ok(tg_link_transmit(odd->card, command, answer, error), error);
    bool read = tg_apdu_code(&apdu) == CMC_CARD_READ_PURSE;

    if (odd->refuses_select && tg_apdu_code(&apdu) == TG_ISO_SELECT)
        *answer = (struct tg_answer){ .sw = TG_SW_NO_FILE };
    if (read && odd->wants_six_bytes && command->size == SHORT_READ_SIZE)
        *answer = (struct tg_answer){ .sw = TG_SW_WRONG_LENGTH };
    if (read && apdu.data.size == 1 && most > 0 && answer->size > most)
        answer->size = most;
    odd->six_byte_reads += tg_span_equal(tg_command_bytes(command), hex("903203000000"));
    return TG_OK;
}

static struct tg_link *odd_link(struct odd_card *odd)
{
    static const struct tg_link_ops ops = { .transmit = answer_oddly };

    tg_link_wrap(&odd->link, &ops, odd->card);
    return &odd->link;
}

GATE_TEST(a_nets_card_is_read_by_the_six_byte_read_purse)
{
    struct odd_card nets = { .card = card, .wants_six_bytes = true };

    assert_int_equal(gate_balance(gate, odd_link(&nets)), 1000);
    assert_int_equal(nets.six_byte_reads, 1);
}

GATE_TEST(a_card_that_refuses_select_can_pay)
{
    struct odd_card odd = { .card = card, .refuses_select = true, .wants_six_bytes = true };

    assert_told(gate_run(gate, odd_link(&odd), TAP), "approved -150 850");
    assert_int_equal(odd.six_byte_reads, 1);
}

GATE_TEST(a_log_that_comes_a_record_at_a_time_is_read_whole)
{
    struct odd_card slow = { .card = card, .records_at_a_time = 1 };
    struct tg_statement statement;
    struct tg_error error;

    for (int i = 1; i <= CMC_LOG_RECORDS; i++)
        gate_run(gate, card, DEBIT(i));
    assert_ok(tg_statement_read(gate->rules.schemes, 1, odd_link(&slow), &statement, &error),
              &error);
    assert_int_equal(statement.history_count, CMC_LOG_RECORDS);
    for (int i = 0; i < CMC_LOG_RECORDS; i++)
        assert_int_equal(statement.history[i].amount, i - CMC_LOG_RECORDS);
}

/* Ours, with one answer spoiled. */
struct spoiler {
    struct tg_link link;
    struct tg_link *card;
    struct tg_random random;
    uint32_t countdown;
};

static void spoil(struct tg_random random, struct tg_answer *answer)
{
    static const uint16_t words[] = { 0x6100, 0x6110, 0x6C00, 0x6C08, 0x6700, 0x6982, 0x0000 };
    uint32_t size = (uint32_t)answer->size;

    switch (tg_random_below(random, 5)) {
    case 0:
        answer->sw = words[tg_random_below(random, TG_COUNT(words))];
        break;
    case 1:
        answer->size = tg_random_below(random, size + 1) / 2;
        break;
    case 2:
        answer->size = tg_random_below(random, TG_ANSWER_MAX + 1);
        tg_random_fill(random, answer->data, answer->size);
        break;
    case 3:
        tg_random_fill(random, answer->data, answer->size);
        break;
    default:
        answer->data[size ? tg_random_below(random, size) : 0] = 0xFF;
    }
}

static enum tg_status answer_badly(struct tg_link *link, const struct tg_command *command,
                                   struct tg_answer *answer, struct tg_error *error)
{
    struct spoiler *spoiler = (struct spoiler *)link;

    assert_ok(tg_link_transmit(spoiler->card, command, answer, error), error);
    if (spoiler->countdown-- == 0)
        spoil(spoiler->random, answer);
    return TG_OK;
}

static struct tg_link *spoiled(struct spoiler *spoiler)
{
    static const struct tg_link_ops ops = { .transmit = answer_badly };

    spoiler->countdown = tg_random_below(spoiler->random, 6);
    tg_link_wrap(&spoiler->link, &ops, spoiler->card);
    return &spoiler->link;
}

GATE_TEST(spoiled_answers_leave_the_journal_true_to_the_card)
{
    const struct tg_request requests[] = { TAP, DEBIT(7), CREDIT(200), CANCEL, UPDATE(1, 2) };
    uint64_t seed = 1;
    struct spoiler spoiler = { .card = card, .random = tg_random_seeded(&seed) };
    size_t outcomes[TG_IN_DOUBT + 1] = { 0 };
    int64_t sum = 0;

    for (int i = 0; i < SPOILED_TAPS; i++) {
        struct tg_request request = requests[tg_random_below(spoiler.random, TG_COUNT(requests))];
        int64_t before = gate_balance(gate, card);
        const struct tg_entry *entry = gate_run(gate, spoiled(&spoiler), request);

        if (entry->outcome != TG_IN_DOUBT)
            assert_int_equal(gate_balance(gate, card), before + entry->amount);
        outcomes[entry->outcome]++;
        gate_wait(gate, 25);
    }
    gate_run(gate, card, VERIFY);
    for (int64_t seq = 1; seq < tg_journal_next_seq(gate->journal); seq++) {
        struct tg_entry row = gate_row(gate, seq);

        assert_int_not_equal(row.outcome, TG_IN_DOUBT);
        sum += row.amount;
    }
    assert_int_equal(sum, gate_balance(gate, card));
    for (size_t i = 0; i < TG_COUNT(outcomes); i++)
        assert_true(outcomes[i] >= 10);
}

GATE_TEST(a_spoiled_statement_is_read_or_refused_with_a_message)
{
    uint64_t seed = 2;
    struct spoiler spoiler = { .card = card, .random = tg_random_seeded(&seed) };
    size_t refused = 0;

    for (int i = 0; i < CMC_LOG_RECORDS; i++)
        gate_run(gate, card, DEBIT(1));
    for (int i = 0; i < 2000; i++) {
        struct tg_statement statement;
        struct tg_error error = { 0 };

        if (tg_statement_read(gate->rules.schemes, 1, spoiled(&spoiler), &statement, &error) ==
            TG_OK) {
            assert_true(statement.history_count <= CMC_LOG_RECORDS);
        } else {
            assert_contains(error.message, card->name);
            refused++;
        }
    }
    assert_true(refused >= 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmc_test(a_nets_card_is_read_by_the_six_byte_read_purse),
        cmc_test(a_card_that_refuses_select_can_pay),
        cmc_test(a_log_that_comes_a_record_at_a_time_is_read_whole),
        cmc_test(spoiled_answers_leave_the_journal_true_to_the_card),
        cmc_test_t0(spoiled_answers_leave_the_journal_true_to_the_card),
        cmc_test(a_spoiled_statement_is_read_or_refused_with_a_message),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
