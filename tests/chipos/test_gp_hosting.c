/* Every scheme's card and SAMs as applications of a javacard. */
#include <stdio.h>
#include <string.h>

#include "chipos/gp/internal.h"
#include "tests/support/any_site.h"
#include "tests/support/gp_bench.h"

#define PURSE "D000000001"
#define PBOC_AID "F054415047415445"

static struct tg_error error;

static void issue(struct any_site *site, struct gp_bench *bench)
{
    char id[TG_CARD_ID_SIZE];
    struct tg_card_order order = { id, ANY_SITE_FIRST_DAY, .last_day = ANY_SITE_LAST_DAY };

    any_site_card_id(site, 1, id);
    gp_bench_reset(bench);
    assert_ok(site->system->issuer->issue_card(&site->issuing, bench->card, &order, &error),
              &error);
}

static const char *present(struct gate *gate, struct gp_bench *bench, struct tg_request request)
{
    gp_bench_reset(bench);
    gate_wait(gate, 100);
    return told(gate_run(gate, bench->card, request));
}

static void lock(struct gp_bench *bench, const char *aid, bool locked)
{
    gp_bench_enter(bench, BENCH_ISD, BENCH_TEST_KEY);
    assert_int_equal(gp_bench_lock(bench, aid, locked), 0x9000);
}

static void delete_without_trace(struct gp_bench *bench)
{
    const struct gp_memory *memory = (const void *)tg_chip_memory(tg_chip_of(bench->card)).data;

    gp_bench_enter(bench, BENCH_ISD, BENCH_TEST_KEY);
    assert_int_equal(gp_bench_delete(bench, PURSE), 0x9000);
    for (size_t i = sizeof(struct gp_domain); i < sizeof memory->heap; i++)
        assert_int_equal(memory->heap[i], 0);
}

/* Points buy no ride, so they are redeemed instead. */
static struct tg_request spend(const struct tg_system *system)
{
    return system->driver->scheme->counts_points ? DEBIT(150) : TAP;
}

static void live(const struct tg_system *system, enum tg_protocol protocol)
{
    struct any_site *site = any_site_new(system, 1, 1);
    struct gate *gate = any_site_gate(site, 1);
    struct gp_bench bench;

    gp_bench_start(&bench, protocol);
    assert_int_equal(gp_bench_add(&bench, system->card_kind->name, PURSE, GP_PRIVILEGE_DEFAULT),
                     0x9000);
    assert_int_equal(gp_bench_select(&bench, PURSE), 0x9000);
    issue(site, &bench);
    assert_string_equal(present(gate, &bench, CREDIT(1000)), "approved 1000 1000");
    assert_string_equal(present(gate, &bench, spend(system)), "approved -150 850");
    gp_bench_reset(&bench);
    assert_int_equal(gate_tear(gate, bench.card, DEBIT(50), TG_LOSE_ANSWER)->outcome, TG_IN_DOUBT);
    assert_int_equal(gate_balance(gate, bench.card), 800);
    lock(&bench, PURSE, true);
    assert_string_equal(present(gate, &bench, spend(system)), "declined unknown_card");
    lock(&bench, PURSE, false);
    assert_string_equal(present(gate, &bench, spend(system)), "approved -150 650");
    delete_without_trace(&bench);
    assert_string_equal(present(gate, &bench, spend(system)), "declined unknown_card");
    gate_close(gate);
    remove("gate1.db");
    tg_link_close(bench.card);
    any_site_free(site);
}

TEST(each_purse_is_installed_issued_ridden_locked_and_deleted)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        if (gp_builtin_find(tg_catalogue_at(i)->card_kind->name)) {
            live(tg_catalogue_at(i), TG_PROTOCOL_T1);
            live(tg_catalogue_at(i), TG_PROTOCOL_T0);
        }
    }
}

TEST(each_sam_is_installed_issued_and_takes_fares)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        const struct tg_system *system = tg_catalogue_at(i);
        struct any_site *site = any_site_new(system, 1, 1);
        struct tg_link *sam = any_site_blank(site, &tg_javacard_kind);
        struct tg_link *card = any_site_card(site, 1, 0);

        gp_bench_host(sam, system->sam_kind);
        assert_ok(system->issuer->issue_sam(&site->issuing, sam, "debit", &error), &error);
        site->terminals[0].links[TG_ROLE_DEBIT] = sam;
        struct gate *gate = any_site_gate(site, 1);

        assert_told(gate_run(gate, card, CREDIT(1000)), "approved 1000 1000");
        assert_told(gate_run(gate, card, spend(system)), "approved -150 850");
        gate_close(gate);
        remove("gate1.db");
        any_site_free(site);
    }
}

TEST(a_pboc_purse_under_its_own_aid_lives_beside_the_default_purse)
{
    struct any_site *cmc = any_site_new(tg_catalogue_find("cmc"), 1, 1);
    struct any_site *pboc = any_site_new(tg_catalogue_find("pboc"), 2, 1);
    struct gate *cmc_gate = any_site_gate(cmc, 1);
    struct gate *pboc_gate = any_site_gate(pboc, 2);
    struct gp_bench bench;

    gp_bench_start(&bench, TG_PROTOCOL_T1);
    assert_int_equal(gp_bench_add(&bench, "cmc-card", PURSE, GP_PRIVILEGE_DEFAULT), 0x9000);
    assert_int_equal(gp_bench_add(&bench, "pboc-card", PBOC_AID, 0), 0x9000);
    issue(cmc, &bench);
    issue(pboc, &bench);
    assert_string_equal(present(cmc_gate, &bench, CREDIT(1000)), "approved 1000 1000");
    assert_string_equal(present(pboc_gate, &bench, CREDIT(500)), "approved 500 500");
    lock(&bench, PBOC_AID, true);
    assert_string_equal(present(pboc_gate, &bench, TAP), "declined blocked");
    assert_string_equal(present(cmc_gate, &bench, TAP), "approved -150 850");
    lock(&bench, PBOC_AID, false);
    /* The second purse's memory moves into the gap. */
    assert_int_equal(gp_bench_delete(&bench, PURSE), 0x9000);
    assert_string_equal(present(pboc_gate, &bench, TAP), "approved -150 350");
    gate_close(cmc_gate);
    gate_close(pboc_gate);
    tg_link_close(bench.card);
    any_site_free(cmc);
    any_site_free(pboc);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(each_purse_is_installed_issued_ridden_locked_and_deleted),
        scratch_test(each_sam_is_installed_issued_and_takes_fares),
        scratch_test(a_pboc_purse_under_its_own_aid_lives_beside_the_default_purse),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
