/* A chip's image file: its format, its lock, and what is refused or left untouched. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cardside/gemclub/card.h"
#include "chipos/image.h"
#include "tests/support/counter_chip.h"
#include "tests/support/full_disk.h"
#include "tests/support/scratch.h"

#define PATH "a.chip"

static const struct tg_chip_kind *find_kind(const char *name)
{
    if (strcmp(name, gemclub_card_kind.name) == 0)
        return &gemclub_card_kind;
    return strcmp(name, counter_chip.name) == 0 ? &counter_chip : NULL;
}

static void create(const char *path, const struct tg_chip_kind *kind)
{
    struct tg_error error;

    assert_ok(tg_image_create(path, kind, TG_PROTOCOL_T0, tg_random_system(), &error), &error);
}

static struct tg_link *open_image(const char *path)
{
    struct tg_link *link;
    struct tg_error error;

    assert_ok(tg_image_open(path, find_kind, tg_random_system(), &link, &error), &error);
    return link;
}

static uint8_t add(struct tg_link *link, unsigned amount)
{
    return ask(link, "8001%02X0002", amount).data[0];
}

static uint8_t total_in(const char *path)
{
    struct tg_link *link = open_image(path);
    uint8_t total = add(link, 0);

    tg_link_close(link);
    return total;
}

static void assert_refused(const char *path, enum tg_status status, const char *reason)
{
    struct tg_link *link;
    struct tg_error error;

    assert_int_equal(tg_image_open(path, find_kind, tg_random_system(), &link, &error), status);
    assert_contains(error.message, path);
    assert_contains(error.message, reason);
}

static void assert_refused_untouched(struct tg_span content, const char *reason)
{
    write_file(PATH, content);
    assert_refused(PATH, TG_ERR_STORAGE, reason);
    assert_true(tg_span_equal(read_file(PATH), content));
}

TEST(memory_and_protocol_survive_in_a_private_file)
{
    struct stat file;

    create(PATH, &counter_chip);
    struct tg_link *link = open_image(PATH);

    assert_string_equal(link->name, "emu:" PATH);
    assert_int_equal(link->protocol, TG_PROTOCOL_T0);
    add(link, 5);
    tg_link_close(link);
    assert_int_equal(total_in(PATH), 15);
    assert_int_equal(stat(PATH, &file), 0);
    assert_int_equal(file.st_mode & 0777, 0600);
}

TEST(chip_that_knows_only_t0_speaks_it_whatever_its_image_asks_for)
{
    struct tg_error error;

    assert_ok(tg_image_create(PATH, &gemclub_card_kind, TG_PROTOCOL_T1, tg_random_system(), &error),
              &error);
    struct tg_link *link = open_image(PATH);

    assert_int_equal(link->protocol, TG_PROTOCOL_T0);
    tg_link_close(link);
}

/* Images outlive the program that made them. The digest is from sha256sum. */
TEST(format_1_stays_as_it_is)
{
    create(PATH, &counter_chip);
    assert_bytes(read_file(PATH),
                 "5441504743484950 0001"
                 "636F756E74657200000000000000000000000000000000000000000000000000"
                 "0001 00 00000001 0A"
                 "FC128104882275FCFC384F92D3ADD967EA13947BF8DC77F8C9C05EA5B6AADEF7");
}

TEST(existing_file_is_not_overwritten_and_a_missing_one_is_named)
{
    struct tg_error error;

    write_text(PATH, "mine");
    assert_int_equal(
        tg_image_create(PATH, &counter_chip, TG_PROTOCOL_T1, tg_random_system(), &error),
        TG_ERR_INPUT);
    assert_string_equal(read_text(PATH), "mine");
    assert_refused("absent", TG_ERR_INPUT, "No such file");
}

TEST(any_flipped_byte_or_change_of_length_is_refused_untouched)
{
    uint8_t bytes[128] = { 0 };

    create(PATH, &counter_chip);
    struct tg_span good = read_file(PATH);

    memcpy(bytes, good.data, good.size);
    for (size_t at = 0; at < good.size; at++) {
        bytes[at] ^= 1;
        assert_refused_untouched(tg_span_of(bytes, good.size), "damaged");
        bytes[at] ^= 1;
        assert_refused_untouched(tg_span_of(bytes, at), at == 0 ? "empty" : "cut short");
    }
    assert_refused_untouched(tg_span_of(bytes, good.size + 1), "checksum");
}

TEST(newer_format_is_told_from_damage)
{
    uint8_t bytes[128] = "TAPGCHIP\0\2";
    struct tg_span sealed = tg_span_of(bytes, sizeof bytes - TG_SHA256_SIZE);

    tg_sha256(&sealed, 1, bytes + sealed.size);
    assert_refused_untouched(TG_SPAN(bytes), "image format 2");
}

TEST(another_kind_layout_or_size_is_refused)
{
    struct tg_chip_kind kinds[] = { counter_chip, counter_chip, counter_chip };

    kinds[0].name = "abacus";
    kinds[1].layout = 2;
    kinds[2].memory_size = 3;
    create("kind", &kinds[0]);
    create("layout", &kinds[1]);
    create("size", &kinds[2]);
    assert_refused("kind", TG_ERR_STORAGE, "unknown kind abacus");
    assert_refused("layout", TG_ERR_STORAGE, "layout 2");
    assert_refused("size", TG_ERR_STORAGE, "3 bytes");
}

TEST(lock_holds_across_updates)
{
    create(PATH, &counter_chip);
    struct tg_link *link = open_image(PATH);

    assert_refused(PATH, TG_ERR_BUSY, "in use by process");
    add(link, 1);
    assert_refused(PATH, TG_ERR_BUSY, "in use by process");
    tg_link_close(link);
    assert_int_equal(total_in(PATH), 11);
}

TEST(every_path_to_an_image_reaches_the_same_chip)
{
    char absolute[PATH_MAX];
    struct tg_link first;

    create(PATH, &counter_chip);
    assert_non_null(realpath(PATH, absolute));
    assert_int_equal(symlink(PATH, "link"), 0);
    assert_int_equal(mkdir("elsewhere", 0700), 0);
    struct tg_link *link = open_image("link");

    first = *link;
    assert_int_equal(chdir("elsewhere"), 0);
    add(link, 1);
    tg_link_close(link);
    link = open_image(absolute);
    assert_memory_equal(link->identity, first.identity, sizeof first.identity);
    assert_int_equal(add(link, 0), 11);
    tg_link_close(link);
}

TEST(write_that_fails_at_any_byte_leaves_the_old_chip)
{
    struct tg_command command = tg_command_of_bytes(NULL, hex("8001050002"));

    create(PATH, &counter_chip);
    struct tg_span before = read_file(PATH);
    struct tg_link *link = open_image(PATH);

    for (size_t room = 0; room < before.size; room++) {
        struct tg_answer answer;
        struct tg_error error;

        fill_disk(room);
        enum tg_status status = tg_link_exchange(link, &command, &answer, &error);

        free_disk();
        assert_int_equal(status, TG_ERR_STORAGE);
        assert_true(tg_span_equal(read_file(PATH), before));
    }
    assert_refused(PATH, TG_ERR_BUSY, "in use");
    assert_int_equal(add(link, 1), 11);
    tg_link_close(link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(memory_and_protocol_survive_in_a_private_file),
        scratch_test(chip_that_knows_only_t0_speaks_it_whatever_its_image_asks_for),
        scratch_test(format_1_stays_as_it_is),
        scratch_test(existing_file_is_not_overwritten_and_a_missing_one_is_named),
        scratch_test(any_flipped_byte_or_change_of_length_is_refused_untouched),
        scratch_test(newer_format_is_told_from_damage),
        scratch_test(another_kind_layout_or_size_is_refused),
        scratch_test(lock_holds_across_updates),
        scratch_test(every_path_to_an_image_reaches_the_same_chip),
        scratch_test(write_that_fails_at_any_byte_leaves_the_old_chip),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
