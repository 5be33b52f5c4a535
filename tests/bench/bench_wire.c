/*
 * How long a card stays in the field of a PN532 paced to 115200 baud, with the SAM in RAM. This
 * program stands in for the C library's read and write, to count the bytes that libnfc moves.
 */
#undef _FORTIFY_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "hal-rpi/nfc_device.h"
#include "readers/pn532.h"
#include "tests/support/bench.h"
#include "tests/support/meter.h"
#include "tests/support/served_thread.h"

enum {
    TAPS = 15,
    BAUD = 115200,
    BITS_IN_A_BYTE = 10,
    PAGE_SIZE = 4096,
    PATIENCE_MS = 5000,
    FIELD_OFF_MS = 6,
};

/* The reader's thread has a count of its own, and SQLite uses pread and pwrite. */
static _Thread_local size_t line_bytes;

static ssize_t counted(long size)
{
    line_bytes += size > 0 ? (size_t)size : 0;
    return size;
}

__attribute__((visibility("default"))) ssize_t read(int fd, void *buf, size_t nbytes)
{
    return counted(syscall(SYS_read, fd, buf, nbytes));
}

__attribute__((visibility("default"))) ssize_t write(int fd, const void *buf, size_t n)
{
    return counted(syscall(SYS_write, fd, buf, n));
}

static double wire_ms(size_t bytes)
{
    return 1000.0 * (double)bytes * BITS_IN_A_BYTE / BAUD;
}

/* The least that a durable intent can cost: one page, over one that the file already has. */
static double sync_bare(int file)
{
    static const uint8_t page[PAGE_SIZE];
    double start_ms = bench_ms();

    assert_int_equal(pwrite(file, page, sizeof page, 0), sizeof page);
    assert_int_equal(fdatasync(file), 0);
    return bench_ms() - start_ms;
}

static void select_card(struct tg_link *reader)
{
    enum tg_presence presence = TG_NO_CHIP;
    struct tg_error error;

    assert_ok(tg_link_await(reader, PATIENCE_MS, &presence, &error), &error);
    assert_int_equal(presence, TG_ONE_CHIP);
}

static void time_taps(struct meter *meter)
{
    const char *scheme = meter->gate->driver->scheme->name;
    int file = open("bare", O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    size_t count = bench_size(TAPS);
    double ours[TAPS], bare[TAPS], bytes[TAPS];
    char what[80];

    sync_bare(file);
    for (size_t i = 0; i < count; i++) {
        meter_rest(meter);
        select_card(meter->card.link.inner);
        line_bytes = 0;
        meter_tap(meter);
        assert_true(line_bytes > meter->card.traffic.exchanges);
        bytes[i] = (double)line_bytes;
        ours[i] = meter->field_ms;
        bare[i] = wire_ms(line_bytes) + sync_bare(file);
    }
    close(file);
    snprintf(what, sizeof what, "wire: %s card in the field, median", scheme);
    bench_ratio(what, bench_quantile(ours, count, 0.5), bench_quantile(bare, count, 0.5), "ms",
                1.10);
    snprintf(what, sizeof what, "wire: %s on the serial line", scheme);
    bench_limit(what, bench_quantile(bytes, count, 0.5), "bytes", 0);
}

struct selection {
    double ms, bytes;
};

typedef void selector(void *reader);

static struct selection time_selections(selector *select_once, void *reader)
{
    size_t count = bench_size(TAPS);
    double samples[TAPS];

    for (size_t i = 0; i < count; i++) {
        double start_ms = bench_ms();

        line_bytes = 0;
        select_once(reader);
        samples[i] = bench_ms() - start_ms;
    }
    return (struct selection){ bench_quantile(samples, count, 0.5), (double)line_bytes };
}

/* As the nfc link starts each look at a card that it has spoken to, with a cut of the field. */
static void select_bare(void *handle)
{
    nfc_target card;
    double on_at_ms = bench_ms() + FIELD_OFF_MS;

    assert_true(nfc_device_set_property_bool(handle, NP_ACTIVATE_FIELD, false) >= 0);
    double left_ms = on_at_ms - bench_ms();

    usleep(left_ms > 0 ? (useconds_t)(1000 * left_ms) : 0);
    assert_true(nfc_device_set_property_bool(handle, NP_ACTIVATE_FIELD, true) >= 0);
    assert_int_equal(nfc_initiator_select_passive_target(
                         handle, (nfc_modulation){ NMT_ISO14443A, NBR_106 }, NULL, 0, &card),
                     1);
}

static void select_checked(void *link)
{
    enum tg_presence presence = TG_NO_CHIP;
    struct tg_error error;

    assert_ok(tg_link_await(link, 0, &presence, &error), &error);
    assert_int_equal(presence, TG_ONE_CHIP);
}

static struct selection time_bare_selections(void)
{
    struct tg_nfc_device device;
    struct tg_error error;

    assert_ok(tg_nfc_device_open(&device, NFC_CONNSTRING, &error), &error);
    struct selection bare = time_selections(select_bare, device.handle);

    tg_nfc_device_close(&device);
    return bare;
}

static void measure(const struct tg_system *system)
{
    struct served_thread served;
    struct meter meter;
    struct tg_error error;
    char what[80];

    meter_open(&meter, system);
    assert_ok(tg_pn532_open(NFC_PORT, BAUD, (struct tg_pn532_cards){ 0 }, &served.reader, &error),
              &error);
    served_thread_start(&served, meter.chip);
    struct selection bare = time_bare_selections();

    assert_ok(tg_nfc_open(NFC_CONNSTRING, &meter.card.link.inner, &error), &error);
    time_taps(&meter);
    struct selection checked = time_selections(select_checked, meter.card.link.inner);

    snprintf(what, sizeof what, "wire: %s check for a second card, %.0f bytes",
             system->driver->scheme->name, checked.bytes - bare.bytes);
    bench_limit(what, checked.ms - bare.ms, "ms more", 0);
    tg_link_close(meter.card.link.inner);
    served_thread_stop(&served);
    meter_close(&meter);
}

int main(void)
{
    if (enter_scratch(NULL) != 0)
        return 1;
    for (size_t i = 0; tg_catalogue_at(i); i++)
        measure(tg_catalogue_at(i));
    return leave_scratch(NULL);
}
