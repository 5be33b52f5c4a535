#include "tests/support/any_site.h"

TEST(every_scheme_takes_a_top_up_and_a_ride_at_another_gate)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        struct any_site *site = any_site_new(tg_catalogue_at(i), 2, 1);
        struct gate *till = any_site_gate(site, 1);
        struct gate *gate = any_site_gate(site, 2);
        struct tg_link *card = any_site_clone(site, any_site_card(site, (unsigned)i, 0));

        assert_told(gate_run(till, card, CREDIT(1000)), "approved 1000 1000");
        assert_told(gate_run(gate, card, TAP), "approved -150 850");
        tg_link_close(card);
        gate_close(till);
        gate_close(gate);
        any_site_free(site);
        assert_int_equal(leave_scratch(NULL), 0);
        assert_int_equal(enter_scratch(NULL), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(every_scheme_takes_a_top_up_and_a_ride_at_another_gate),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
