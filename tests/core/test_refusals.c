#include <string.h>
#include <sys/stat.h>

#include "core/refusals.h"
#include "tests/support/full_disk.h"
#include "tests/support/scratch.h"

static const struct tg_refusals refusals = { "refusals" };

static struct tg_link link_named(const char *name)
{
    struct tg_link link;

    tg_link_init(&link, NULL, TG_PROTOCOL_T1, "%s", name);
    return link;
}

static struct tg_attempt pin_for(const struct tg_link *link, const char *pin)
{
    return (struct tg_attempt){ .link = link, .what = "PIN", .secret = tg_span_of_text(pin) };
}

static enum tg_status check(struct tg_attempt attempt)
{
    struct tg_error error;

    return tg_refusals_check(&refusals, &attempt, &error);
}

static void refuse(struct tg_attempt attempt)
{
    struct tg_error error;

    assert_int_equal(tg_refusals_add(&refusals, &attempt, 0x63C2, &error), TG_ERR_CREDENTIAL);
}

TEST(refused_pin_is_not_tried_again)
{
    struct tg_link sam = link_named("emu:a.sam");
    struct tg_attempt attempt = pin_for(&sam, "123456");
    struct tg_error error;

    assert_int_equal(check(attempt), TG_OK);
    assert_int_equal(tg_refusals_add(&refusals, &attempt, 0x63C2, &error), TG_ERR_CREDENTIAL);
    assert_string_equal(error.message, "emu:a.sam refused its PIN: 63C2, 2 tries left");
    assert_int_equal(tg_refusals_check(&refusals, &attempt, &error), TG_ERR_CREDENTIAL);
    assert_contains(error.message, "before: 63C2");
    assert_contains(error.remedy, "correct the PIN, or run `tapgate sam retry`");
    assert_int_equal(tg_refusals_check(NULL, &attempt, &error), TG_OK);
}

TEST(another_secret_chip_or_purpose_may_be_tried)
{
    struct tg_link sam = link_named("a");
    struct tg_link other = link_named("b");
    struct tg_span pin = tg_span_of_text("1234");

    refuse(pin_for(&sam, "1234"));
    assert_int_equal(check(pin_for(&sam, "1235")), TG_OK);
    assert_int_equal(check(pin_for(&other, "1234")), TG_OK);
    assert_int_equal(check((struct tg_attempt){ &sam, hex("01"), "PIN", pin }), TG_OK);
    assert_int_equal(check((struct tg_attempt){ &sam, TG_NO_BYTES, "key", pin }), TG_OK);
}

TEST(chip_is_known_under_another_name_and_behind_another_link)
{
    struct tg_link relative = link_named("emu:a.sam");
    struct tg_link absolute = link_named("emu:/site/a.sam");
    struct tg_link wrapper;

    tg_link_identify(&relative, "/site/a.sam");
    tg_link_identify(&absolute, "/site/a.sam");
    tg_link_wrap(&wrapper, NULL, &absolute);
    refuse(pin_for(&relative, "1234"));
    assert_int_equal(check(pin_for(&wrapper, "1234")), TG_ERR_CREDENTIAL);
}

TEST(forgetting_frees_one_chip_only)
{
    struct tg_link sam = link_named("a");
    struct tg_link other = link_named("b");
    struct tg_error error;
    size_t count;

    refuse(pin_for(&sam, "1111"));
    refuse(pin_for(&sam, "1111"));
    refuse(pin_for(&sam, "2222"));
    refuse(pin_for(&other, "1111"));
    assert_ok(tg_refusals_forget(&refusals, &sam, &count, &error), &error);
    assert_int_equal(count, 2);
    assert_int_equal(check(pin_for(&sam, "2222")), TG_OK);
    assert_int_equal(check(pin_for(&other, "1111")), TG_ERR_CREDENTIAL);
}

TEST(file_is_private_and_does_not_hold_the_secret)
{
    struct tg_link sam = link_named("a");
    struct stat file;

    refuse(pin_for(&sam, "123456"));
    struct tg_span content = read_file("refusals");

    assert_null(memmem(content.data, content.size, "123456", 6));
    assert_int_equal(stat("refusals", &file), 0);
    assert_int_equal(file.st_mode & 0777, 0600);
}

TEST(full_disk_stops_a_first_try_but_not_the_remembering)
{
    struct tg_link sam = link_named("a");
    struct tg_attempt attempt = pin_for(&sam, "1234");
    struct tg_error error;

    fill_disk(1024);
    enum tg_status without_file = check(attempt);

    free_disk();
    assert_int_equal(without_file, TG_ERR_STORAGE);
    assert_int_equal(check(attempt), TG_OK);
    fill_disk(1024);
    tg_refusals_add(&refusals, &attempt, 0x63C2, &error);
    free_disk();
    assert_int_equal(check(attempt), TG_ERR_CREDENTIAL);
}

TEST(damaged_file_stops_every_try)
{
    struct tg_link sam = link_named("a");

    write_text("refusals", "tapgate refusals 1\n");
    assert_int_equal(check(pin_for(&sam, "1234")), TG_ERR_STORAGE);
}

TEST(full_table_forgets_only_the_oldest)
{
    struct tg_link reader = link_named("nfc");
    struct tg_attempt attempt = pin_for(&reader, "1234");

    for (unsigned card = 0; card <= TG_REFUSALS_MAX; card++) {
        attempt.chip = hex("%04X", card);
        refuse(attempt);
    }
    for (unsigned card = 0; card <= TG_REFUSALS_MAX; card++) {
        attempt.chip = hex("%04X", card);
        assert_int_equal(check(attempt), card == 0 ? TG_OK : TG_ERR_CREDENTIAL);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(refused_pin_is_not_tried_again),
        scratch_test(another_secret_chip_or_purpose_may_be_tried),
        scratch_test(chip_is_known_under_another_name_and_behind_another_link),
        scratch_test(forgetting_frees_one_chip_only),
        scratch_test(file_is_private_and_does_not_hold_the_secret),
        scratch_test(full_disk_stops_a_first_try_but_not_the_remembering),
        scratch_test(damaged_file_stops_every_try),
        scratch_test(full_table_forgets_only_the_oldest),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
