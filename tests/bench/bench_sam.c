/* What a card waits for when the SAM is behind pcscd, on a CCID link paced to 115200 baud. */
#include <stdio.h>

#include "hal-rpi/pcsc.h"
#include "readers/sec1210.h"
#include "tests/support/bench.h"
#include "tests/support/meter.h"
#include "tests/support/pcscd.h"
#include "tests/support/served_thread.h"

#define PORT "ccid"
#define SLOT "SAM 00 00"

enum {
    CARDS = 5,
    BAUD = 115200,
};

static void time_rides(struct meter *meter)
{
    const char *scheme = meter->gate->driver->scheme->name;
    struct traffic fewest = meter_fewest(meter);
    size_t count = bench_size(CARDS);
    double waited[CARDS], after[CARDS];
    char what[80];

    for (size_t i = 0; i < count; i++) {
        meter_second_ride(meter);
        waited[i] = meter->waited.ms;
        after[i] = meter->sam.traffic.ms - meter->waited.ms;
    }
    snprintf(what, sizeof what, "sam: %s card waits for", scheme);
    bench_ratio(what, (double)meter->waited.exchanges, (double)fewest.exchanges, "exchanges", 1);
    bench_ratio(what, (double)meter->waited.bytes, (double)fewest.bytes, "bytes", 1);
    bench_limit(what, bench_quantile(waited, count, 0.5), "ms", 0);
    snprintf(what, sizeof what, "sam: %s after the card's last answer", scheme);
    bench_limit(what, bench_quantile(after, count, 0.5), "ms", 0);
}

static void measure(const struct tg_system *system)
{
    struct served_thread served;
    struct meter meter;
    struct tg_error error;

    meter_open(&meter, system);
    assert_ok(tg_sec1210_open(PORT, BAUD, &served.reader, &error), &error);
    served_thread_start(&served, meter.sam.link.inner);
    pcscd_start();
    pcscd_await(SLOT, true);
    assert_ok(tg_pcsc_open(SLOT, &meter.sam.link.inner, &error), &error);
    time_rides(&meter);
    tg_link_close(meter.sam.link.inner);
    pcscd_kill();
    served_thread_stop(&served);
    meter_close(&meter);
}

/* As a test, so that it is skipped where pcscd cannot be started. */
TEST(each_scheme_is_measured)
{
    pcscd_add_reader("SAM", PORT);
    for (size_t i = 0; tg_catalogue_at(i); i++)
        measure(tg_catalogue_at(i));
}

int main(void)
{
    const struct CMUnitTest tests[] = { pcscd_test(each_scheme_is_measured) };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
