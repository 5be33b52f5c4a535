/* How soon the nfc link notices a card on a PN532 paced to 115200 baud, and what idling costs. */
#include <pthread.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "core/random.h"
#include "hal-rpi/nfc_device.h"
#include "tests/support/background.h"
#include "tests/support/bench.h"

enum {
    ARRIVALS = 60,
    IDLE_MS = 3000,
    PATIENCE_MS = 5000,
};

struct arrival {
    struct background *server;
    unsigned delay_us;
    double at_ms;
};

typedef void noticer(void *reader);

static void *present_later(void *context)
{
    struct arrival *arrival = context;

    usleep(arrival->delay_us);
    arrival->at_ms = bench_ms();
    background_tell(arrival->server, "present");
    return NULL;
}

/* Cards arrive at any point of the reader's round. */
static void time_arrivals(struct background *server, noticer *notice, void *reader, double *samples)
{
    uint64_t seed = 14443;

    for (size_t i = 0; i < bench_size(ARRIVALS); i++) {
        struct arrival arrival = { server, 30000 + tg_random_below(tg_random_seeded(&seed), 30000),
                                   0 };
        pthread_t hand;

        serve_control(server, "withdraw");
        assert_int_equal(pthread_create(&hand, NULL, present_later, &arrival), 0);
        notice(reader);
        double noticed_ms = bench_ms();

        pthread_join(hand, NULL);
        background_await(server, "ok: present");
        samples[i] = noticed_ms - arrival.at_ms;
    }
}

static void await_card(void *link)
{
    enum tg_presence presence = TG_NO_CHIP;
    struct tg_error error;

    assert_ok(tg_link_await(link, PATIENCE_MS, &presence, &error), &error);
    assert_int_equal(presence, TG_ONE_CHIP);
}

/* With no pause, and no check for a second card. */
static void select_bare(void *handle)
{
    nfc_target card;
    int found = 0;

    for (int i = 0; found == 0; i++)
        found = nfc_initiator_select_passive_target(
            handle, (nfc_modulation){ i % 2 ? NMT_ISO14443B : NMT_ISO14443A, NBR_106 }, NULL, 0,
            &card);
    assert_int_equal(found, 1);
}

static double idle_percent(struct tg_link *link)
{
    enum tg_presence presence = TG_NO_CHIP;
    struct tg_error error;
    double start_ms = bench_ms();
    clock_t start = clock();

    assert_ok(tg_link_await(link, (int)bench_size(IDLE_MS), &presence, &error), &error);
    return 100 * ((double)(clock() - start) * 1000 / CLOCKS_PER_SEC) / (bench_ms() - start_ms);
}

static void measure(char type)
{
    struct background *server =
        serve_start("--pn532 " NFC_PORT " --card card.emu --baud 115200 --type %c", type);
    size_t count = bench_size(ARRIVALS);
    struct tg_nfc_device device;
    struct tg_link *link = NULL;
    struct tg_error error;
    double bare[ARRIVALS];
    double ours[ARRIVALS];
    char what[80];

    assert_ok(tg_nfc_device_open(&device, NFC_CONNSTRING, &error), &error);
    time_arrivals(server, select_bare, device.handle, bare);
    tg_nfc_device_close(&device);
    assert_ok(tg_nfc_open(NFC_CONNSTRING, &link, &error), &error);
    time_arrivals(server, await_card, link, ours);
    snprintf(what, sizeof what, "nfc: noticing a type %c card, median", type);
    bench_ratio(what, bench_quantile(ours, count, 0.5), bench_quantile(bare, count, 0.5), "ms", 0);
    snprintf(what, sizeof what, "nfc: noticing a type %c card, 95th percentile", type);
    bench_limit(what, bench_quantile(ours, count, 0.95), "ms", 30);
    serve_control(server, "withdraw");
    if (type == 'B')
        bench_limit("nfc: waiting for a card", idle_percent(link), "% of a core", 2);
    tg_link_close(link);
    serve_control(server, "quit");
    background_stop(server, 0);
}

int main(void)
{
    if (enter_scratch(NULL) != 0)
        return 1;
    assert_done(tapgate("new cmc-card card.emu"));
    measure('A');
    measure('B');
    return leave_background(NULL);
}
