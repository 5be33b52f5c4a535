#include <stdlib.h>
#include <string.h>

#include "tests/support/tariffs.h"

TEST(order_of_rows_does_not_change_the_block)
{
    static const char *const ids[] = { "A2", "Z", "M" };
    struct town towns[2];

    for (size_t way = 0; way < 2; way++) {
        towns[way] = town_start();
        for (size_t i = 0; i < 3; i++) {
            const char *id = ids[way ? 2 - i : i];

            TOWN_ADD(&towns[way], stop, .id = id);
            towns[way].line = (uint8_t)*id;
            TOWN_ADD(&towns[way], leg_rule, .group = id, .product = "p1");
        }
        town_finish(&towns[way]);
    }
    assert_true(tg_span_equal(towns[0].tariff.bytes, towns[1].tariff.bytes));
    tg_tariff_close(&towns[0].tariff);
    tg_tariff_close(&towns[1].tariff);
}

static size_t stops_with_hash(const struct tg_tariff *tariff, uint32_t hash, unsigned bits)
{
    size_t count = 0;
    tg_fare_id stop;

    for (size_t i = 0; (stop = tg_tariff_nth(tariff, TG_FARE_STOP, i)); i++)
        count += tg_fare_hash(tg_tariff_name(tariff, stop), bits) == hash;
    return count;
}

TEST(hash_finds_its_stop_unless_another_shares_it)
{
    struct town town = town_sample(1);
    const struct tg_tariff *tariff = &town.tariff;

    assert_int_equal(tg_fare_hash("abc", 32), 0xBA7816BF); /* FIPS 180-2, appendix B.1 */
    assert_int_equal(tg_fare_hash("abc", 12), 0xBA7);
    for (unsigned bits = 1; bits <= 32; bits++) {
        bool all_found = true;
        tg_fare_id stop;

        for (size_t i = 0; (stop = tg_tariff_nth(tariff, TG_FARE_STOP, i)); i++) {
            uint32_t hash = tg_fare_hash(tg_tariff_name(tariff, stop), bits);
            tg_fare_id found = tg_tariff_find_hash(tariff, TG_FARE_STOP, hash, bits);

            assert_int_equal(found, stops_with_hash(tariff, hash, bits) == 1 ? stop : 0);
            all_found = all_found && found;
        }
        assert_true(bits > 2 ? bits < 16 || all_found : !all_found);
    }
    tg_tariff_close(&town.tariff);
}

static void check_refused(struct town *town, const char *message)
{
    assert_int_equal(tg_tariff_finish(town->builder, &town->tariff, &town->error), TG_ERR_INPUT);
    assert_contains(town->error.message, message);
    tg_tariff_builder_free(town->builder);
}

TEST(inconsistent_rows_are_refused_by_file_and_line)
{
    struct tg_product_row euros = { .id = "e", .currency = "EUR" };
    struct town town = town_start();

    assert_int_equal(tg_tariff_add_product(town.builder, &euros, &town.error), TG_ERR_INPUT);
    assert_contains(town.error.message, "in EUR and earlier ones are in USD");
    check_refused(&town, "no fares");
    town = town_start();
    TOWN_ADD(&town, leg_rule, .product = "p10");
    check_refused(&town, "fare_leg_rules.txt:101: fare_product_id \"p10\" is not in fare_products");
    town = town_start();
    TOWN_ADD(&town, leg_rule, .product = "p1");
    TOWN_ADD(&town, product, .id = "p1", .currency = "USD", .amount = 5);
    check_refused(&town, "fare_products.txt:102: \"p1\" is also on line");
}

TEST(damaged_block_is_refused_or_harmless)
{
    for (int version = 1; version <= 2; version++) {
        struct town town = town_sample(version);
        size_t size = town.tariff.bytes.size;
        uint8_t *odd = malloc(size + 1);
        unsigned outcomes[2] = { 0 };
        struct tg_tariff copy;

        assert_non_null(odd);
        for (size_t at = 0; at < size; at += test_stride()) {
            memcpy(odd + 1, town.tariff.bytes.data, size);
            assert_int_not_equal(tg_tariff_open(tg_span_of(odd + 1, at), &copy, &town.error),
                                 TG_OK);
            odd[1 + at] ^= (uint8_t)(1 << at % 7);
            bool opened = tg_tariff_open(tg_span_of(odd + 1, size), &copy, &town.error) == TG_OK;

            if (opened)
                tariff_exercise(&copy);
            outcomes[opened]++;
        }
        assert_true(outcomes[false] > 0 && outcomes[true] > 0);
        free(odd);
        tg_tariff_close(&town.tariff);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(order_of_rows_does_not_change_the_block),
        cmocka_unit_test(hash_finds_its_stop_unless_another_shares_it),
        cmocka_unit_test(inconsistent_rows_are_refused_by_file_and_line),
        cmocka_unit_test(damaged_block_is_refused_or_harmless),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
