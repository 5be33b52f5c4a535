/* `run` as a process: its output, its signals, and what it tells systemd. */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/site/config.h"
#include "cli/spool.h"
#include "hal-rpi/systemd.h"
#include "tests/cli/fixture.h"
#include "tests/support/background.h"

#define EXEC_TAPGATE "exec $TEST_RUNNER " TEST_BUILD "/tapgate "

static struct tg_error error;

static int64_t balance(void)
{
    return balance_in(tapgate("read --json"));
}

TEST(card_that_never_leaves_pays_once_and_a_signal_ends_the_wait)
{
    make_funded_site();
    struct background *run = tapgate_start("run --json --set fares.passback=0" AT("08:00"));

    assert_contains(background_await(run, "approved"), "\"balance\":850");
    assert_contains(assert_exit(tapgate("run --card dump:none"), 3).err, "journal");
    background_signal(run, SIGHUP);
    background_await_error(run, "reloaded");
    struct run ended = assert_done(background_stop(run, SIGTERM));

    assert_string_equal(ended.out, tapgate("log list 2 --json").out);
    assert_string_equal(ended.err, "tapgate: in service\ntapgate: reloaded\n");
    assert_int_equal(balance(), 850);
}

TEST(mistakes_that_waiting_cannot_mend_end_it_at_once)
{
    make_site("");
    assert_contains(assert_exit(tapgate("run --set cmc.debit_sam="), 2).err, "debit_sam");
    assert_contains(assert_exit(tapgate("run --card missing.emu"), 2).err, "missing.emu");
    assert_contains(assert_exit(tapgate("run --taps 0"), 2).err, "--taps");
    assert_contains(assert_exit(tapgate("run --set gpio.red=x"), 2).err, "gpio.red");
    write_text("journal.db", "this is not a database, and is long enough to show it");
    assert_contains(assert_exit(tapgate("run"), 3).err, "journal.db");
}

TEST(closed_output_loses_the_line_and_not_the_tap)
{
    make_funded_site();
    write_text("script", EXEC_TAPGATE "run --taps 1" AT("08:00") ">&-");
    assert_contains(assert_exit(background_stop(background_start("sh script"), 0), 3).err,
                    "lost 1 line");
    assert_int_equal(balance(), 850);
    assert_done(tapgate("log verify"));
}

TEST(blocked_output_and_trace_do_not_hold_a_tap_up)
{
    make_funded_site();
    assert_int_equal(mkfifo("pipe", 0600), 0);
    int full = open("pipe", O_RDWR | O_NONBLOCK | O_CLOEXEC);

    while (write(full, "x", 1) == 1)
        continue;
    write_text("script", EXEC_TAPGATE "run --trace --taps 1" AT("08:00") ">pipe 2>&1");
    assert_exit(background_stop(background_start("sh script"), 0), 3);
    close(full);
    assert_int_equal(balance(), 850);
}

TEST(spool_drops_whole_lines_and_counts_them)
{
    enum {
        LINES = 20000
    };
    struct cli_spool *spool;
    int ends[2];
    char line[64];
    int64_t received = 0;

    assert_int_equal(pipe(ends), 0);
    FILE *out = fdopen(ends[1], "w");
    FILE *in = fdopen(ends[0], "r");

    assert_ok(cli_spool_start(&out, &spool, &error), &error);
    for (int i = 0; i < LINES; i++)
        fprintf(out, "line %030d\n", i);
    int64_t lost = cli_spool_lost(spool);

    assert_in_range(lost, 1, LINES - 5000);
    for (; received < LINES - lost && fgets(line, sizeof line, in); received++)
        assert_int_equal(strlen(line), strlen("line \n") + 30);
    assert_int_equal(cli_spool_stop(spool), lost);
    fclose(out);
    assert_null(fgets(line, sizeof line, in));
    fclose(in);
}

TEST(full_disk_is_out_of_service_until_there_is_room)
{
    const char *mount = "mount -n -t tmpfs -o size=4m none disk";
    const char *unshare = geteuid() == 0 ? "unshare -m" : "unshare -Urm";
    char script[1024];

    make_funded_site();
    assert_int_equal(mkdir("disk", 0700), 0);
    if (background_stop(background_start("%s %s", unshare, mount), 0).status != 0) {
        print_message("skipped: mount and user namespaces are forbidden here\n");
        skip();
    }
    /* The first line of input frees too little for a tap, and the second frees the rest. */
    snprintf(script, sizeof script,
             "%s\nhead -c 300000 /dev/zero >disk/a; cat /dev/zero >disk/b 2>/dev/null; exec 3<&0\n"
             "(read -r _ <&3; rm disk/a; read -r _ <&3; rm disk/b) &\n" EXEC_TAPGATE
             "run --taps 1 --set terminal.journal=disk/journal.db" AT("08:00"),
             mount);
    write_text("script", script);
    struct background *run = background_start("%s sh script", unshare);

    background_await_error(run, "out of service");
    background_tell(run, "a");
    background_await_error(run, "no tap is taken until then");
    background_tell(run, "b");
    assert_contains(assert_done(background_stop(run, 0)).out, "#1 ");
    assert_int_equal(balance(), 850);
}

static int listen_as_systemd(void)
{
    struct sockaddr_un address = { AF_UNIX, "notify" };
    int listener = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    assert_int_equal(bind(listener, (struct sockaddr *)&address, sizeof address), 0);
    setenv("NOTIFY_SOCKET", "/proc/self/cwd/notify", 1);
    setenv("WATCHDOG_USEC", "400000", 1);
    return listener;
}

static void stop_listening(int listener)
{
    close(listener);
    unsetenv("NOTIFY_SOCKET");
    unsetenv("WATCHDOG_USEC");
    unsetenv("WATCHDOG_PID");
}

/* The next message; "" if none comes in that time. */
static const char *notice(int listener, int patience_ms)
{
    static char text[1024];

    memset(text, 0, sizeof text);
    if (poll(&(struct pollfd){ .fd = listener, .events = POLLIN }, 1, patience_ms) == 1)
        assert_true(recv(listener, text, sizeof text - 1, 0) > 0);
    return text;
}

static const char *news(int listener)
{
    const char *text = notice(listener, 20000);

    for (int i = 0; i < 200 && strcmp(text, "WATCHDOG=1") == 0; i++)
        text = notice(listener, 20000);
    return text;
}

TEST(systemd_hears_each_change_and_is_fed_even_out_of_service)
{
    make_site("");
    int listener = listen_as_systemd();
    struct background *run = tapgate_start("run --card nfc");

    assert_contains(news(listener), "STATUS=out of service: the reader: ");
    assert_string_equal(news(listener), "READY=1");
    for (int i = 0; i < 3; i++)
        assert_string_equal(notice(listener, 20000), "WATCHDOG=1");
    write_text("terminal.ini", "[fares]\nflat = dear\n");
    background_signal(run, SIGHUP);
    assert_contains(news(listener), "RELOADING=1\nMONOTONIC_USEC=");
    assert_string_equal(news(listener), "READY=1");
    background_await_error(run, "not reloaded");
    background_signal(run, SIGINT);
    assert_string_equal(news(listener), "STOPPING=1");
    assert_done(background_stop(run, 0));
    stop_listening(listener);
}

TEST(watchdog_is_fed_when_due_and_only_if_it_is_ours)
{
    int listener = listen_as_systemd();
    struct tg_systemd systemd;

    assert_ok(tg_systemd_open(&systemd, &error), &error);
    for (int64_t us = 0; us < 200000; us += 10000)
        tg_systemd_feed(&systemd, us);
    tg_systemd_status(&systemd, "a\nREADY=1");
    assert_string_equal(notice(listener, 0), "WATCHDOG=1");
    assert_string_equal(notice(listener, 0), "WATCHDOG=1");
    assert_string_equal(notice(listener, 0), "STATUS=a?READY=1");
    tg_systemd_close(&systemd);
    setenv("WATCHDOG_PID", "-1", 1);
    assert_ok(tg_systemd_open(&systemd, &error), &error);
    tg_systemd_feed(&systemd, 0);
    assert_string_equal(notice(listener, 0), "");
    tg_systemd_close(&systemd);
    stop_listening(listener);
}

TEST(example_configurations_load_and_a_validator_cannot_top_up)
{
    static struct tg_config office, validator;
    const char *const wiring[] = { "gpio.gate=23 active-low" };

    assert_ok(tg_config_load(&office, TEST_ROOT "/configs/ticket-office.ini",
                             (struct tg_overrides){ 0 }, &error),
              &error);
    assert_ok(tg_config_load(&validator, TEST_ROOT "/configs/validator.ini",
                             (struct tg_overrides){ wiring, 1 }, &error),
              &error);
    assert_contains(tg_config_sam(&office, "cmc", TG_ROLE_CREDIT), "pcsc:");
    assert_false(tg_panel_is_wired(&office.panel));
    assert_string_equal(tg_config_sam(&validator, "cmc", TG_ROLE_CREDIT), "");
    assert_true(validator.panel.lines[TG_OUTPUT_GATE].active_low);
    assert_contains(read_text(TEST_ROOT "/configs/libnfc.conf"),
                    validator.rules.terminal.reader + strlen("nfc:"));
    tg_config_free(&office);
    tg_config_free(&validator);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        background_test(card_that_never_leaves_pays_once_and_a_signal_ends_the_wait),
        background_test(mistakes_that_waiting_cannot_mend_end_it_at_once),
        background_test(closed_output_loses_the_line_and_not_the_tap),
        background_test(blocked_output_and_trace_do_not_hold_a_tap_up),
        cmocka_unit_test(spool_drops_whole_lines_and_counts_them),
        background_test(full_disk_is_out_of_service_until_there_is_room),
        background_test(systemd_hears_each_change_and_is_fed_even_out_of_service),
        scratch_test(watchdog_is_fed_when_due_and_only_if_it_is_ours),
        scratch_test(example_configurations_load_and_a_validator_cannot_top_up),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
