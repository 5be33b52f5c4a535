/* The simulation's checks must see a terminal that is wrong. Each test plants one fault in it. */
#include "cli/site/create.h"
#include "simulation/crowd.h"
#include "tests/support/scratch.h"

struct planted {
    struct tg_driver driver;
    const struct tg_driver *sound;
};

static const struct tg_driver *sound(const struct tg_tap *tap)
{
    return ((const struct planted *)tap->scheme->driver)->sound;
}

static enum tg_reason never_believe(struct tg_tap *tap, struct tg_entry *doubt,
                                    enum tg_verdict *verdict)
{
    enum tg_reason reason = sound(tap)->examine(tap, doubt, verdict);

    if (tg_kind_charges(doubt->kind))
        *verdict = TG_VERDICT_NOT_DONE;
    /* Passback would hide the second charge. */
    tap->card.trail.count = 0;
    return reason;
}

static enum tg_reason always_believe(struct tg_tap *tap, struct tg_entry *doubt,
                                     enum tg_verdict *verdict)
{
    enum tg_reason reason = sound(tap)->examine(tap, doubt, verdict);

    if (doubt->kind == TG_KIND_TAP)
        *verdict = TG_VERDICT_DONE;
    return reason;
}

static enum tg_reason commit_early(struct tg_tap *tap)
{
    enum tg_reason reason = sound(tap)->prepare(tap);

    return reason == TG_REASON_NONE ? sound(tap)->commit(tap) : reason;
}

static enum tg_reason do_nothing(struct tg_tap *tap)
{
    (void)tap;
    return TG_REASON_NONE;
}

static void expect_caught(const struct tg_system *system, struct planted *planted,
                          const char *message)
{
    const char *name = system->driver->scheme->name;
    struct tg_sim_setup setup = { .seed = 1, .gate_count = 1 };
    struct tg_site_plan plan = { name, &name, 1, .seed = &setup.seed };
    struct tg_sim_crowd crowd = { INT64_C(1767600000000), 1000, TG_SIM_CERTAIN / 2 };
    struct tg_sim_summary summary;
    struct tg_site *site = NULL;
    struct tg_error error;

    assert_ok(tg_site_create(&plan, &site, &error), &error);
    struct tg_config *config = tg_site_config(site);

    setup.zone = &config->zone;
    setup.sites[0] =
        (struct tg_sim_site){ &config->rules, tg_site_journal_path(site), tg_site_sams(site) };
    setup.schemes[0].issuer = system->issuer;
    setup.schemes[0].card_kind = system->card_kind;
    assert_ok(tg_site_issuing(site, system, &setup.schemes[0].issuing, &error), &error);
    config->rules.schemes[0].driver = &planted->driver;
    assert_int_equal(tg_sim_crowd_run(&setup, &crowd, &summary, &error), TG_ERR_CHECK);
    assert_contains(error.message, message);
    tg_site_close(site);
}

TEST(a_debit_sent_again_is_caught)
{
    const struct tg_system *system = NULL;

    for (size_t i = 0; (system = tg_catalogue_at(i)); i++) {
        struct planted planted = { *system->driver, system->driver };

        planted.driver.examine = never_believe;
        expect_caught(system, &planted, "charged a second time");
    }
}

TEST(a_free_ride_is_caught)
{
    const struct tg_system *system = tg_catalogue_at(0);
    struct planted planted = { *system->driver, system->driver };

    planted.driver.examine = always_believe;
    expect_caught(system, &planted, "admitted without paying");
}

TEST(money_moved_before_the_intent_is_caught)
{
    const struct tg_system *system = NULL;

    for (size_t i = 0; (system = tg_catalogue_at(i)); i++) {
        struct planted planted = { *system->driver, system->driver };

        planted.driver.prepare = commit_early;
        planted.driver.commit = do_nothing;
        expect_caught(system, &planted, "before its intent was on disk");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_debit_sent_again_is_caught),
        scratch_test(a_free_ride_is_caught),
        scratch_test(money_moved_before_the_intent_is_caught),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
