/* What an idle `run` costs, on a PN532 paced to 115200 baud with its SAM behind pcscd. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "tests/cli/fixture.h"
#include "tests/support/bench.h"
#include "tests/support/pcscd.h"

#define IDLE_MS 5000

static double busy_ms(pid_t process)
{
    clockid_t clock;
    struct timespec used;

    assert_int_equal(clock_getcpuclockid(process, &clock), 0);
    assert_int_equal(clock_gettime(clock, &used), 0);
    return (double)used.tv_sec * 1e3 + (double)used.tv_nsec / 1e6;
}

/* Both at once, since the figures swing with the machine's load. */
static void percent_of_a_core(const pid_t processes[2], double shares[2])
{
    double start_ms = bench_ms();

    for (size_t i = 0; i < 2; i++)
        shares[i] = busy_ms(processes[i]);
    usleep((useconds_t)bench_size(IDLE_MS) * 1000);
    for (size_t i = 0; i < 2; i++)
        shares[i] = 100 * (busy_ms(processes[i]) - shares[i]) / (bench_ms() - start_ms);
}

static double peak_megabytes(pid_t process)
{
    char line[256];
    double kibibytes = 0;

    snprintf(line, sizeof line, "/proc/%d/status", process);
    FILE *status = fopen(line, "re");

    assert_non_null(status);
    while (fgets(line, sizeof line, status))
        if (strncmp(line, "VmHWM:", strlen("VmHWM:")) == 0)
            kibibytes = strtod(line + strlen("VmHWM:"), NULL);
    fclose(status);
    assert_true(kibibytes > 0);
    return kibibytes * 1024 / 1e6;
}

static void measure(void)
{
    make_site("");
    assert_done(tapgate("credit 10.00" AT("07:30")));
    serve_start("--card cmc-debit.sam --ccid port");
    pcscd_add_reader("SAM", "port");
    pcscd_start();
    struct background *reader = serve_start("--card card.emu --baud 115200 --pn532 " NFC_PORT);
    struct background *run =
        tapgate_start("run --card nfc --set cmc.debit_sam=pcsc:SAM" AT("08:00"));

    assert_done(tapgate("new cmc-card blank.emu"));
    serve_control(serve_start("--card blank.emu --baud 115200 --pn532 empty"), "withdraw");
    struct background *waiter = tapgate_start("read --card nfc:pn532_uart:empty --wait 60");
    const pid_t processes[] = { background_pid(run), background_pid(waiter) };
    double shares[2];

    background_await(run, "approved");
    percent_of_a_core(processes, shares);
    bench_limit("run: a card resting on the reader", shares[0], "% of a core", 2);
    serve_control(reader, "withdraw");
    usleep(500000); /* until the card counts as gone */
    percent_of_a_core(processes, shares);
    bench_limit("run: no card", shares[0], "% of a core", 2);
    bench_ratio("run: no card, against the nfc link alone", shares[0], shares[1], "%", 0);
    bench_limit("run: peak resident memory", peak_megabytes(processes[0]), "MB", 16);
    assert_done(background_stop(run, SIGTERM));
}

int main(void)
{
    if (enter_scratch(NULL) != 0)
        return 1;
    measure();
    return leave_pcscd(NULL);
}
