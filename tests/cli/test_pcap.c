/* log export --format pcap, as Wireshark's own tshark reads it. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/background.h"
#include "tests/support/timed_taps.h"

#define TSHARK "/usr/bin/tshark"

static void make_journal(void)
{
    struct tg_journal *journal = timed_site_open();

    timed_tap_add(journal, story_entry(1, TG_APPROVED), 500);
    timed_tap_add(journal, story_entry(2, TG_IN_DOUBT), 1000);
    tg_journal_close(journal);
}

static void need_tshark(void)
{
    skip_if_emulated("tshark would only repeat what it did natively");
    if (access(TSHARK, X_OK) == 0)
        return;
    if (getenv("TEST_NEEDS_TSHARK"))
        fail_msg(TSHARK " is absent, and make test-display may not skip this test");
    print_message("skipped: " TSHARK " is absent; make test-display installs it\n");
    skip();
}

TEST(tshark_decodes_commands_and_status_words_of_card_and_sam)
{
    need_tshark();
    make_journal();
    assert_done(tapgate("log export --format pcap --outcome in_doubt --out a.pcapng"));
    struct background *tshark = background_start(
        TSHARK " -n -r a.pcapng -T fields -E separator=| -e frame.time_epoch "
               "-e frame.interface_name -e iso7816.apdu.ins -e iso7816.apdu.body "
               "-e iso7816.apdu.sw1 -e iso7816.apdu.sw2 -e frame.comment -e _ws.malformed");

    assert_string_equal(
        assert_done(background_stop(tshark, 0)).out,
        "1767580200.000000000|card|0xa4|4000|||#2 card > Select|\n"
        "1767580200.007000000|card|||0x6a|0x82|#2 card < 6A82, file not found|\n"
        "1767580200.007000000|debit_sam|0x20|00000000|||#2 debit > Verify, redacted|\n"
        "1767580200.014000000|debit_sam|||0x90|0x00|#2 debit < 9000, success|\n"
        "1767580200.016000000|card|0x84||||#2 card > Get Challenge|\n"
        "1767580200.020000000|card|||||#2 card < 9000, success|\n"
        "1767580200.021000000|card|0xb0||||#2 card > Read Binary, no answer|\n");
}

TEST(a_capture_goes_to_a_file_or_a_pipe_but_not_to_a_terminal)
{
    int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);

    make_journal();
    assert_true(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0);
    assert_contains(assert_exit(tapgate_into(ptsname(terminal), "log export --format pcap"), 2).err,
                    "binary");
    assert_done(tapgate_into(ptsname(terminal), "log export --format pcap --out a.pcapng"));
    close(terminal);
    assert_done(tapgate_into("b.pcapng", "log export --format pcap"));
    struct tg_span capture = read_file("a.pcapng"), pin = hex("0020000104 00000000");

    assert_true(tg_span_equal(capture, read_file("b.pcapng")));
    assert_memory_equal(capture.data, "\n\r\r\n", 4);
    assert_non_null(memmem(capture.data, capture.size, pin.data, pin.size));
}

TEST(a_damaged_trace_leaves_no_capture)
{
    make_journal();
    story_sql("journal.db", "UPDATE records SET trace = x'0100' WHERE id = 4");
    assert_contains(assert_exit(tapgate("log export --format pcap --out a.pcapng"), 1).err,
                    "transaction 2 is damaged");
    assert_int_equal(access("a.pcapng", F_OK), -1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        background_test(tshark_decodes_commands_and_status_words_of_card_and_sam),
        scratch_test(a_capture_goes_to_a_file_or_a_pipe_but_not_to_a_terminal),
        scratch_test(a_damaged_trace_leaves_no_capture),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
