#include "core/clock.h"

#include <time.h>

#include "core/crypto.h"
#include "core/file.h"

#define BOOT_ID "/proc/sys/kernel/random/boot_id"
#define BOOT_ID_SIZE_MAX 64

static int64_t microseconds(clockid_t clock)
{
    struct timespec now = { 0 };

    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int64_t tg_stopwatch(void)
{
    return microseconds(CLOCK_MONOTONIC);
}

/* Positive, and of at most 53 bits so that any JSON reader keeps it exact. */
static int64_t this_boot(void)
{
    uint8_t digest[TG_SHA256_SIZE];
    struct tg_content id;
    struct tg_error ignored;

    if (tg_file_read(BOOT_ID, BOOT_ID_SIZE_MAX, &id, &ignored) != TG_OK)
        return 0;
    tg_sha256(&(struct tg_span){ id.data, id.size }, 1, digest);
    tg_content_free(&id);
    struct tg_reader in = tg_reader_of(TG_SPAN(digest));

    return (int64_t)((uint64_t)tg_get_i64(&in) >> 11 | 1);
}

static struct tg_moment system_now(const struct tg_clock *clock)
{
    return (struct tg_moment){
        .time = tg_zone_time(clock->zone, microseconds(CLOCK_REALTIME) / 1000),
        .boot = clock->setting.boot,
        .uptime_ms = microseconds(CLOCK_BOOTTIME) / 1000,
    };
}

struct tg_clock tg_clock_system(const struct tg_zone *zone)
{
    return (struct tg_clock){
        .now = system_now,
        .stopwatch = tg_stopwatch,
        .zone = zone,
        .setting.boot = this_boot(),
    };
}

static struct tg_moment stopped_now(const struct tg_clock *clock)
{
    return clock->setting;
}

struct tg_clock tg_clock_stopped(struct tg_time time)
{
    return (struct tg_clock){ .now = stopped_now, .setting.time = time };
}
