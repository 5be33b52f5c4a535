/*
 * The memory and descriptors of `run` over many taps. This is its service loop and journal, in this
 * process, with a scripted reader that shows a card of each fare scheme in turn. The chips are in
 * RAM, and neither pauses nor syncs take any time.
 */
#include <dirent.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "cli/service/service.h"
#include "tests/support/any_site.h"
#include "tests/support/bench.h"
#include "tests/support/program.h"

enum {
    TAPS = 100000,
    WARM_UP = 3000, /* until SQLite's cache of pages is full */
};

static struct tg_error error;
static struct any_site chips; /* only lends its randomness to the copies */

static struct {
    int64_t now_ms;
    struct tg_link reader;
    struct tg_link *cards[TG_SCHEMES_MAX];
    size_t card_count, taps;
    bool is_free; /* for the next card */
    struct tg_field field;
} world;

int fdatasync(int fildes)
{
    (void)fildes;
    return 0;
}

int fsync(int fd)
{
    return fdatasync(fd);
}

static int64_t now_ms(void)
{
    return world.now_ms;
}

static void sleep_ms(int64_t ms)
{
    world.now_ms += ms;
}

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *failure)
{
    (void)link;
    return tg_link_transmit(&world.field.link, command, answer, failure);
}

static enum tg_status await(struct tg_link *link, int timeout_ms, enum tg_presence *presence,
                            struct tg_error *failure)
{
    (void)link;
    (void)failure;
    *presence = world.is_free ? TG_ONE_CHIP : TG_NO_CHIP;
    if (world.is_free)
        tg_field_init(&world.field, world.cards[world.taps % world.card_count]);
    else
        sleep_ms(timeout_ms);
    return TG_OK;
}

static enum tg_status still_holds(struct tg_link *link, bool *holds, struct tg_error *failure)
{
    (void)link;
    (void)failure;
    *holds = world.is_free;
    return TG_OK;
}

/* The one link that is to no chip becomes the reader. */
static enum tg_status wrap(struct tg_link **link, const char *party, struct tg_error *failure)
{
    static const struct tg_link_ops ops = { transmit, NULL, await, still_holds, NULL };
    struct tg_link *opened = *link;

    (void)party;
    (void)failure;
    *link = tg_chip_of(opened) ? any_site_clone(&chips, opened) : &world.reader;
    if (*link == &world.reader)
        tg_link_init(*link, &ops, TG_PROTOCOL_T1, "the scripted reader");
    tg_link_close(opened);
    return TG_OK;
}

static void hear(struct tg_listener *listener, const struct tg_service_event *event)
{
    (void)listener;
    world.is_free |= event->news == TG_NEWS_WAITING;
    if (event->cause)
        assert_ok(event->cause->status, event->cause);
    if (!event->result)
        return;
    assert_string_equal(tg_reason_name(event->result->entry.reason), "");
    world.is_free = false;
    world.taps++;
}

static struct tg_site *open_site(void)
{
    const char *settings[] = { "fares.passback=0", "fares.flat=0.01" };
    struct tg_site_source source = { TG_CONFIG_NAME, { settings, TG_COUNT(settings) }, NULL, wrap };
    const struct tg_system *system;
    struct tg_site *site;

    chips.issuing.random = tg_random_system();
    assert_done(tapgate("init ."));
    write_text("reader", "> 00A4040000\n< 6A82\n");
    assert_ok(tg_site_open(&source, &site, &error), &error);
    for (size_t i = 0; (system = tg_catalogue_at(i)); i++) {
        const struct tg_scheme *scheme = system->driver->scheme;

        if (scheme->counts_points)
            continue;
        assert_done(
            tapgate("card issue --scheme %s --id 10000001 --card %s", scheme->name, scheme->name));
        assert_done(tapgate("credit 300 --card %s", scheme->name));
        assert_ok(tg_site_card(site, scheme->name, &world.cards[world.card_count++], &error),
                  &error);
    }
    return site;
}

struct holdings {
    double heap, resident, descriptors;
};

static struct holdings after_taps(struct tg_service *service, size_t taps)
{
    struct holdings held = { 0 };
    struct rusage used;

    while (world.taps < taps)
        tg_service_turn(service);
    DIR *folder = opendir("/proc/self/fd");

    assert_non_null(folder);
    for (const struct dirent *entry; (entry = readdir(folder));)
        held.descriptors +=
            entry->d_name[0] != '.' && strtol(entry->d_name, NULL, 10) != dirfd(folder);
    closedir(folder);
    assert_int_equal(getrusage(RUSAGE_SELF, &used), 0);
    held.resident = (double)used.ru_maxrss * 1024 / 1e6;
    held.heap = (double)(mallinfo2().uordblks + mallinfo2().hblkhd) / 1e6;
    return held;
}

int main(void)
{
    static const struct tg_pace pace = { now_ms, sleep_ms };
    struct tg_listener listener = { .hear = hear };
    struct tg_listener *const listeners[] = { &listener, NULL };
    struct tg_service *service;

    if (enter_scratch(NULL) != 0)
        return 1;
    struct tg_service_parts parts = { open_site(), "dump:reader", &pace, listeners };

    assert_ok(tg_service_open(&parts, &service, &error), &error);
    struct holdings before = after_taps(service, WARM_UP);
    struct holdings after = after_taps(service, WARM_UP + bench_size(TAPS));

    printf("soak: after %zu taps, against before them\n", bench_size(TAPS));
    bench_ratio("soak: heap in use", after.heap, before.heap, "MB", 1.01);
    bench_ratio("soak: peak resident memory", after.resident, before.resident, "MB", 1.05);
    bench_ratio("soak: descriptors", after.descriptors, before.descriptors, "open", 1);
    tg_service_close(service);
    tg_site_close(parts.site);
    return leave_scratch(NULL);
}
