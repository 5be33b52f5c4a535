#include <string.h>

#include "core/random.h"
#include "tests/support/check.h"
#include "txnlog/entry.h"

static void fill_text(struct tg_random random, char *text, size_t capacity, bool full)
{
    size_t size = full ? capacity - 1 : tg_random_below(random, (uint32_t)capacity);

    for (size_t i = 0; i < size; i++)
        text[i] = (char)(1 + tg_random_below(random, 255));
}

/* Member by member and not from the table, so that a member which the table lacks shows. */
static void fill(struct tg_random random, struct tg_entry *entry, bool full)
{
    int64_t *numbers[] = {
        &entry->seq,           &entry->at.time.ms,      &entry->at.time.offset,
        &entry->at.boot,       &entry->terminal,        &entry->asked,
        &entry->at.uptime_ms,  &entry->amount,          &entry->autoload,
        &entry->opening,       &entry->balance,         &entry->owed,
        &entry->related,       &entry->repays,          &entry->counter,
        &entry->strikes,       &entry->clock.behind_ms, &entry->clock.passed_ms,
        &entry->clock.leap_ms,
    };

    memset(entry, 0, sizeof *entry);
    for (size_t i = 0; i < TG_COUNT(numbers); i++)
        if (full || tg_random_below(random, 2))
            tg_random_fill(random, numbers[i], sizeof *numbers[i]);
    entry->step = (enum tg_step)tg_random_below(random, TG_STEP_SETTLEMENT + 1);
    entry->kind = (enum tg_kind)tg_random_below(random, TG_KIND_VERIFY + 1);
    entry->outcome = (enum tg_outcome)tg_random_below(random, TG_IN_DOUBT + 1);
    entry->reason = (enum tg_reason)tg_random_below(random, TG_REASON_INTERRUPTED + 1);
    fill_text(random, entry->stop, sizeof entry->stop, full);
    fill_text(random, entry->route, sizeof entry->route, full);
    fill_text(random, entry->scheme, sizeof entry->scheme, full);
    fill_text(random, entry->card, sizeof entry->card, full);
    fill_text(random, entry->currency, sizeof entry->currency, full);
    fill_text(random, entry->mode, sizeof entry->mode, full);
    fill_text(random, entry->rider, sizeof entry->rider, full);
    fill_text(random, entry->basis, sizeof entry->basis, full);
    entry->evidence_size = full ? TG_EVIDENCE_MAX : tg_random_below(random, TG_EVIDENCE_MAX);
    entry->receipt_size = full ? TG_RECEIPT_MAX : tg_random_below(random, TG_RECEIPT_MAX);
    tg_random_fill(random, entry->evidence, entry->evidence_size);
    tg_random_fill(random, entry->receipt, entry->receipt_size);
}

TEST(an_entry_comes_back_as_it_was_put)
{
    uint64_t seed = 2;
    struct tg_random random = tg_random_seeded(&seed);

    for (int i = 0; i < 2000; i++) {
        uint8_t bytes[TG_ENTRY_SIZE_MAX];
        struct tg_writer out = TG_WRITER(bytes);
        struct tg_entry entry, back;

        fill(random, &entry, i % 10 == 0);
        tg_put_entry(&out, &entry);
        assert_false(out.spoiled);
        struct tg_reader in = tg_reader_of(tg_written(&out));

        memset(&back, 0, sizeof back);
        tg_get_entry(&in, &back);
        assert_true(tg_reader_done(&in));
        assert_memory_equal(&entry, &back, sizeof entry);

        in = tg_reader_of(tg_span_of(bytes, tg_random_below(random, (uint32_t)out.size)));
        tg_get_entry(&in, &back);
        assert_true(in.spoiled);
    }
}

TEST(only_the_one_form_is_read)
{
    static const char *const tails[] = {
        "00",                     /* this one is sound */
        "11 0000000000000000 00", /* a zero that should be left out */
        "01 0000000000000001 00", /* out of order */
        "0C 01 78 00",            /* an unknown reason */
        "0E 02 4100 00",          /* a NUL in text */
        "0F 04 45555253 00",      /* text that is too long */
        "7F 00",                  /* an unknown field */
    };

    for (size_t i = 0; i < TG_COUNT(tails); i++) {
        struct tg_reader in =
            tg_reader_of(hex("0206696E74656E74 0A03746170 0B086465636C696E6564 %s", tails[i]));
        struct tg_entry entry;

        tg_get_entry(&in, &entry);
        assert_int_equal(tg_reader_done(&in), i == 0);
    }
}

TEST(a_difference_names_the_field_and_both_values)
{
    const struct tg_entry was = { .amount = -150, .balance = 850 };
    struct tg_entry now = was;
    char text[128];

    now.receipt[0] = 0xAB;
    assert_false(tg_entry_differs(&was, &now, text, sizeof text));
    now.receipt_size = 1;
    assert_true(tg_entry_differs(&was, &now, text, sizeof text));
    assert_string_equal(text, "receipt was none and is now AB");
    now.balance = TG_NO_BALANCE;
    assert_true(tg_entry_differs(&was, &now, text, sizeof text));
    assert_string_equal(text, "balance was 850 and is now none");
    now.outcome = TG_IN_DOUBT;
    assert_true(tg_entry_differs(&was, &now, text, sizeof text));
    assert_string_equal(text, "outcome was declined and is now in_doubt");
}

TEST(a_kind_and_an_outcome_are_parsed_from_their_names)
{
    enum tg_kind kind;
    enum tg_outcome outcome;

    assert_true(tg_kind_parse("cancel", &kind));
    assert_int_equal(kind, TG_KIND_CANCEL);
    assert_false(tg_kind_parse("", &kind));
    assert_true(tg_outcome_parse("in_doubt", &outcome));
    assert_int_equal(outcome, TG_IN_DOUBT);
    assert_false(tg_outcome_parse("", &outcome));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_entry_comes_back_as_it_was_put),
        cmocka_unit_test(only_the_one_form_is_read),
        cmocka_unit_test(a_difference_names_the_field_and_both_values),
        cmocka_unit_test(a_kind_and_an_outcome_are_parsed_from_their_names),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
