#include "core/scheme/pboc_profile.h"
#include "issuer/scheme/ecard_state.h"
#include "issuer/scheme/pboc.h"
#include "issuer/scheme/pboc_keys.h"
#include "sam-emul/ecard/sam.h"
#include "tests/issuer/random_keys.h"
#include "tests/support/scratch.h"

#define FACTORS "1000000000000001 5441504741544501"
#define INIT_PURCHASE "80700000 24 11223344 0000 00000096 06 20260105080000 01 00" FACTORS

/* A site, and a SAM behind a link that counts and can be cut. */
struct desk {
    struct tg_link link;
    struct tg_link *chip;
    size_t sent;
    size_t cut_at;    /* 0 for never */
    bool cut_after;   /* the SAM still runs that command */
    size_t key_tries; /* commands that could spend one */
    uint64_t seed;
    struct pboc_keys keys;
    struct pboc_profile profile;
    struct tg_refusals refusals;
    struct tg_issuing site;
    struct tg_error error;
};

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error)
{
    struct desk *desk = (struct desk *)link;
    bool cut = ++desk->sent == desk->cut_at;
    uint8_t ins = command->bytes[1];

    desk->key_tries += ins == TG_ISO_EXTERNAL_AUTHENTICATE || ins == (ECARD_SAM_UNBLOCK & 0xFF);
    if (!cut || desk->cut_after)
        assert_ok(tg_link_transmit(desk->chip, command, answer, error), error);
    return cut ? tg_fail(error, TG_ERR_GONE, "cut") : TG_OK;
}

static void set_up(struct desk *desk, enum tg_protocol protocol)
{
    static const struct tg_link_ops ops = { .transmit = transmit };
    struct tg_random random = tg_random_seeded(&desk->seed);

    *desk = (struct desk){ .seed = 7, .refusals.path = "refusals" };
    desk->chip = tg_chip_link(tg_chip_new(&ecard_sam_kind, protocol, random, NULL));
    tg_link_init(&desk->link, &ops, protocol, "sam");
    tg_settings_default(pboc_scheme.settings, &desk->profile, 2);
    random_keys(&pboc_issuer, random, &desk->keys);
    desk->site = (struct tg_issuing){ .keys = &desk->keys,
                                      .profile = &desk->profile,
                                      .terminal = 0x0102030405,
                                      .refusals = &desk->refusals };
}

static enum tg_status issue(struct desk *desk, const char *type)
{
    return pboc_issuer.issue_sam(&desk->site, &desk->link, type, &desk->error);
}

static enum tg_status unblock(struct desk *desk)
{
    return pboc_issuer.sam_jobs[0].run(&desk->site, &desk->link, NULL, &desk->error);
}

static void expect_state(struct desk *desk, const char *type, const char *state)
{
    struct tg_facts facts = { 0 };

    assert_ok(ecard_describe_sam(NULL, &desk->link, &facts, &desk->error), &desk->error);
    assert_string_equal(facts.items[0].text, type);
    assert_string_equal(facts.items[1].text, state);
}

static unsigned keys_in(struct desk *desk)
{
    static const char *const probes[] = {
        INIT_PURCHASE,         "80740000 20 845700000A 000000000001 01 11223344" FACTORS,
        "801A4701 10" FACTORS, "801A4401 10" FACTORS,
        "801A4501 10" FACTORS,
    };
    unsigned found = 0;

    for (size_t i = 0; i < TG_COUNT(probes); i++)
        found = found << 4 | (ask(desk->chip, "%s", probes[i]).sw == TG_SW_OK);
    return found;
}

TEST(each_role_gets_only_its_own_keys)
{
    static const struct {
        const char *type;
        unsigned keys; /* a digit each: purchase, identify, load, TAC, maintenance */
    } roles[] = {
        { "debit", 0x11000 }, { "credit", 0x00110 }, { "product", 0x00001 }, { "combo", 0x11111 }
    };

    for (size_t i = 0; i < TG_COUNT(roles); i++) {
        struct desk desk;
        struct ecard_state found;

        set_up(&desk, i % 2 ? TG_PROTOCOL_T0 : TG_PROTOCOL_T1);
        expect_state(&desk, "none", "manufactured");
        assert_ok(issue(&desk, roles[i].type), &desk.error);
        expect_state(&desk, roles[i].type, "usage");
        assert_ok(ecard_inspect(desk.chip, &found, &desk.error), &desk.error);
        assert_bytes(TG_SPAN(found.info.terminal), "000102030405");
        assert_int_equal(keys_in(&desk), roles[i].keys);
        tg_link_close(desk.chip);
    }
}

TEST(a_sam_in_use_and_a_bad_request_are_refused_untouched)
{
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T1);
    assert_int_equal(issue(&desk, "master"), TG_ERR_INPUT);
    desk.site.terminal = INT64_C(1) << 48;
    assert_int_equal(issue(&desk, "debit"), TG_ERR_INPUT);
    assert_int_equal(desk.key_tries, 0);
    desk.site.terminal = 1;
    assert_ok(issue(&desk, "debit"), &desk.error);
    assert_int_equal(issue(&desk, "credit"), TG_ERR_INPUT);
    assert_contains(desk.error.message, "in use");
    assert_int_equal(desk.key_tries, 2);
    tg_link_close(desk.chip);
}

TEST(issuing_cut_at_any_command_ends_the_same_when_run_again)
{
    struct desk whole;

    set_up(&whole, TG_PROTOCOL_T1);
    assert_ok(issue(&whole, "combo"), &whole.error);
    for (size_t step = 2; step < 2 * whole.sent + 1; step++) {
        struct desk desk;

        set_up(&desk, TG_PROTOCOL_T1);
        desk.site.refusals = NULL;
        desk.cut_at = step / 2;
        desk.cut_after = step % 2;
        assert_int_equal(issue(&desk, "combo"), TG_ERR_GONE);
        assert_ok(issue(&desk, "combo"), &desk.error);
        assert_true(tg_span_equal(tg_chip_memory(tg_chip_of(desk.chip)),
                                  tg_chip_memory(tg_chip_of(whole.chip))));
        tg_link_close(desk.chip);
    }
    tg_link_close(whole.chip);
}

TEST(a_half_issued_credit_sam_cannot_become_a_debit_sam)
{
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T1);
    desk.cut_at = 26;
    assert_int_equal(issue(&desk, "credit"), TG_ERR_GONE);
    expect_state(&desk, "credit", "perso");
    assert_int_equal(issue(&desk, "debit"), TG_ERR_INPUT);
    assert_ok(issue(&desk, "credit"), &desk.error);
    tg_link_close(desk.chip);
}

TEST(a_refused_transport_key_is_tried_once)
{
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T1);
    desk.keys.sam_transport.bytes[0] ^= 2;
    for (int run = 0; run < 4; run++)
        assert_int_equal(issue(&desk, "debit"), TG_ERR_CREDENTIAL);
    assert_int_equal(desk.key_tries, 1);
    desk.keys.sam_transport.bytes[0] ^= 2;
    assert_ok(issue(&desk, "debit"), &desk.error);
    tg_link_close(desk.chip);
}

TEST(unblock_tries_a_wrong_key_once_and_the_right_one_unlocks)
{
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T0);
    assert_ok(issue(&desk, "debit"), &desk.error);
    desk.key_tries = 0;
    assert_int_equal(unblock(&desk), TG_ERR_INPUT);
    for (int i = 0; i < ECARD_MAC2_TRIES; i++) {
        ask(desk.chip, INIT_PURCHASE);
        ask(desk.chip, "80720000 04 00000000");
    }
    expect_state(&desk, "debit", "locked");
    desk.keys.sam_maintenance.bytes[0] ^= 2;
    for (int run = 0; run < 4; run++)
        assert_int_equal(unblock(&desk), TG_ERR_CREDENTIAL);
    assert_int_equal(desk.key_tries, 1);
    desk.keys.sam_maintenance.bytes[0] ^= 2;
    assert_ok(unblock(&desk), &desk.error);
    expect_state(&desk, "debit", "usage");
    tg_link_close(desk.chip);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(each_role_gets_only_its_own_keys),
        scratch_test(a_sam_in_use_and_a_bad_request_are_refused_untouched),
        scratch_test(issuing_cut_at_any_command_ends_the_same_when_run_again),
        scratch_test(a_half_issued_credit_sam_cannot_become_a_debit_sam),
        scratch_test(a_refused_transport_key_is_tried_once),
        scratch_test(unblock_tries_a_wrong_key_once_and_the_right_one_unlocks),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
