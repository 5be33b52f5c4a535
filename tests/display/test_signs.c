/* What the passenger screen says for each kind of tap. */
#include <stdio.h>
#include <string.h>

#include "display/screen.h"
#include "tests/support/check.h"

static const char *said(struct tg_entry entry)
{
    static char text[1024];

    snprintf(entry.card, sizeof entry.card, "1000000000004821");
    snprintf(entry.currency, sizeof entry.currency, "EUR");
    json_t *sign = tg_screen_sign(&entry);

    text[json_dumpb(sign, text, sizeof text - 1, JSON_COMPACT)] = '\0';
    json_decref(sign);
    assert_contains(text, "\"card\":\"4821\"");
    return text;
}

#define PAID(...) said((struct tg_entry){ .outcome = TG_APPROVED, .balance = 850, __VA_ARGS__ })
#define FIGURE(label, amount) "{\"label\":\"" label "\",\"amount\":\"" amount "\",\"unit\":\"EUR\"}"
#define ONLY_BALANCE "[" FIGURE("Balance", "8.50") "]"

TEST(each_amount_is_called_what_it_is)
{
    assert_contains(PAID(.amount = -150), FIGURE("Fare", "1.50") "," FIGURE("Balance", "8.50"));
    assert_contains(PAID(.amount = -400, .basis = "deposit"), FIGURE("Deposit", "4.00"));
    assert_contains(PAID(.amount = 250), FIGURE("Refund", "2.50"));
    assert_contains(PAID(.owed = 250), "[" FIGURE("Owed to you", "2.50"));
    assert_contains(PAID(.amount = -150, .autoload = 1000), FIGURE("Topped up", "10.00"));
    assert_contains(PAID(.basis = "transfer"), "Transfer\",\"figures\":[" FIGURE("Fare", "0.00"));
}

TEST(entry_pass_and_recovery_show_no_fare)
{
    assert_contains(PAID(.basis = "entry"), "when you leave\",\"figures\":" ONLY_BALANCE);
    assert_contains(PAID(.basis = "pass"), "your pass\",\"figures\":" ONLY_BALANCE);
    assert_contains(PAID(.related = 7), "last tap counted\",\"figures\":" ONLY_BALANCE);
}

TEST(staff_door_shows_no_money)
{
    assert_contains(PAID(.kind = TG_KIND_VERIFY), "Identity confirmed\",\"figures\":[]");
}

TEST(no_refusal_looks_approved_and_only_want_of_funds_shows_a_balance)
{
    for (enum tg_reason reason = TG_REASON_NONE; reason <= TG_REASON_INTERRUPTED; reason++) {
        const char *text = said((struct tg_entry){ .reason = reason, .balance = 850 });

        assert_null(strstr(text, "approved"));
        assert_contains(text, reason == TG_REASON_FUNDS ? ONLY_BALANCE : "\"figures\":[]");
        assert_contains(said((struct tg_entry){ .outcome = TG_IN_DOUBT, .reason = reason }),
                        "Tap again at this gate");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_amount_is_called_what_it_is),
        cmocka_unit_test(entry_pass_and_recovery_show_no_fare),
        cmocka_unit_test(staff_door_shows_no_money),
        cmocka_unit_test(no_refusal_looks_approved_and_only_want_of_funds_shows_a_balance),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
