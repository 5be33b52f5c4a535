/* Issuing and maintaining CMC SAMs and cards. */
#include <stdio.h>
#include <string.h>

#include "cardside/cmc/card.h"
#include "sam-emul/cmc/sam.h"
#include "tests/support/cmc_till.h"
#include "tests/support/scratch.h"

static const struct tg_refusals refusals = { "refusals" };
static const struct tg_card_order order = { "42", ANY_SITE_FIRST_DAY, ANY_SITE_LAST_DAY,
                                            .autoload = 0 };

static struct any_site *issued_site(enum tg_protocol protocol)
{
    struct any_site *site = any_site_bare("cmc", protocol, 2);

    any_site_add_terminal(site);
    return site;
}

static const char *fingerprint(struct tg_link *chip)
{
    struct tg_span memory = tg_chip_memory(tg_chip_of(chip));
    uint8_t digest[TG_SHA256_SIZE];

    tg_sha256(&memory, 1, digest);
    return hex_of(TG_SPAN(digest));
}

static uint16_t verify_pin(struct tg_link *sam, int number, const char *pin)
{
    uint8_t block[CMC_PIN_BLOCK_SIZE];

    cmc_pin_block(tg_span_of_text(pin), block);
    return ask(sam, "802000%02X08 %s", number, hex_of(TG_SPAN(block))).sw;
}

/* Has the SAM verify an authenticated read of the card under key `ref`. */
static uint16_t read_with(struct tg_link *sam, struct tg_link *card, unsigned ref)
{
    assert_int_equal(verify_pin(sam, 1, ANY_SITE_CMC_PIN), 0x9000);
    struct tg_answer ours = ask(sam, "0084000008");
    struct tg_answer theirs = ask(card, "0084000008");
    struct tg_answer purse = ask(card, "903203000A %04X %s 00", ref, hex_of(tg_answer_data(&ours)));

    return ask(sam, "8056 %04X 7B %04X %s %s", ref, ref, hex_of(tg_answer_data(&theirs)),
               hex_of(tg_answer_data(&purse)))
        .sw;
}

static uint16_t compute_debit(struct tg_link *sam, struct tg_link *card, unsigned key, unsigned trp,
                              int32_t charge)
{
    assert_int_equal(read_with(sam, card, 0x1403), 0x9000);
    ask(sam, "0084000008");
    return ask(sam, "805B000026 %04X 1403 %04X %08X 00 03 1403 31%06X00000000 %032d 2A", key, key,
               trp, (unsigned)-charge & 0xFFFFFF, 0)
        .sw;
}

static uint16_t compute_credit(struct tg_link *sam, struct tg_link *card, unsigned amount)
{
    assert_int_equal(read_with(sam, card, 0x1403), 0x9000);
    ask(sam, "0084000008");
    return ask(sam, "8058000029 160116021403 16011602 00000001 03 1403 75%06X00000000 %032d 2A",
               amount, 0)
        .sw;
}

static enum tg_status run_job(const struct any_site *site, struct tg_link *sam, const char *name,
                              const char *argument, struct tg_error *error)
{
    for (size_t i = 0; i < cmc_issuer.sam_job_count; i++)
        if (strcmp(cmc_issuer.sam_jobs[i].name, name) == 0)
            return cmc_issuer.sam_jobs[i].run(&site->issuing, sam, argument, error);
    return tg_fail(error, TG_ERR_CHECK, "no job %s", name);
}

static struct tg_facts facts_of(const struct any_site *site, struct tg_link *sam)
{
    struct tg_facts facts = { 0 };
    struct tg_error error;

    assert_ok(cmc_issuer.describe_sam(site->profile, sam, &facts, &error), &error);
    return facts;
}

TEST(cards_get_the_documented_keys_in_every_setting)
{
    for (int variant = 0; variant < 4; variant++) {
        struct any_site *site =
            any_site_bare("cmc", variant & 1 ? TG_PROTOCOL_T0 : TG_PROTOCOL_T1, 3);

        site->settings.cmc.algorithm = 1 + variant / 2;
        any_site_add_terminal(site);
        struct cmc_till till = cmc_till_of(site, any_site_card_numbered(site, "42", 0));

        assert_bytes(TG_SPAN(till.purse.can), "0000000000000042");
        for (till.generation = 1; till.generation <= 2; till.generation++) {
            assert_int_equal(cmc_till_credit(&till, 100), 0x9000);
            assert_int_equal(cmc_till_debit(&till, CMC_KEY_DEBIT, -1, 0), 0x9000);
            assert_int_equal(cmc_till_debit(&till, CMC_KEY_AUTOLOAD, -1, 0), 0x9000);
            cmc_till_read(&till, CMC_KEY_PRODUCT);
        }
        assert_int_equal(read_with(site->terminals[0].links[TG_ROLE_DEBIT], till.card, 0x1413),
                         0x9000);
        any_site_free(site);
    }
}

TEST(each_sam_holds_only_the_keys_of_its_type)
{
    /* In the order of enum cmc_key_use: signing, auto top-up, debit, product, credit 1 and 2. */
    static const char *const holdings[][2] = {
        { "debit", "yyy---" }, { "credit", "y---yy" }, { "product", "---y--" },
        { "combo", "yyyyyy" }, { "perso", "yyyyyy" },  { "master", "yyyyyy" },
    };
    struct any_site *site = issued_site(TG_PROTOCOL_T1);
    struct tg_error error;

    for (size_t i = 0; i < TG_COUNT(holdings); i++) {
        struct tg_link *sam = any_site_sam(site, holdings[i][0]);

        assert_string_equal(facts_of(site, sam).items[0].text, holdings[i][0]);
        for (size_t k = 0; k < CMC_SITE_KEYS; k++) {
            struct cmc_site_key key = cmc_site_key_at(k);
            char name[8];

            snprintf(name, sizeof name, "%02X/%02X", key.ref.file, key.ref.number);
            assert_int_equal(run_job(site, sam, "lock-key", name, &error),
                             holdings[i][1][key.use] == 'y' ? TG_OK : TG_ERR_INPUT);
        }
    }
    any_site_free(site);
}

TEST(limits_binding_and_counter_come_from_the_site)
{
    struct any_site *site = issued_site(TG_PROTOCOL_T1);
    struct tg_link *card = any_site_card_numbered(site, "1", 0);

    site->settings.cmc.debit_limit = 500;
    site->settings.cmc.credit_limit = 900;
    site->settings.cmc.usage_limit = 5;
    site->settings.cmc.usage_warning = 3;
    struct tg_link *sam = any_site_sam(site, "combo");

    assert_int_equal(compute_debit(sam, card, 0x1502, 1, 501), 0x6A80);
    assert_int_equal(compute_debit(sam, card, 0x1503, 1, 1), 0x6A80);
    assert_int_equal(compute_debit(sam, card, 0x1403, 1, 1), 0x6A80);
    assert_int_equal(compute_debit(sam, card, 0x1502, 2, 500), 0x6985);
    assert_int_equal(compute_debit(sam, card, 0x1502, 1, 500), 0x9000);
    assert_string_equal(facts_of(site, sam).warning, "");
    assert_int_equal(compute_credit(sam, card, 901), 0x6A80);
    assert_int_equal(compute_credit(sam, card, 900), 0x9000);
    assert_int_equal(facts_of(site, sam).items[2].number, 3);
    assert_contains(facts_of(site, sam).warning, "3 uses left");
    assert_int_equal(compute_credit(site->terminals[0].links[TG_ROLE_DEBIT], card, 1), 0x6985);
    any_site_free(site);
}

TEST(nothing_is_issued_twice)
{
    struct any_site *site = issued_site(TG_PROTOCOL_T1);
    struct tg_link *card = any_site_card_numbered(site, "1", 0);
    struct tg_link *sam = site->terminals[0].links[TG_ROLE_DEBIT];
    const char *before[] = { fingerprint(card), fingerprint(sam) };
    struct tg_error error;

    site->keys.cmc.card_master.bytes[0] ^= 0x80;
    assert_int_equal(cmc_issuer.issue_card(&site->issuing, card, &order, &error), TG_ERR_INPUT);
    assert_contains(error.message, "already issued");
    assert_int_equal(cmc_issuer.issue_sam(&site->issuing, sam, "debit", &error), TG_ERR_INPUT);
    assert_contains(error.message, "already issued");
    assert_int_equal(cmc_issuer.issue_card(&site->issuing, sam, &order, &error), TG_ERR_INPUT);
    assert_int_equal(cmc_issuer.issue_sam(&site->issuing, card, "debit", &error), TG_ERR_INPUT);
    assert_string_equal(fingerprint(card), before[0]);
    assert_string_equal(fingerprint(sam), before[1]);
    any_site_free(site);
}

TEST(bad_request_leaves_the_sam_blank)
{
    struct any_site *site = issued_site(TG_PROTOCOL_T1);
    struct tg_link *sam = any_site_blank(site, &cmc_sam_kind);
    const char *blank = fingerprint(sam);
    struct tg_error error;

    assert_int_equal(cmc_issuer.issue_sam(&site->issuing, sam, "gate", &error), TG_ERR_INPUT);
    site->issuing.terminal = 0xFFFFFFFF;
    assert_int_equal(cmc_issuer.issue_sam(&site->issuing, sam, "debit", &error), TG_ERR_INPUT);
    site->issuing.terminal = 1;
    site->terminals[0].links[TG_ROLE_MASTER] = site->terminals[0].links[TG_ROLE_CREDIT];
    assert_int_equal(cmc_issuer.issue_sam(&site->issuing, sam, "debit", &error), TG_ERR_INPUT);
    assert_contains(error.message, "is a credit SAM, not a master SAM");
    site->settings.cmc.pin[0] = '\0';
    assert_int_equal(cmc_issuer.issue_sam(&site->issuing, sam, "master", &error), TG_ERR_INPUT);
    site->issuing.keys = NULL;
    assert_int_equal(cmc_issuer.issue_sam(&site->issuing, sam, "master", &error), TG_ERR_INPUT);
    assert_string_equal(facts_of(site, sam).items[1].text, "manufactured");
    assert_string_equal(fingerprint(sam), blank);
    any_site_free(site);
}

TEST(order_must_fit_the_card)
{
    static const struct tg_card_order bad[] = {
        { "", 20000, 20001, .autoload = 0 },   { "12345678901234567", 20000, 20001, .autoload = 0 },
        { "1A", 20000, 20001, .autoload = 0 }, { "1", 20000, 19999, .autoload = 0 },
        { "1", 9130, 20001, .autoload = 0 },   { "1", 20000, 9131 + 65536, .autoload = 0 },
        { "1", 20000, 20001, .autoload = -1 }, { "1", 20000, 20001, .autoload = 0x800000 },
    };
    struct tg_card_order widest = { "7", 9131, 9131 + 65535, .autoload = 0x7FFFFF };
    char id[TG_CARD_ID_SIZE];
    struct tg_error error;

    for (size_t i = 0; i < TG_COUNT(bad); i++)
        assert_int_equal(cmc_issuer.check_order(&bad[i], id, &error), TG_ERR_INPUT);
    assert_ok(cmc_issuer.check_order(&widest, id, &error), &error);
    assert_string_equal(id, "0000000000000007");
}

/* A link that goes dead. Each exchange is two steps: the command arrives, and the answer does. */
struct wire {
    struct tg_link link;
    struct tg_link *chip;
    int steps;
    struct tg_span secret; /* must never be sent */
};

static enum tg_status carry(struct tg_link *link, const struct tg_command *command,
                            struct tg_answer *answer, struct tg_error *error)
{
    struct wire *wire = (struct wire *)link;

    if (wire->secret.size > 0)
        assert_null(memmem(command->bytes, command->size, wire->secret.data, wire->secret.size));
    if (wire->steps-- > 0)
        assert_ok(tg_link_transmit(wire->chip, command, answer, error), error);
    if (wire->steps-- > 0)
        return TG_OK;
    *answer = (struct tg_answer){ 0 };
    return tg_fail(error, TG_ERR_GONE, "cut");
}

static struct wire wire_to(struct tg_link *chip, int steps)
{
    static const struct tg_link_ops ops = { .transmit = carry };
    struct wire wire = { .chip = chip, .steps = steps };

    tg_link_init(&wire.link, &ops, chip->protocol, "wire");
    return wire;
}

static struct tg_link *loose(const struct any_site *site, const struct tg_chip_kind *kind)
{
    return tg_chip_link(tg_chip_new(kind, site->protocol, site->issuing.random, NULL));
}

static void cut_sam_at_every_step(struct any_site *site, const char *type)
{
    const struct tg_issuing *issuing = &site->issuing;
    struct tg_link *whole = any_site_sam(site, type);
    enum tg_status status = TG_ERR_GONE;
    struct tg_error error;
    int steps;

    for (steps = 0; status != TG_OK; steps++) {
        struct wire wire = wire_to(loose(site, &cmc_sam_kind), steps);

        status = cmc_issuer.issue_sam(issuing, &wire.link, type, &error);
        assert_true(status == TG_OK || status == TG_ERR_GONE);
        wire.steps = 1000;
        /* Only the very last answer can be lost with the work all done. */
        if (strcmp(facts_of(site, wire.chip).items[1].text, "usage") != 0)
            assert_ok(cmc_issuer.issue_sam(issuing, &wire.link, type, &error), &error);
        assert_string_equal(fingerprint(wire.chip), fingerprint(whole));
        tg_link_close(wire.chip);
    }
    assert_true(steps > 60);
}

TEST(sam_cut_short_anywhere_can_be_issued_again)
{
    struct any_site *site = issued_site(TG_PROTOCOL_T1);

    cut_sam_at_every_step(site, "master");
    site->protocol = TG_PROTOCOL_T0;
    cut_sam_at_every_step(site, "debit");
    any_site_free(site);
}

TEST(master_cut_short_anywhere_does_not_spoil_the_sam)
{
    struct any_site *site = issued_site(TG_PROTOCOL_T1);
    struct tg_link *whole = site->terminals[0].links[TG_ROLE_PRODUCT];
    struct wire master = wire_to(site->terminals[0].links[TG_ROLE_MASTER], 0);
    enum tg_status status = TG_ERR_GONE;
    struct tg_error error;

    site->terminals[0].links[TG_ROLE_MASTER] = &master.link;
    for (int steps = 0; status != TG_OK; steps++) {
        struct tg_link *sam = loose(site, &cmc_sam_kind);

        master.steps = steps;
        status = cmc_issuer.issue_sam(&site->issuing, sam, "product", &error);
        master.steps = 1000;
        if (status != TG_OK)
            assert_ok(cmc_issuer.issue_sam(&site->issuing, sam, "product", &error), &error);
        assert_string_equal(fingerprint(sam), fingerprint(whole));
        tg_link_close(sam);
    }
    any_site_free(site);
}

/* A debit SAM that lacks only the last command of its issuing. */
static struct tg_link *nearly_issued(struct any_site *site)
{
    struct wire counter = wire_to(any_site_blank(site, &cmc_sam_kind), 1000);
    struct tg_error error;

    assert_ok(cmc_issuer.issue_sam(&site->issuing, &counter.link, "debit", &error), &error);
    /* Set State and the closing Get Challenge are two steps each. */
    struct wire wire = wire_to(any_site_blank(site, &cmc_sam_kind), 1000 - counter.steps - 4);

    assert_int_equal(cmc_issuer.issue_sam(&site->issuing, &wire.link, "debit", &error),
                     TG_ERR_GONE);
    return wire.chip;
}

TEST(second_run_cannot_pass_off_another_type_or_terminal)
{
    struct any_site *site = issued_site(TG_PROTOCOL_T1);
    struct tg_link *sam = nearly_issued(site);
    struct tg_error error;

    assert_contains(facts_of(site, sam).warning, "cut short");
    assert_int_equal(cmc_issuer.issue_sam(&site->issuing, sam, "credit", &error), TG_ERR_INPUT);
    assert_contains(error.message, "half issued as a debit SAM");
    site->issuing.terminal = 2;
    assert_int_equal(cmc_issuer.issue_sam(&site->issuing, sam, "debit", &error), TG_ERR_CHECK);
    assert_contains(error.message, "bound it to terminal 1");

    sam = any_site_blank(site, &cmc_sam_kind);
    assert_int_equal(ask(sam, "8068000001 06").sw, 0x9000);
    assert_int_equal(cmc_issuer.issue_sam(&site->issuing, sam, "debit", &error), TG_ERR_CHECK);
    assert_contains(error.message, "combo");
    any_site_free(site);
}

TEST(card_cut_short_anywhere_can_be_issued_again_and_no_key_goes_in_clear)
{
    struct any_site *site = issued_site(TG_PROTOCOL_T1);
    struct cmc_till model = cmc_till_of(site, any_site_card_of(site, &order));
    enum tg_status status = TG_ERR_GONE;
    struct tg_error error;

    for (int steps = 0; status != TG_OK; steps++) {
        struct wire wire = wire_to(loose(site, &cmc_card_kind), steps);

        memcpy(model.purse.csn, ask(wire.chip, "905000000A").data, CMC_CSN_SIZE);
        struct cmc_key key = cmc_till_key(&model, CMC_KEY_DEBIT);

        wire.secret = tg_span_of(key.bytes, TG_DES_BLOCK);
        status = cmc_issuer.issue_card(&site->issuing, &wire.link, &order, &error);
        if (ask(wire.chip, "9032030000").sw != 0x9000)
            assert_ok(cmc_issuer.issue_card(&site->issuing, wire.chip, &order, &error), &error);
        struct cmc_till till = cmc_till_of(site, wire.chip);

        assert_int_equal(cmc_till_debit(&till, CMC_KEY_DEBIT, 0, 0), 0x9000);
        tg_link_close(wire.chip);
    }
    any_site_free(site);
}

/* Issues both chips, more often than a key has tries. `card_says` is part of the card's error. */
static void assert_one_try_spent(const struct any_site *site, struct tg_link *sam,
                                 struct tg_link *card, const char *card_says)
{
    struct tg_error error;

    for (int run = 0; run < 4; run++) {
        assert_int_equal(cmc_issuer.issue_sam(&site->issuing, sam, "debit", &error),
                         TG_ERR_CREDENTIAL);
        assert_contains(error.message, "2 tries left");
        assert_int_equal(cmc_issuer.issue_card(&site->issuing, card, &order, &error),
                         TG_ERR_CREDENTIAL);
        assert_contains(error.message, card_says);
    }
}

TEST(wrong_transport_key_costs_one_try_however_often_it_is_run)
{
    struct any_site *site = issued_site(TG_PROTOCOL_T1);
    struct tg_link *sam = any_site_blank(site, &cmc_sam_kind);
    struct tg_link *card = any_site_blank(site, &cmc_card_kind);
    struct cmc_keys right = site->keys.cmc;
    struct tg_error error;

    site->issuing.refusals = &refusals;
    site->keys.cmc.sam_transport.bytes[0] ^= 0x80;
    site->keys.cmc.card_transport.bytes[0] ^= 0x80;
    assert_one_try_spent(site, sam, card, "2 tries left");
    site->keys.cmc = right;
    assert_ok(cmc_issuer.issue_sam(&site->issuing, sam, "debit", &error), &error);
    assert_ok(cmc_issuer.issue_card(&site->issuing, card, &order, &error), &error);
    any_site_free(site);
}

TEST(another_sites_keys_do_not_wear_out_a_sam)
{
    struct any_site *site = issued_site(TG_PROTOCOL_T1);
    struct tg_link *sam = any_site_blank(site, &cmc_sam_kind);
    struct tg_link *card = any_site_blank(site, &cmc_card_kind);
    const char *before[] = { fingerprint(sam),
                             fingerprint(site->terminals[0].links[TG_ROLE_PERSO]) };

    site->issuing.refusals = &refusals;
    site->keys.cmc.card_master.bytes[0] ^= 0x80;
    assert_one_try_spent(site, sam, card, "another card master key");
    assert_string_equal(fingerprint(sam), before[0]);
    assert_string_equal(fingerprint(site->terminals[0].links[TG_ROLE_PERSO]), before[1]);
    any_site_free(site);
}

TEST(pin_can_be_changed_and_unblocked)
{
    struct any_site *site = issued_site(TG_PROTOCOL_T0);
    struct tg_error error;

    site->issuing.refusals = &refusals;
    for (enum tg_role role = 0; role < TG_ROLES; role++) {
        struct tg_link *sam = site->terminals[0].links[role];

        assert_int_equal(run_job(site, sam, "change-pin", "123", &error), TG_ERR_INPUT);
        assert_ok(run_job(site, sam, "change-pin", "8642", &error), &error);
        for (int run = 0; run < 3; run++)
            assert_int_equal(run_job(site, sam, "change-pin", "2222", &error), TG_ERR_CREDENTIAL);
        assert_int_equal(verify_pin(sam, 1, ANY_SITE_CMC_PIN), 0x63C1);
        assert_int_equal(verify_pin(sam, 1, ANY_SITE_CMC_PIN), 0x63C0);
        assert_int_equal(verify_pin(sam, 1, "8642"), 0x6983);
        assert_ok(run_job(site, sam, "unblock", NULL, &error), &error);
        assert_int_equal(verify_pin(sam, 1, "8642"), 0x9000);
        assert_int_equal(verify_pin(sam, 2, site->keys.cmc.pin2), 0x9000);
    }
    any_site_free(site);
}

TEST(keys_can_be_locked_and_a_sam_blocked)
{
    struct any_site *site = issued_site(TG_PROTOCOL_T1);
    struct tg_link *sam = site->terminals[0].links[TG_ROLE_DEBIT];
    struct tg_link *card = any_site_card_numbered(site, "1", 0);
    struct tg_error error;

    assert_int_equal(run_job(site, sam, "lock-key", "15-02", &error), TG_ERR_INPUT);
    assert_ok(run_job(site, sam, "lock-key", "15/02", &error), &error);
    assert_int_equal(run_job(site, sam, "lock-key", "15/02", &error), TG_ERR_INPUT);
    assert_contains(error.message, "already locked");
    assert_int_equal(compute_debit(sam, card, 0x1502, 1, 1), 0x6985);
    assert_int_equal(compute_debit(sam, card, 0x1512, 1, 1), 0x9000);
    assert_ok(run_job(site, sam, "unlock-key", "15/02", &error), &error);
    assert_int_equal(compute_debit(sam, card, 0x1502, 1, 1), 0x9000);

    assert_ok(run_job(site, sam, "block", NULL, &error), &error);
    assert_string_equal(facts_of(site, sam).items[1].text, "blocked");
    assert_int_equal(run_job(site, sam, "unblock", NULL, &error), TG_ERR_INPUT);
    assert_int_equal(cmc_issuer.issue_sam(&site->issuing, sam, "debit", &error), TG_ERR_INPUT);
    any_site_free(site);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cards_get_the_documented_keys_in_every_setting),
        cmocka_unit_test(each_sam_holds_only_the_keys_of_its_type),
        cmocka_unit_test(limits_binding_and_counter_come_from_the_site),
        cmocka_unit_test(nothing_is_issued_twice),
        cmocka_unit_test(bad_request_leaves_the_sam_blank),
        cmocka_unit_test(order_must_fit_the_card),
        cmocka_unit_test(sam_cut_short_anywhere_can_be_issued_again),
        cmocka_unit_test(master_cut_short_anywhere_does_not_spoil_the_sam),
        cmocka_unit_test(second_run_cannot_pass_off_another_type_or_terminal),
        cmocka_unit_test(card_cut_short_anywhere_can_be_issued_again_and_no_key_goes_in_clear),
        scratch_test(wrong_transport_key_costs_one_try_however_often_it_is_run),
        scratch_test(another_sites_keys_do_not_wear_out_a_sam),
        scratch_test(pin_can_be_changed_and_unblocked),
        cmocka_unit_test(keys_can_be_locked_and_a_sam_blocked),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
