#include <string.h>

#include "cardside/pboc/card.h"
#include "core/scheme/pboc_crypto.h"
#include "tests/support/any_site.h"
#include "tests/support/scratch.h"

#define SELECT "00A4040008F054415047415445"

static enum tg_status issue(struct any_site *site, struct tg_link *card, const char *id,
                            struct tg_error *error)
{
    struct tg_card_order order = any_site_order(site, id);

    return pboc_issuer.issue_card(&site->issuing, card, &order, error);
}

static void assert_issued_as(struct tg_link *card, const char *id)
{
    struct tg_answer fci = ask(card, SELECT);
    struct pboc_issuer_file file;
    char text[PBOC_ID_TEXT_SIZE];

    assert_true(pboc_fci_issuer_file(tg_answer_data(&fci), &file));
    assert_string_equal(pboc_id_format(&file, text), id);
    assert_bytes(TG_SPAN(file.expiry), "20310105");
}

static uint16_t show_factory_key(struct tg_link *card)
{
    uint8_t cryptogram[TG_DES_BLOCK];
    struct tg_answer challenge = ask(card, "0084000008");

    pboc_cryptogram(hex("FFFFFFFFFFFFFFFF"), tg_answer_data(&challenge), cryptogram);
    return ask(card, "0082000008%s", hex_of(TG_SPAN(cryptogram))).sw;
}

static void assert_closed_to_the_factory_key(struct tg_link *card)
{
    static const char *const directories[] = { "00A40000023F00", SELECT };

    for (size_t i = 0; i < TG_COUNT(directories); i++) {
        assert_int_equal(ask(card, "%s", directories[i]).sw, TG_SW_OK);
        show_factory_key(card);
        assert_int_equal(ask(card, "800E000000").sw, TG_SW_SECURITY);
        assert_int_equal(ask(card, "80E0000707280010F0F0FFFF").sw, TG_SW_SECURITY);
        assert_int_equal(ask(card, "80D439000D 39F0F0AA33 %016d", 0).sw, TG_SW_SECURITY);
        assert_int_not_equal(ask(card, "80D401020D 3FF0F00100 %016d", 0).sw, TG_SW_OK);
        assert_int_not_equal(ask(card, "80D4010207 3AF0F0AA33 1234").sw, TG_SW_OK);
    }
}

TEST(issued_card_has_its_number_and_is_closed_to_the_factory_key)
{
    for (int protocol = TG_PROTOCOL_T1; protocol <= TG_PROTOCOL_T0; protocol++) {
        struct any_site *site = any_site_bare("pboc", (enum tg_protocol)protocol, 1);
        struct tg_link *card = any_site_card_numbered(site, "9876543210123456", 0);

        assert_issued_as(card, "9876543210123456");
        assert_closed_to_the_factory_key(card);
        any_site_free(site);
    }
}

TEST(issued_card_is_refused_unchanged_even_under_another_aid)
{
    struct any_site *site = any_site_bare("pboc", TG_PROTOCOL_T1, 1);
    struct tg_link *card = any_site_card_numbered(site, "7", 0);
    struct tg_span memory = tg_chip_memory(tg_chip_of(card));
    uint8_t before[8192];
    struct tg_error error;

    memcpy(before, memory.data, memory.size);
    for (int i = 0; i < 2; i++, site->settings.pboc.aid.size--) {
        assert_int_equal(issue(site, card, "7", &error), TG_ERR_INPUT);
        assert_contains(error.message, "already issued");
        assert_memory_equal(tg_chip_memory(tg_chip_of(card)).data, before, memory.size);
    }
    any_site_free(site);
}

struct cutter {
    struct tg_link link;
    unsigned left;
    struct pboc_key secret;
};

static enum tg_status cut_transmit(struct tg_link *link, const struct tg_command *command,
                                   struct tg_answer *answer, struct tg_error *error)
{
    struct cutter *cutter = (struct cutter *)link;

    for (size_t at = 0; at + TG_DES_BLOCK <= command->size; at++)
        assert_true(memcmp(command->bytes + at, cutter->secret.bytes, TG_DES_BLOCK) != 0);
    if (cutter->left == 0)
        return tg_fail(error, TG_ERR_GONE, "cut");
    cutter->left--;
    return tg_link_transmit(link->inner, command, answer, error);
}

TEST(card_cut_short_anywhere_can_be_issued_again_and_its_load_key_never_shows)
{
    static const struct tg_link_ops ops = { .transmit = cut_transmit };
    enum tg_status status = TG_ERR_GONE;
    unsigned steps = 0;

    for (; status != TG_OK; steps++) {
        struct any_site *site = any_site_bare("pboc", TG_PROTOCOL_T1, steps);
        struct tg_link *card = any_site_blank(site, &pboc_card_kind);
        struct cutter cutter = { .left = steps,
                                 .secret =
                                     pboc_diversify(tg_blob_bytes(&site->keys.pboc.load),
                                                    hex("0000000000000007 5441504741544501")) };
        uint8_t atr[TG_ATR_MAX];
        struct tg_writer out = TG_WRITER(atr);
        struct tg_error error;

        tg_link_wrap(&cutter.link, &ops, card);
        status = issue(site, &cutter.link, "7", &error);
        assert_ok(tg_link_reset(card, &out, &error), &error);
        if (status != TG_OK) {
            assert_int_equal(status, TG_ERR_GONE);
            assert_ok(issue(site, card, "7", &error), &error);
        }
        assert_issued_as(card, "0000000000000007");
        assert_closed_to_the_factory_key(card);
        any_site_free(site);
    }
    assert_true(steps > 40);
}

TEST(refused_transport_key_costs_one_try_however_often_it_is_run)
{
    struct any_site *site = any_site_bare("pboc", TG_PROTOCOL_T1, 1);
    struct tg_link *card = any_site_blank(site, &pboc_card_kind);
    struct tg_error error;

    site->issuing.refusals = &(struct tg_refusals){ "refusals" };
    site->keys.pboc.card_transport = site->keys.pboc.tac;
    for (int run = 0; run < 4; run++)
        assert_int_equal(issue(site, card, "7", &error), TG_ERR_CREDENTIAL);
    ask(card, "0084000008");
    assert_int_equal(ask(card, "0082000008%016d", 0).sw, TG_SW_TRIES_LEFT | 1);
    any_site_free(site);
}

TEST(card_that_lacks_commands_is_issued_with_a_warning)
{
    struct any_site *site = any_site_bare("pboc", TG_PROTOCOL_T1, 1);
    struct tg_card_order order = any_site_order(site, "7");
    struct tg_facts remarks = { 0 };

    site->issuing.remarks = &remarks;
    any_site_card_numbered(site, "7", 0);
    assert_string_equal(remarks.warning, "");
    any_site_card_on(site, &pboc_card_stock_kind, &order);
    assert_contains(remarks.warning, "cancel and verify");
    assert_null(strstr(remarks.warning, "compound"));
    assert_issued_as(any_site_card_on(site, &pboc_card_no_capp_kind, &order), "0000000000000007");
    assert_contains(remarks.warning, "compound purchases");
    any_site_free(site);
}

TEST(order_that_does_not_fit_is_refused_with_the_reason)
{
    static const struct {
        struct tg_card_order order;
        const char *reason;
    } cases[] = {
        { { .id = "" }, "card number" },
        { { .id = "1A" }, "card number" },
        { { .id = "12345678901234567" }, "card number" },
        { { .id = "1", .first_day = 1 }, "expire" },
        { { .id = "1", .autoload = 1 }, "auto top-up" },
        { { .id = "1", .holder = "123456789012345678901" }, "holder" },
        { { .id = "1", .holder = "a\nb" }, "holder" },
        { { .id = "1", .enterprise = "1234567890123" }, "enterprise" },
    };
    char id[TG_CARD_ID_SIZE];
    struct tg_error error;

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        assert_int_equal(pboc_issuer.check_order(&cases[i].order, id, &error), TG_ERR_INPUT);
        assert_contains(error.message, cases[i].reason);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(issued_card_has_its_number_and_is_closed_to_the_factory_key),
        cmocka_unit_test(issued_card_is_refused_unchanged_even_under_another_aid),
        cmocka_unit_test(card_cut_short_anywhere_can_be_issued_again_and_its_load_key_never_shows),
        scratch_test(refused_transport_key_costs_one_try_however_often_it_is_run),
        cmocka_unit_test(card_that_lacks_commands_is_issued_with_a_warning),
        cmocka_unit_test(order_that_does_not_fit_is_refused_with_the_reason),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
