/* What the issuers of all schemes have in common. */
#include "cli/site/catalogue.h"
#include "tests/support/any_site.h"

/* It has no file that anyone asks for. */
static enum tg_status find_nothing(struct tg_link *link, const struct tg_command *command,
                                   struct tg_answer *answer, struct tg_error *error)
{
    (void)link;
    (void)command;
    (void)error;
    *answer = (struct tg_answer){ .sw = TG_SW_NO_FILE };
    return TG_OK;
}

TEST(another_kind_of_card_is_bad_input_and_a_site_without_keys_too)
{
    static const struct tg_link_ops ops = { .transmit = find_nothing };
    const struct tg_card_order order = { "1", ANY_SITE_FIRST_DAY, ANY_SITE_LAST_DAY,
                                         .autoload = 0 };
    const struct tg_system *system = NULL;
    struct tg_link stranger;
    struct tg_error error;

    tg_link_init(&stranger, &ops, TG_PROTOCOL_T1, "stranger");
    for (size_t i = 0; (system = tg_catalogue_at(i)); i++) {
        const struct tg_issuer *issuer = system->issuer;
        struct any_site *site = any_site_new(system, 1, 1);

        assert_int_equal(issuer->issue_card(&site->issuing, &stranger, &order, &error),
                         TG_ERR_INPUT);
        assert_contains(error.message, "stranger is not a");
        for (size_t other = 0; tg_catalogue_at(other); other++) {
            if (other == i)
                continue;
            struct tg_link *card = any_site_blank(site, tg_catalogue_at(other)->card_kind);

            issuer->issue_card(&site->issuing, card, &order, &error);
            assert_contains(error.message, "is not a");
            assert_int_equal(error.status, TG_ERR_INPUT);
        }
        site->issuing.keys = NULL;
        assert_int_equal(
            issuer->issue_sam(&site->issuing, &stranger, tg_role_name(issuer->roles[0]), &error),
            TG_ERR_INPUT);
        assert_contains(error.remedy, "keys.ini");
        any_site_free(site);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(another_kind_of_card_is_bad_input_and_a_site_without_keys_too),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
