#include "core/money.h"
#include "core/random.h"
#include "tests/support/check.h"

TEST(currencies_have_their_iso_4217_decimals)
{
    const char *bad[] = { "", "inr", "IN", "INRS", "R I", "ZZZ" };

    assert_int_equal(tg_currency_digits("INR"), 2);
    assert_int_equal(tg_currency_digits("JPY"), 0);
    assert_int_equal(tg_currency_digits("KWD"), 3);
    assert_int_equal(tg_currency_digits("CLF"), 4);
    for (size_t i = 0; i < TG_COUNT(bad); i++)
        assert_int_equal(tg_currency_digits(bad[i]), -1);
}

TEST(amounts_are_exact)
{
    const struct {
        const char *text;
        int digits;
        int64_t amount;
    } cases[] = {
        { "1.50", 2, 150 },   { "-2", 2, -200 },  { ".5", 2, 50 },
        { "4.2500", 2, 425 }, { "0.29", 2, 29 },  { "150.0", 0, 150 },
        { "1.5", 3, 1500 },   { "010", 2, 1000 }, { "9999999999.99", 2, TG_MONEY_MAX },
    };
    struct tg_error error;
    int64_t amount;

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        assert_ok(tg_money_parse(cases[i].text, cases[i].digits, &amount, &error), &error);
        assert_int_equal(amount, cases[i].amount);
    }
}

TEST(bad_amounts_are_refused_by_name)
{
    const char *cases[][2] = {
        { "1,50", "comma" },
        { "1e3", "exponent" },
        { "1.505", "fraction" },
        { "", "not a number" },
        { "-.", "not a number" },
        { "1.2.3", "not a number" },
        { "0x10", "not a number" },
        { "10000000000", "too large" },
        { "18446744073709551617", "too large" },
    };
    struct tg_error error;
    int64_t amount = 7;

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        assert_int_equal(tg_money_parse(cases[i][0], 2, &amount, &error), TG_ERR_INPUT);
        assert_contains(error.message, cases[i][1]);
        assert_int_equal(amount, 7);
    }
}

TEST(amounts_are_shown_with_all_their_decimals)
{
    char text[TG_MONEY_TEXT_SIZE];

    assert_string_equal(tg_money_format(-5, 2, text), "-0.05");
    assert_string_equal(tg_money_format(150, 0, text), "150");
    assert_string_equal(tg_money_format(1000, 3, text), "1.000");
    assert_string_equal(tg_money_format(INT64_MIN, 2, text), "-92233720368547758.08");
}

TEST(every_amount_survives_being_shown_and_typed)
{
    uint64_t seed = 1;

    for (int i = 0; i < 2000; i++) {
        int64_t amount = (int64_t)tg_random_below(tg_random_seeded(&seed), 2000000) - 1000000;
        char text[TG_MONEY_TEXT_SIZE];
        struct tg_error error;
        int64_t back;

        assert_ok(tg_money_parse(tg_money_format(amount, i % 5, text), i % 5, &back, &error),
                  &error);
        assert_int_equal(back, amount);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(currencies_have_their_iso_4217_decimals),
        cmocka_unit_test(amounts_are_exact),
        cmocka_unit_test(bad_amounts_are_refused_by_name),
        cmocka_unit_test(amounts_are_shown_with_all_their_decimals),
        cmocka_unit_test(every_amount_survives_being_shown_and_typed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
