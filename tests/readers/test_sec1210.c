/* The simulated SEC1210: the stock pcscd and scriptor against it, and its frames. */
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include "core/crc.h"
#include "tests/support/pcscd.h"

static const char *run_scriptor(const char *serving, const char *script)
{
    serve_start("--ccid port %s", serving);
    pcscd_add_reader("SAM", "port");
    pcscd_start();
    write_text("script", script);
    return assert_done(background_stop(background_start("scriptor script"), 0)).out;
}

TEST(scriptor_talks_to_a_sam_in_t0)
{
    assert_done(tapgate("new cmc-sam blank.sam --t0"));
    const char *out = run_scriptor("--card blank.sam --baud 115200", "reset\n00 84 00 00 08\n");

    assert_contains(out, "Using T=0 protocol");
    assert_contains(out, "< OK: 3B 0");
    assert_contains(out, " 90 00 : Normal processing");
}

TEST(scriptor_talks_to_a_sam_in_t1)
{
    assert_done(tapgate("new cmc-sam blank.sam"));
    const char *out = run_scriptor("--card blank.sam", "reset\n00 84 00 00 08\n");

    assert_contains(out, "Using T=1 protocol");
    assert_contains(out, "< OK: 3B 8");
    assert_contains(out, " 90 00 : Normal processing");
}

TEST(longest_command_and_answer_pass_through_libccid)
{
    uint8_t data[TG_ANSWER_MAX];
    char command[600];
    char answer[600];
    char dump[1300];

    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)i;
    snprintf(command, sizeof command, "80CA0000FF%s00\n", hex_of(tg_span_of(data, TG_DATA_MAX)));
    snprintf(answer, sizeof answer, "%s9000\n", hex_of(TG_SPAN(data)));
    snprintf(dump, sizeof dump, "> %s< %s", command, answer);
    write_text("long.dump", dump);
    serve_start("--ccid port --card dump:long.dump");
    pcscd_add_reader("SAM", "port");
    pcscd_start();
    assert_string_equal(assert_done(tapgate_fed(command, "apdu --card pcsc")).out, answer);
}

static void put(int port, struct tg_span bytes)
{
    assert_int_equal(write(port, bytes.data, bytes.size), bytes.size);
}

static struct tg_span framed(const char *message)
{
    return hex("0306 %s %02X", message, tg_xor_of(hex("0306 %s", message)));
}

static void expect(int port, struct tg_span frame)
{
    uint8_t bytes[64];

    assert_int_equal(poll(&(struct pollfd){ .fd = port, .events = POLLIN }, 1, 20000), 1);
    assert_int_equal(read(port, bytes, sizeof bytes), frame.size);
    assert_memory_equal(bytes, frame.data, frame.size);
}

TEST(bad_frames_are_refused_and_the_reader_carries_on)
{
    assert_done(tapgate("new cmc-sam blank.sam"));
    serve_start("--ccid port --card blank.sam");
    int port = open("port", O_RDWR | O_NOCTTY);

    put(port, hex("FF03 0306 6F FFFFFFFF 00 00 000000"));
    put(port, hex("0306 65 00000000 00 01 000000 00"));
    expect(port, hex("031516"));
    put(port, framed("65 00000000 02 02 000000"));
    expect(port, framed("81 00000000 02 02 42 05 00"));
    put(port, framed("99 00000000 00 03 000000"));
    expect(port, framed("81 00000000 00 03 41 00 00"));
    put(port, framed("62 00000000 01 04 000000"));
    expect(port, framed("80 00000000 01 04 42 FE 00"));
    put(port, framed("6F 01000000 00 05 000000 00"));
    expect(port, framed("80 00000000 00 05 41 FE 00"));
    close(port);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        pcscd_test(scriptor_talks_to_a_sam_in_t0),
        pcscd_test(scriptor_talks_to_a_sam_in_t1),
        pcscd_test(longest_command_and_answer_pass_through_libccid),
        background_test(bad_frames_are_refused_and_the_reader_carries_on),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
