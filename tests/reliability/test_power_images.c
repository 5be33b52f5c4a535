/*
 * This program stands in for the C library's writes, syncs and renames. After each of them, and
 * after each answer, it opens what a power cut at that moment could leave of a chip's image.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "chipos/image.h"
#include "core/file.h"
#include "tests/support/any_site.h"
#include "tests/support/gp_bench.h"

#define IMAGE "chip.emu"
#define SURVIVOR "survivor.emu"

enum {
    SEEDS = 2,
    SECTOR = 512,
    VERSIONS_MAX = 4,
    SURVIVORS_MAX = 64
};

enum neglect {
    NO_NEGLECT,
    NO_FILE_SYNC,
    NO_FOLDER_SYNC
};

/* A file that has, or once had, the image's name. */
struct version {
    struct tg_content content;
    bool synced;
};

struct digest {
    uint8_t bytes[TG_SHA256_SIZE];
};

static struct tg_error error;
static uint64_t seed;

static struct {
    bool watching;
    enum neglect neglect;
    unsigned operations, fail_from, fail_to; /* counted from 1 */
    bool draft_synced;
    /* Until the folder is synced, the name may lead to any of these. The first is durable. */
    struct version versions[VERSIONS_MAX];
    size_t version_count;
    /* The chip's memory after each cut since the command began; zeros if it was unreadable. */
    struct digest survivors[SURVIVORS_MAX];
    size_t survivor_count;
    unsigned cuts, mixed, forgotten;
} disk;

static struct digest digest_of(struct tg_link *chip)
{
    struct digest digest;

    tg_sha256((struct tg_span[]){ tg_chip_memory(tg_chip_of(chip)) }, 1, digest.bytes);
    return digest;
}

static bool same(struct digest one, struct digest other)
{
    return memcmp(one.bytes, other.bytes, sizeof one.bytes) == 0;
}

/* Each unsynced sector is kept, dropped or garbled. */
static void write_survivor(const struct version *version)
{
    struct tg_random random = tg_random_seeded(&seed);
    int file = open(SURVIVOR, O_WRONLY | O_CREAT, TG_FILE_PRIVATE);
    const struct tg_content *content = &version->content;

    assert_int_equal(write(file, content->data, content->size), content->size);
    assert_int_equal(ftruncate(file, (off_t)content->size), 0);
    for (size_t at = 0; !version->synced && at < content->size; at += SECTOR) {
        uint8_t sector[SECTOR] = { 0 };
        struct iovec part = { sector, content->size - at < SECTOR ? content->size - at : SECTOR };
        uint32_t fate = tg_random_below(random, 3);

        if (fate == 2)
            tg_random_fill(random, sector, sizeof sector);
        if (fate != 0)
            assert_int_equal(pwritev(file, &part, 1, (off_t)at), part.iov_len);
    }
    close(file);
}

static void imagine_cut(void)
{
    disk.cuts++;
    for (size_t i = 0; i < disk.version_count; i++)
        for (int round = 0; round < (disk.versions[i].synced ? 1 : SEEDS); round++) {
            struct tg_link *chip;

            write_survivor(&disk.versions[i]);
            tg_image_open(SURVIVOR, tg_catalogue_kind, tg_random_seeded(&seed), &chip, &error);
            assert_true(disk.survivor_count < SURVIVORS_MAX);
            disk.survivors[disk.survivor_count++] = chip ? digest_of(chip) : (struct digest){ 0 };
            tg_link_close(chip);
        }
}

static void forget_versions(size_t keep)
{
    while (disk.version_count > keep) {
        tg_content_free(&disk.versions[0].content);
        memmove(disk.versions, disk.versions + 1, --disk.version_count * sizeof *disk.versions);
    }
}

static void add_version(bool synced)
{
    forget_versions(VERSIONS_MAX - 1);
    struct version *version = &disk.versions[disk.version_count++];

    version->synced = synced;
    assert_ok(tg_file_read(IMAGE, TG_IMAGE_SIZE_MAX, &version->content, &error), &error);
}

static bool fails(void)
{
    disk.operations++;
    errno = EIO;
    return disk.operations >= disk.fail_from && disk.operations <= disk.fail_to;
}

static bool is_image(int descriptor)
{
    struct stat opened, named;

    return fstat(descriptor, &opened) == 0 && stat(IMAGE, &named) == 0 &&
           opened.st_ino == named.st_ino;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the library's are reserved. */

ssize_t pwrite(int descriptor, const void *data, size_t size, off_t offset)
{
    if (disk.watching && fails())
        return -1;
    ssize_t count = lseek(descriptor, offset, SEEK_SET) < 0 ? -1 : write(descriptor, data, size);

    if (disk.watching) {
        disk.draft_synced = false;
        if (is_image(descriptor))
            add_version(false);
        imagine_cut();
    }
    return count;
}

int fsync(int descriptor)
{
    struct stat file;

    if (!disk.watching)
        return 0;
    if (fails() || fstat(descriptor, &file) != 0)
        return -1;
    if (S_ISDIR(file.st_mode) && disk.neglect != NO_FOLDER_SYNC)
        forget_versions(1);
    if (S_ISREG(file.st_mode) && disk.neglect != NO_FILE_SYNC)
        disk.draft_synced = true;
    imagine_cut();
    return 0;
}

int fdatasync(int descriptor)
{
    (void)descriptor;
    return 0; /* only SQLite's, and the journal is not on trial here */
}

int rename(const char *from, const char *to)
{
    if ((disk.watching && fails()) || renameat(AT_FDCWD, from, AT_FDCWD, to) != 0)
        return -1;
    if (disk.watching) {
        add_version(disk.draft_synced);
        imagine_cut();
    }
    return 0;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *out)
{
    struct digest old = digest_of(link->inner);

    disk.survivor_count = 0;
    disk.watching = true;
    enum tg_status status = tg_link_transmit(link->inner, command, answer, out);
    struct digest new = digest_of(link->inner);
    size_t before_answer = disk.survivor_count;

    disk.watching = false;
    if (!same(old, new) || status != TG_OK)
        imagine_cut();
    for (size_t i = 0; i < disk.survivor_count; i++) {
        struct digest survivor = disk.survivors[i];

        /* A chip that failed has gone back to its old memory, so only damage can be told. */
        if (status != TG_OK)
            disk.mixed += same(survivor, (struct digest){ 0 });
        else if (!same(survivor, new) && !same(survivor, old))
            disk.mixed++;
        else if (!same(survivor, new) && i >= before_answer)
            disk.forgotten++;
    }
    return status;
}

static enum tg_status reset(struct tg_link *link, struct tg_writer *atr, struct tg_error *out)
{
    return tg_link_reset(link->inner, atr, out);
}

static void watch_blank(struct tg_link *link, const struct tg_chip_kind *kind, enum neglect neglect)
{
    static const struct tg_link_ops ops = { .transmit = transmit, .reset = reset };
    struct tg_random random = tg_random_seeded(&seed);
    struct tg_link *chip;

    memset(&disk, 0, sizeof disk);
    disk.neglect = neglect;
    remove(IMAGE);
    assert_ok(tg_image_create(IMAGE, kind, TG_PROTOCOL_T1, random, &error), &error);
    assert_ok(tg_image_open(IMAGE, tg_catalogue_kind, random, &chip, &error), &error);
    add_version(true);
    tg_link_wrap(link, &ops, chip);
}

static void stop_watching(struct tg_link *link)
{
    tg_link_close(link->inner);
    forget_versions(0);
}

static enum tg_status issue_card(struct any_site *site, struct tg_link *card)
{
    char id[TG_CARD_ID_SIZE];
    struct tg_card_order order = { id, ANY_SITE_FIRST_DAY, .last_day = ANY_SITE_LAST_DAY };

    any_site_card_id(site, 1, id);
    return site->system->issuer->issue_card(&site->issuing, card, &order, &error);
}

static void use(struct any_site *site, struct tg_link *card)
{
    struct gate *gate = any_site_gate(site, 1);

    assert_told(gate_run(gate, card, CREDIT(1000)), "approved 1000 1000");
    assert_told(gate_run(gate, card, gate->driver->scheme->counts_points ? DEBIT(150) : TAP),
                "approved -150 850");
    assert_told(gate_run(gate, card, DEBIT(50)), "approved -50 800");
    gate_run(gate, card, CANCEL);
    if (gate->driver->product_size > 0)
        gate_run(gate, card, UPDATE(0, 0x5A));
    gate_close(gate);
    remove("gate1.db");
}

static void live_as_card(const struct tg_system *system, enum neglect neglect)
{
    struct any_site *site = any_site_new(system, 1, 1);
    struct tg_link card;

    watch_blank(&card, system->card_kind, neglect);
    assert_ok(issue_card(site, &card), &error);
    use(site, &card);
    stop_watching(&card);
    any_site_free(site);
}

static void live_as_sam(const struct tg_system *system, enum neglect neglect)
{
    struct any_site *site = any_site_new(system, 1, 1);
    struct tg_link sam;

    watch_blank(&sam, system->sam_kind, neglect);
    assert_ok(system->issuer->issue_sam(&site->issuing, &sam, tg_role_name(TG_ROLE_DEBIT), &error),
              &error);
    site->terminals[0].links[TG_ROLE_DEBIT] = &sam;
    use(site, any_site_card(site, 1, 0));
    stop_watching(&sam);
    any_site_free(site);
}

static void assert_unharmed(const struct tg_chip_kind *kind)
{
    print_message("%s: %u power cuts\n", kind->name, disk.cuts);
    assert_true(disk.cuts > 0);
    assert_int_equal(disk.mixed, 0);
    assert_int_equal(disk.forgotten, 0);
}

TEST(a_cut_leaves_a_chip_wholly_old_or_new_and_new_once_it_has_answered)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        const struct tg_system *system = tg_catalogue_at(i);

        live_as_card(system, NO_NEGLECT);
        assert_unharmed(system->card_kind);
        live_as_sam(system, NO_NEGLECT);
        assert_unharmed(system->sam_kind);
    }
}

TEST(a_cut_leaves_each_change_to_a_javacard_whole_or_undone)
{
    struct any_site *site = any_site_new(tg_catalogue_at(0), 1, 1);
    struct tg_link card;
    struct gp_bench bench = { .card = &card };

    watch_blank(&card, &tg_javacard_kind, NO_NEGLECT);
    gp_bench_host(&card, site->system->card_kind);
    assert_ok(issue_card(site, &card), &error);
    use(site, &card);
    gp_bench_tour(&bench);
    stop_watching(&card);
    any_site_free(site);
    assert_unharmed(&tg_javacard_kind);
}

TEST(control_without_the_sync_of_the_file_a_cut_damages_the_chip)
{
    live_as_card(tg_catalogue_at(0), NO_FILE_SYNC);
    assert_true(disk.mixed > 0);
}

TEST(control_without_the_sync_of_the_folder_a_cut_takes_an_answer_back)
{
    live_as_card(tg_catalogue_at(0), NO_FOLDER_SYNC);
    assert_true(disk.forgotten > 0);
}

TEST(an_error_at_any_step_of_a_save_is_reported_and_harms_nothing)
{
    enum {
        STEPS = 4, /* write, sync, rename, sync */
        LASTING = 1000,
    };

    for (size_t i = 0; tg_catalogue_at(i); i++) {
        struct any_site *site = any_site_new(tg_catalogue_at(i), 1, 1);

        for (unsigned trial = 0; trial < 2 * STEPS; trial++) {
            struct tg_link card;

            watch_blank(&card, site->system->card_kind, NO_NEGLECT);
            disk.fail_from = trial % STEPS + 1;
            disk.fail_to = trial < STEPS ? disk.fail_from : LASTING;
            assert_int_equal(issue_card(site, &card), TG_ERR_STORAGE);
            assert_int_equal(disk.mixed, 0);
            stop_watching(&card);
        }
        any_site_free(site);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_cut_leaves_a_chip_wholly_old_or_new_and_new_once_it_has_answered),
        scratch_test(a_cut_leaves_each_change_to_a_javacard_whole_or_undone),
        scratch_test(control_without_the_sync_of_the_file_a_cut_damages_the_chip),
        scratch_test(control_without_the_sync_of_the_folder_a_cut_takes_an_answer_back),
        scratch_test(an_error_at_any_step_of_a_save_is_reported_and_harms_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
