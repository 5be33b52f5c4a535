/* Each archive here is a used site, as one version of tapgate wrote it. See docs/formats.md. */
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "chipos/image.h"
#include "cli/site/catalogue.h"
#include "cli/version.h"
#include "tests/support/background.h"
#include "tests/support/journal_story.h"

#define STORED TEST_ROOT "/tests/formats/"
#define CURRENT STORED TG_VERSION ".tar.gz"
#define NEXT_DAY " --at 2026-01-06T08:00"
#define REMEDY "; if this version is not released, run scripts/store-formats"

enum {
    IMAGE_VERSION_AT = 9,
    JOURNAL_VERSION_AT = 63
}; /* the low byte of each */

static void unpack(const char *archive)
{
    write_file("site.tar.gz", read_file(archive));
    assert_done(background_stop(background_start("tar -xzf site.tar.gz"), 0));
}

static const struct tg_chip_kind *kind_in(const char *path)
{
    struct tg_link *chip;
    struct tg_error error;

    if (tg_image_open(path, tg_catalogue_kind, tg_random_system(), &chip, &error) != TG_OK)
        fail_msg("%s" REMEDY, error.message);
    const struct tg_chip_kind *kind = tg_chip_kind_of(tg_chip_of(chip));

    tg_link_close(chip);
    return kind;
}

static void check_journal(void)
{
    struct run verified = tapgate("log verify");
    struct run replayed = tapgate("replay");

    if (verified.status != 0 || replayed.status != 0)
        fail_msg("%s%s%s%s" REMEDY, verified.out, verified.err, replayed.out, replayed.err);
}

/* The stored card was torn from its last tap, which it had paid. */
static void use_scheme(const char *scheme)
{
    struct run read = assert_done(tapgate("read --json --card %s.emu", scheme));
    int64_t balance = number_in(json_line(read, 0), "balance");
    const char *pay =
        tg_catalogue_find(scheme)->driver->scheme->counts_points ? "debit 150" : "tap";
    struct run tap = assert_done(tapgate("%s --json --card %s.emu" NEXT_DAY, pay, scheme));

    assert_int_equal(number_in(json_line(tap, 0), "balance"), balance - 150);
    assert_string_equal(
        story_sql("journal.db",
                  "SELECT owed FROM records WHERE scheme = '%s' AND step = 'settlement'"
                  " AND tap = (SELECT max(tap) FROM records)",
                  scheme),
        "150");
    /* The stored SAMs accept a card that is issued from the stored keys. */
    assert_done(
        tapgate("card issue --scheme %s --id 20000000 --card new-%s.emu" NEXT_DAY, scheme, scheme));
    assert_done(tapgate("credit 5 --card new-%s.emu" NEXT_DAY, scheme));
}

static void use_site(void)
{
    glob_t images;

    assert_int_equal(glob("*.{emu,sam}", GLOB_BRACE, NULL, &images), 0);
    for (size_t i = 0; i < images.gl_pathc; i++)
        kind_in(images.gl_pathv[i]);
    globfree(&images);
    check_journal();
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        const char *scheme = tg_catalogue_at(i)->driver->scheme->name;
        char card[64];

        snprintf(card, sizeof card, "%s.emu", scheme);
        if (access(card, F_OK) == 0)
            use_scheme(scheme);
    }
    check_journal();
    assert_string_equal(assert_done(tapgate("deny list")).out, "card\n30000000\n");
    assert_done(tapgate("deny remove 30000000"));
}

static void every_stored_site_verifies_replays_and_goes_on_working(void **state)
{
    glob_t archives;

    assert_int_equal(glob(STORED "*.tar.gz", 0, NULL, &archives), 0);
    for (size_t i = 0; i < archives.gl_pathc; i++) {
        unpack(archives.gl_pathv[i]);
        use_site();
        assert_int_equal(leave_background(state), 0);
        assert_int_equal(enter_scratch(state), 0);
    }
    globfree(&archives);
}

TEST(every_kind_of_chip_and_every_scheme_is_stored)
{
    char path[64];

    unpack(CURRENT);
    for (size_t i = 0; tg_catalogue_kind_at(i); i++) {
        snprintf(path, sizeof path, "blank-%s.emu", tg_catalogue_kind_at(i)->name);
        assert_ptr_equal(kind_in(path), tg_catalogue_kind_at(i));
    }
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        snprintf(path, sizeof path, "%s.emu", tg_catalogue_at(i)->driver->scheme->name);
        assert_ptr_equal(kind_in(path), tg_catalogue_at(i)->card_kind);
    }
}

static void assert_stored(const char *column, const char *value)
{
    assert_string_equal(story_sql("journal.db", "SELECT max(%s) FROM records WHERE %s = '%s'",
                                  column, column, value),
                        value);
}

TEST(the_stored_journal_has_every_kind_of_row)
{
    unpack(CURRENT);
    for (enum tg_kind kind = TG_KIND_TAP; kind <= TG_KIND_VERIFY; kind++)
        assert_stored("kind", tg_kind_name(kind));
    for (enum tg_step step = TG_STEP_INTENT; step <= TG_STEP_SETTLEMENT; step++)
        assert_stored("step", tg_step_name(step));
    for (enum tg_outcome outcome = TG_DECLINED; outcome <= TG_IN_DOUBT; outcome++)
        assert_stored("outcome", tg_outcome_name(outcome));
    assert_string_equal(
        story_sql("journal.db",
                  "SELECT count(owed) AND count(repays) AND count(rules) FROM records"),
        "1");
}

TEST(the_stored_journal_is_pruned_and_its_side_file_is_trusted)
{
    unpack(CURRENT);
    assert_contains(assert_exit(tapgate("log show 1"), 2).err, "seq 1 was pruned");
    assert_int_equal(
        number_in(json_line(assert_done(tapgate("log prune --json")), 0), "acknowledged"), 4);
}

enum harm {
    NEWER,
    NEWER_AND_SEALED,
    FLIPPED,
    HALVED
};

static void assert_refused(const char *path, enum harm harm, size_t at, const char *reason)
{
    static uint8_t bytes[1 << 20];
    struct tg_span whole = read_file(path);
    struct tg_span harmed = tg_span_of(bytes, harm == HALVED ? whole.size / 2 : whole.size);
    struct tg_span sealed = tg_span_of(bytes, whole.size - TG_SHA256_SIZE);

    assert_true(whole.size <= sizeof bytes);
    memcpy(bytes, whole.data, whole.size);
    bytes[at] = (uint8_t)(harm == FLIPPED ? ~bytes[at] : bytes[at] + (harm != HALVED));
    if (harm == NEWER_AND_SEALED)
        tg_sha256(&sealed, 1, bytes + sealed.size);
    write_file(path, harmed);
    struct run run =
        tapgate("tap --card %s.emu" NEXT_DAY, tg_catalogue_at(0)->driver->scheme->name);

    assert_exit(run, 3);
    assert_contains(run.err, path);
    assert_contains(run.err, reason);
    assert_true(tg_span_equal(read_file(path), harmed));
    write_file(path, whole);
}

TEST(a_newer_or_damaged_file_is_refused_untouched_with_the_reason)
{
    static const char *const endings[] = { ".emu", "-debit.sam" };
    char path[64];

    unpack(CURRENT);
    assert_refused("journal.db", NEWER, JOURNAL_VERSION_AT, "newer than this tapgate's");
    assert_refused("journal.db", FLIPPED, 0, "its start is damaged");
    assert_refused("journal.db", HALVED, 0, "is damaged");
    assert_refused("deny.db", NEWER, JOURNAL_VERSION_AT, "newer than this tapgate's");
    assert_refused("deny.db", FLIPPED, 0, "is damaged");
    assert_refused("deny.db", HALVED, 0, "is damaged");
    for (size_t i = 0; i < TG_COUNT(endings); i++) {
        snprintf(path, sizeof path, "%s%s", tg_catalogue_at(0)->driver->scheme->name, endings[i]);
        assert_refused(path, NEWER_AND_SEALED, IMAGE_VERSION_AT, "this tapgate reads only");
        assert_refused(path, FLIPPED, 100, "its checksum is wrong");
        assert_refused(path, HALVED, 0, "cut short");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        background_test(every_stored_site_verifies_replays_and_goes_on_working),
        background_test(every_kind_of_chip_and_every_scheme_is_stored),
        background_test(the_stored_journal_has_every_kind_of_row),
        background_test(the_stored_journal_is_pruned_and_its_side_file_is_trusted),
        background_test(a_newer_or_damaged_file_is_refused_untouched_with_the_reason),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
