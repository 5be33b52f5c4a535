/* The check-up. Where it would look at the machine's GPIO or /etc, it is given the test's own. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/doctor/doctor.h"
#include "tests/cli/fixture.h"
#include "tests/support/fake_gpio.h"
#include "tests/support/feed.h"
#include "tests/support/pcscd.h"

static char findings[8192];

static void note(struct tg_doctor *doctor, const struct tg_doctor_finding *finding)
{
    static const char *const words[] = { "ok", "note", "fault" };
    size_t size = strlen(findings);

    (void)doctor;
    snprintf(findings + size, sizeof findings - size, "%s %s: %s; %s\n", words[finding->health],
             finding->part, finding->detail, finding->remedy);
}

/* Returns the number of faults. `config` and `setting` may be NULL. */
static size_t examine(const char *config, const char *setting)
{
    struct tg_doctor doctor = { .report = note, .root = ".", .gpio = &fake_gpio };
    struct tg_site_source source = { .config = config, .overrides = { &setting, setting != NULL } };
    struct tg_error error;

    findings[0] = '\0';
    assert_ok(tg_site_open(&source, &doctor.site, &error), &error);
    tg_doctor_examine(&doctor);
    tg_site_close(doctor.site);
    return doctor.faults;
}

TEST(sound_site_passes_unchanged_and_no_pin_is_shown)
{
    char before[128];

    make_site("");
    snprintf(before, sizeof before, "%s", folder_digest());
    struct run run = assert_done(tapgate("doctor --json --trace --set cmc.pin=wrong"));

    /* SQLite makes these for any reader of the journal. */
    assert_int_equal(read_file("journal.db-wal").size, 0);
    assert_int_equal(remove("journal.db-wal") + remove("journal.db-shm"), 0);
    assert_string_equal(folder_digest(), before);
    assert_contains(run.err, "debit   >");
    assert_null(strstr(run.err, "**"));
    assert_contains(run.out, "the master SAM");
    for (size_t i = 0; i < count_lines(run.out); i++)
        assert_string_not_equal(text_in(json_line(run, i), "status"), "fault");
}

TEST(each_fault_of_a_site_is_named_and_hides_no_other)
{
    make_site("");
    assert_done(tapgate("credit 1" AT("08:00")));
    assert_done(tapgate("new cmc-sam blank.sam"));
    struct run run = tapgate("doctor --card nfc --set cmc.debit_sam=blank.sam --set "
                             "cmc.credit_sam=pcsc --set cmc.product_sam=cmc-debit.sam" AT("07:00"));

    assert_contains(assert_exit(run, 3).out, "fault  pcsc     ");
    assert_contains(run.out, "systemctl start pcscd.socket");
    assert_contains(run.out, "fault  reader   cannot open the nfc reader's port");
    assert_contains(run.out, "has not been issued");
    assert_contains(run.out, "the product SAM (emu:cmc-debit.sam) is a debit SAM");
    assert_contains(run.out, "fault  clock");
    write_text("journal.db", "this is not a database, and is long enough to show it");
    assert_contains(assert_exit(tapgate("doctor"), 3).out, "fault  journal");
}

TEST(without_a_site_it_finds_the_reader_and_the_gpio_chip)
{
    assert_int_equal(examine(NULL, NULL), 1);
    assert_contains(findings, "note gpio: there is no GPIO chip");
    assert_done(tapgate("new cmc-card card.emu"));
    struct background *reader = serve_start("--card card.emu --type b --pn532 " NFC_PORT);

    fake_gpio_add_chip(4, "pinctrl-rp1");
    assert_int_equal(examine(NULL, NULL), 0);
    assert_contains(findings, "as PN532 v1.6, and sees a card of type B;");
    assert_contains(findings, "ok gpio: dev/gpiochip4 is pinctrl-rp1");
    serve_control(reader, "withdraw");
    assert_int_equal(examine(NULL, "gpio.red=7"), 1);
    assert_contains(findings, "cannot read type B cards");
    assert_contains(findings, "held by spi0 CS1");
    assert_int_equal(examine(NULL, "terminal.reader=nfc:pn532_i2c:i2c-1"), 1);
    assert_contains(findings, "stretched I2C clock; set the board's jumpers for the UART");
}

TEST(sam_hat_that_pcscd_gave_up_on_is_explained)
{
    static const char *const folders[] = {
        "etc", "etc/reader.conf.d", "sys", "sys/class", "sys/class/tty", "sys/class/tty/console"
    };

    make_site("");
    for (size_t i = 0; i < TG_COUNT(folders); i++)
        assert_int_equal(mkdir(folders[i], 0700), 0);
    write_text("etc/reader.conf.d/hat",
               "# DEVICENAME x\nFRIENDLYNAME \"SAM\"\nDEVICENAME ttyAMA3:SEC1210\n");
    pcscd_start();
    assert_true(examine("terminal.ini", "cmc.debit_sam=pcsc:SAM") > 0);
    assert_contains(findings, "\"SAM\" on ttyAMA3 has no such port");
    write_text("ttyAMA3", "");
    examine("terminal.ini", "cmc.debit_sam=pcsc:SAM");
    assert_contains(findings, "was silent when pcscd started");
    write_text("sys/class/tty/console/active", "tty1 ttyAMA3\n");
    examine("terminal.ini", "cmc.debit_sam=pcsc:SAM");
    assert_contains(findings, "serial console");
}

TEST(sam_that_another_program_holds_is_explained)
{
    make_site("");
    serve_start("--card cmc-debit.sam --ccid port");
    pcscd_add_reader("SAM", "port");
    pcscd_start();
    assert_int_equal(examine("terminal.ini", "cmc.debit_sam=pcsc:SAM 00 00"), 0);
    assert_contains(findings, "pcsc:SAM 00 00 holds a chip");
    struct background *rival = tapgate_start("apdu --card pcsc:SAM");

    background_tell(rival, "reset");
    background_await(rival, "3B");
    assert_int_equal(examine("terminal.ini", "cmc.debit_sam=pcsc:SAM 00 00"), 1);
    assert_contains(findings, "another program is using the chip");
}

TEST(a_feed_or_deny_list_that_would_stop_taps_is_a_fault)
{
    make_site("");
    feed_write_v2("feed", "");
    assert_done(tapgate("deny add 7"));
    assert_int_equal(examine("terminal.ini", "fares.gtfs=feed"), 0);
    assert_contains(findings, "ok fares: feed loads");
    assert_contains(findings, "ok deny: the deny list holds 1 card;");
    write_text("deny.db", "this is not a database, and is long enough to show it");
    assert_int_equal(examine("terminal.ini", "fares.gtfs=gone"), 2);
    assert_contains(findings, "fault fares: fares.gtfs");
    assert_contains(findings, "fault deny: ");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(sound_site_passes_unchanged_and_no_pin_is_shown),
        scratch_test(each_fault_of_a_site_is_named_and_hides_no_other),
        background_test(without_a_site_it_finds_the_reader_and_the_gpio_chip),
        pcscd_test(sam_hat_that_pcscd_gave_up_on_is_explained),
        pcscd_test(sam_that_another_program_holds_is_explained),
        scratch_test(a_feed_or_deny_list_that_would_stop_taps_is_a_fault),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
