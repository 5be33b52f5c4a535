#include <string.h>

#include "core/scheme/cipurse_relay.h"
#include "core/scheme/cipurse_seal.h"
#include "issuer/scheme/cipurse.h"
#include "issuer/scheme/cipurse_keys.h"
#include "issuer/scheme/cipurse_sam_host.h"
#include "sam-emul/cipurse/sam.h"
#include "tests/issuer/random_keys.h"
#include "tests/support/scratch.h"

struct desk;

/* A SAM behind a link that counts, watches for secrets and can be cut. */
struct slot {
    struct tg_link link;
    struct desk *desk;
    size_t sent;
    size_t tries;   /* commands that show a key or a password */
    size_t cut_at;  /* 0 for never */
    bool cut_after; /* the SAM still runs that command */
};

struct desk {
    struct slot master, sam;
    uint64_t seed;
    struct cipurse_keys keys;
    struct cipurse_profile profile;
    struct tg_refusals refusals;
    struct tg_issuing site;
    struct tg_error error;
};

static bool shows(struct tg_span bytes, const struct tg_blob *secret)
{
    for (size_t at = 0; at + secret->size <= bytes.size; at++)
        if (secret->size > 0 && memcmp(bytes.data + at, secret->bytes, secret->size) == 0)
            return true;
    return false;
}

static void assert_no_key(const struct cipurse_keys *keys, struct tg_span bytes)
{
    assert_false(shows(bytes, &keys->debit) || shows(bytes, &keys->credit) ||
                 shows(bytes, &keys->admin) || shows(bytes, &keys->transaction) ||
                 shows(bytes, &keys->sam_admin));
}

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error)
{
    struct slot *slot = (struct slot *)link;
    bool cut = ++slot->sent == slot->cut_at;
    uint32_t code = tg_load(command->bytes, 2);

    slot->tries += code == CIPURSE_MUTUAL_AUTHENTICATE || code == CIPURSE_SAM_VERIFY_PASSWORD;
    assert_no_key(&slot->desk->keys, tg_command_bytes(command));
    if (!(command->secrecy & TG_SECRET_COMMAND))
        assert_false(shows(tg_command_bytes(command), &slot->desk->profile.password));
    if (!cut || slot->cut_after) {
        assert_ok(tg_link_transmit(link->inner, command, answer, error), error);
        assert_no_key(&slot->desk->keys, tg_answer_data(answer));
    }
    return cut ? tg_fail(error, TG_ERR_GONE, "cut") : TG_OK;
}

static void insert_blank(struct desk *desk, struct slot *slot, enum tg_protocol protocol)
{
    static const struct tg_link_ops ops = { .transmit = transmit };

    tg_link_close(slot->link.inner);
    *slot = (struct slot){ .desk = desk };
    tg_link_init(&slot->link, &ops, protocol, slot == &desk->master ? "master" : "sam");
    slot->link.inner =
        tg_chip_link(tg_chip_new(&cipurse_sam_kind, protocol, desk->site.random, NULL));
}

static enum tg_status open_master(void *site, const struct tg_scheme *scheme, enum tg_role role,
                                  struct tg_link **link, struct tg_error *error)
{
    (void)scheme;
    (void)error;
    assert_int_equal(role, TG_ROLE_MASTER);
    *link = &((struct desk *)site)->master.link;
    return TG_OK;
}

static enum tg_status issue(struct desk *desk, const char *type)
{
    return cipurse_issuer.issue_sam(&desk->site, &desk->sam.link, type, &desk->error);
}

static void set_up(struct desk *desk, enum tg_protocol protocol)
{
    *desk = (struct desk){ .seed = 7, .refusals.path = "refusals" };
    desk->site = (struct tg_issuing){ .keys = &desk->keys,
                                      .profile = &desk->profile,
                                      .terminal = 12,
                                      .sams = { open_master, desk },
                                      .refusals = &desk->refusals,
                                      .random = tg_random_seeded(&desk->seed) };
    tg_settings_default(cipurse_scheme.settings, &desk->profile, 2);
    random_keys(&cipurse_issuer, desk->site.random, &desk->keys);
    desk->profile.password.size = CIPURSE_SAM_PASSWORD_SIZE;
    tg_random_fill(desk->site.random, desk->profile.password.bytes, CIPURSE_SAM_PASSWORD_SIZE);
    insert_blank(desk, &desk->master, protocol);
    insert_blank(desk, &desk->sam, protocol);
    assert_ok(cipurse_issuer.issue_sam(&desk->site, &desk->master.link, "master", &desk->error),
              &desk->error);
}

static void tear_down(struct desk *desk)
{
    tg_link_close(desk->master.link.inner);
    tg_link_close(desk->sam.link.inner);
}

static struct tg_facts expect_state(struct desk *desk, const char *type, const char *state)
{
    struct tg_facts facts = { 0 };
    size_t tries = desk->sam.tries;

    assert_ok(cipurse_issuer.describe_sam(&desk->profile, &desk->sam.link, &facts, &desk->error),
              &desk->error);
    assert_string_equal(facts.items[0].text, type);
    assert_string_equal(facts.items[1].text, state);
    assert_int_equal(desk->sam.tries, tries);
    return facts;
}

static void log_in(struct desk *desk)
{
    assert_ok(cipurse_relay_log_in(&desk->sam.link, &desk->profile, NULL, &desk->error),
              &desk->error);
}

/* False if that place is empty; any key but `key` fails the test. */
static bool holds(struct desk *desk, unsigned set, unsigned id, const struct tg_blob *key)
{
    struct tg_answer answer = ask(&desk->sam.link, "80540000 03 %02X %04X 00", set, id);
    struct cipurse_sam_key_info info;
    uint8_t kvv[CIPURSE_KVV_SIZE];

    if (answer.sw == CIPURSE_SAM_SW_NO_KEY || answer.sw == CIPURSE_SAM_SW_KEY_UNUSABLE)
        return false;
    assert_true(cipurse_sam_parse_key_info(tg_answer_data(&answer), &info));
    cipurse_kvv(key->bytes, kvv);
    assert_memory_equal(info.kvv, kvv, sizeof kvv);
    return true;
}

/* Debit, credit, admin and blank card to use; the first three to hand out; the seal key. */
static void expect_keys(struct desk *desk, const char *expected)
{
    const struct cipurse_keys *keys = &desk->keys;
    const struct tg_blob *card[] = { &keys->debit, &keys->credit, &keys->admin,
                                     &keys->card_transport };
    char found[] = "---- --- -";

    log_in(desk);
    for (unsigned i = 0; i < TG_COUNT(card); i++) {
        if (holds(desk, CIPURSE_SAM_OPERATIONAL, i + 1, card[i]))
            found[i] = "dcab"[i];
        if (holds(desk, CIPURSE_SAM_PERSONALISATION, i + 1, card[i]))
            found[5 + i] = "dcab"[i];
    }
    if (holds(desk, CIPURSE_SAM_TRANSACTION, CIPURSE_SITE_SEAL, &keys->transaction))
        found[9] = 's';
    assert_string_equal(found, expected);
}

TEST(each_type_gets_only_its_keys_in_either_protocol)
{
    static const char *const types[][2] = {
        { "debit", "d--- --- s" }, { "credit", "-c-- --- s" }, { "product", "--a- --- s" },
        { "combo", "dca- --- s" }, { "perso", "--ab dca -" },
    };
    struct desk desk;

    for (unsigned protocol = TG_PROTOCOL_T1; protocol <= TG_PROTOCOL_T0; protocol++) {
        set_up(&desk, protocol);
        for (size_t i = 0; i < TG_COUNT(types); i++) {
            insert_blank(&desk, &desk.sam, protocol);
            expect_state(&desk, "none", "manufactured");
            assert_ok(issue(&desk, types[i][0]), &desk.error);
            expect_state(&desk, types[i][0], "usage");
            expect_keys(&desk, types[i][1]);
        }
        tear_down(&desk);
    }
}

TEST(backup_issues_sams_without_the_key_file)
{
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T1);
    desk.site.keys = NULL;
    assert_int_equal(issue(&desk, "master"), TG_ERR_INPUT);
    assert_ok(issue(&desk, "backup"), &desk.error);
    struct tg_link *original = desk.master.link.inner;

    desk.master.link.inner = desk.sam.link.inner;
    desk.sam.link.inner = original;
    insert_blank(&desk, &desk.sam, TG_PROTOCOL_T1);
    assert_ok(issue(&desk, "combo"), &desk.error);
    expect_keys(&desk, "dca- --- s");
    tear_down(&desk);
}

TEST(issued_sam_is_closed_to_all_without_its_key)
{
    static const char *const attempts[][2] = {
        { "3F00", "80FC0000 07 436F6E6669724D" },
        { "3F00", "00E00000 09 9201 06 01 00 1004 000B" },
        { "3F00", "00E40000 02 5001" },
        { "2FF0", "00D60000 01 00" },
        { "2FF7", "80DE0000 04 00 0000 FF" },
        { "1010", "00D60000 02 0000" },
        { "5001", "80DE0000 04 00 0000 FF" },
        { "1001", "00D60008 01 05" },
        { "1002", "00B00000 00" },
        { "1002", "00D60010 01 03" },
        { "6100", "00DC0104 04 FF010000" },
        { "6200", "80320104 04 00000001" },
        { "6000", "80DE0000 04 00 0000 FF" },
    };
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T1);
    assert_ok(issue(&desk, "debit"), &desk.error);
    for (size_t i = 0; i < TG_COUNT(attempts); i++) {
        assert_int_equal(ask(&desk.sam.link, "00A4000C 02 %s", attempts[i][0]).sw, TG_SW_OK);
        assert_int_equal(ask(&desk.sam.link, "%s", attempts[i][1]).sw, TG_SW_SECURITY);
    }
    assert_int_equal(ask(&desk.sam.link, "00A4000C 02 5003").sw, TG_SW_NO_FILE);
    assert_ok(cipurse_relay_log_in(&desk.master.link, &desk.profile, NULL, &desk.error),
              &desk.error);
    assert_int_equal(ask(&desk.master.link, "80760404 03 0001 00 00").sw, CIPURSE_SAM_SW_WRONG_USE);
    tear_down(&desk);
}

TEST(usage_counter_warns_and_then_stops_the_key)
{
    static const uint16_t statuses[] = { TG_SW_OK, CIPURSE_SAM_SW_COUNTER_LOW,
                                         CIPURSE_SAM_SW_COUNTER_LOW };
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T1);
    desk.profile.usage_limit = 3;
    desk.profile.usage_warning = 1;
    assert_ok(issue(&desk, "debit"), &desk.error);
    /* The SAM counts seals, and its description transactions, of two seals each. */
    desk.profile.usage_warning = 0;
    for (size_t i = 0; i < TG_COUNT(statuses); i++) {
        log_in(&desk);
        struct tg_answer seal = ask(&desk.sam.link, "805A0000 04 0001 09 AB 00");
        struct tg_facts facts = expect_state(&desk, "debit", "usage");

        assert_int_equal(seal.sw, statuses[i]);
        assert_true(cipurse_seal_is_genuine(desk.keys.transaction.bytes, hex("AB"),
                                            tg_answer_data(&seal), NULL));
        assert_string_equal(facts.items[facts.count - 1].key, "uses_left");
        assert_int_equal(facts.items[facts.count - 1].number, (2 - i) / 2);
        assert_int_equal(facts.warning[0] != '\0', seal.sw != TG_SW_OK);
    }
    log_in(&desk);
    assert_int_equal(ask(&desk.sam.link, "805A0000 04 0001 09 AB 00").sw,
                     CIPURSE_SAM_SW_KEY_UNUSABLE);
    tear_down(&desk);
}

TEST(sam_in_use_is_refused_untouched)
{
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T1);
    assert_int_equal(issue(&desk, "ticket"), TG_ERR_INPUT);
    assert_ok(issue(&desk, "debit"), &desk.error);
    assert_int_equal(issue(&desk, "credit"), TG_ERR_INPUT);
    assert_contains(desk.error.message, "in use");
    expect_keys(&desk, "d--- --- s");

    insert_blank(&desk, &desk.sam, TG_PROTOCOL_T1);
    ask(&desk.sam.link, "00A4000C 02 5002");
    assert_int_equal(ask(&desk.sam.link, "80DE0000 05 01 0000 42FF").sw, TG_SW_OK);
    ask(&desk.sam.link, "807E0000");
    assert_int_equal(issue(&desk, "debit"), TG_ERR_INPUT);
    expect_state(&desk, "none", "foreign");
    assert_int_equal(desk.sam.tries, 0);
    tear_down(&desk);
}

TEST(master_must_be_issued_and_have_the_sites_keys)
{
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T1);
    desk.keys.debit.bytes[0] ^= 1;
    assert_int_equal(issue(&desk, "debit"), TG_ERR_INPUT);
    assert_contains(desk.error.message, "other keys");
    insert_blank(&desk, &desk.master, TG_PROTOCOL_T1);
    assert_int_equal(issue(&desk, "debit"), TG_ERR_INPUT);
    assert_contains(desk.error.message, "not a master SAM");
    assert_int_equal(desk.master.tries, 0);
    expect_state(&desk, "none", "manufactured");
    tear_down(&desk);
}

TEST(refused_password_or_key_is_not_shown_again)
{
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T1);
    desk.master.tries = 0;
    desk.profile.password.bytes[0] ^= 1;
    desk.keys.sam_transport.bytes[0] ^= 1;
    for (int i = 0; i < 4; i++) {
        assert_int_equal(issue(&desk, "debit"), TG_ERR_CREDENTIAL);
        assert_int_equal(issue(&desk, "master"), TG_ERR_CREDENTIAL);
        assert_contains(desk.error.remedy, "sam_transport");
    }
    assert_int_equal(desk.master.tries, 1);
    assert_int_equal(desk.sam.tries, 1);
    desk.profile.password.bytes[0] ^= 1;
    desk.keys.sam_transport.bytes[0] ^= 1;
    assert_ok(issue(&desk, "debit"), &desk.error);
    tear_down(&desk);
}

TEST(unblock_gives_a_blocked_sam_the_sites_password)
{
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T1);
    assert_int_equal(cipurse_issuer.sam_jobs[0].run(&desk.site, &desk.sam.link, NULL, &desk.error),
                     TG_ERR_INPUT);
    assert_ok(issue(&desk, "debit"), &desk.error);
    desk.profile.password.bytes[0] ^= 1;
    for (int i = 0; i < CIPURSE_SAM_DELIVERED_TRIES; i++)
        cipurse_relay_log_in(&desk.sam.link, &desk.profile, i == 0 ? &desk.refusals : NULL,
                             &desk.error);
    assert_int_equal(ask(&desk.sam.link, "80180000 10 %032d", 0).sw, TG_SW_BLOCKED);
    assert_ok(cipurse_issuer.sam_jobs[0].run(&desk.site, &desk.sam.link, NULL, &desk.error),
              &desk.error);
    assert_ok(cipurse_relay_log_in(&desk.sam.link, &desk.profile, &desk.refusals, &desk.error),
              &desk.error);
    tear_down(&desk);
}

TEST(scheme_without_a_master_gets_its_tokens_from_the_host)
{
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T1);
    const struct cipurse_planned_key token = { CIPURSE_FOR_DEBIT,
                                               CIPURSE_SAM_OPERATIONAL_TOKENS,
                                               2,
                                               CIPURSE_SAM_KEY_AUTHENTICATE,
                                               false,
                                               tg_blob_bytes(&desk.keys.debit) };
    const struct cipurse_sam_plan plan = {
        .scheme = &cipurse_scheme,
        .application = CIPURSE_SAM_TYPE_NRG,
        .direct = true,
        .transport = tg_blob_bytes(&desk.keys.sam_transport),
        .admin = tg_blob_bytes(&desk.keys.sam_admin),
        .password = tg_blob_bytes(&desk.profile.password),
        .keys = &token,
        .key_count = 1,
    };

    desk.master.sent = 0;
    assert_int_equal(cipurse_sam_issue(&desk.site, &desk.sam.link, "master", &plan, &desk.error),
                     TG_ERR_INPUT);
    assert_ok(cipurse_sam_issue(&desk.site, &desk.sam.link, "debit", &plan, &desk.error),
              &desk.error);
    assert_int_equal(desk.master.sent, 0);
    ask(desk.sam.link.inner, "00A4000C 02 5002");
    ask(desk.sam.link.inner, "80180000 10 %s", hex_of(plan.password));
    assert_true(holds(&desk, CIPURSE_SAM_OPERATIONAL_TOKENS, 2, &desk.keys.debit));
    tear_down(&desk);
}

TEST(issuing_cut_anywhere_can_be_run_again_as_another_type)
{
    struct desk desk;

    set_up(&desk, TG_PROTOCOL_T1);
    desk.site.refusals = NULL;
    assert_ok(issue(&desk, "credit"), &desk.error);
    size_t label_write = desk.sam.sent - 1;

    for (size_t cut = 2; cut <= 2 * label_write; cut += test_stride()) {
        insert_blank(&desk, &desk.sam, TG_PROTOCOL_T1);
        desk.sam.cut_at = cut / 2;
        desk.sam.cut_after = cut % 2;
        assert_int_equal(issue(&desk, "credit"), TG_ERR_GONE);
        assert_ok(issue(&desk, "debit"), &desk.error);
        expect_keys(&desk, "d--- --- s");
    }
    tear_down(&desk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(each_type_gets_only_its_keys_in_either_protocol),
        scratch_test(backup_issues_sams_without_the_key_file),
        scratch_test(issued_sam_is_closed_to_all_without_its_key),
        scratch_test(usage_counter_warns_and_then_stops_the_key),
        scratch_test(sam_in_use_is_refused_untouched),
        scratch_test(master_must_be_issued_and_have_the_sites_keys),
        scratch_test(refused_password_or_key_is_not_shown_again),
        scratch_test(unblock_gives_a_blocked_sam_the_sites_password),
        scratch_test(scheme_without_a_master_gets_its_tokens_from_the_host),
        scratch_test(issuing_cut_anywhere_can_be_run_again_as_another_type),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
