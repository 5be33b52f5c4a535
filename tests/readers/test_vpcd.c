/* The test plays the vpcd, on a loopback port of the kernel's choosing. */
#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tests/support/background.h"

static int listener;

/* The port is taken but does not listen yet, so the server's first try fails. */
static struct background *serve_chip(const char *link)
{
    struct sockaddr_in address = { .sin_family = AF_INET, .sin_addr = { htonl(INADDR_LOOPBACK) } };
    socklen_t size = sizeof address;

    listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    assert_int_equal(bind(listener, (struct sockaddr *)&address, size), 0);
    assert_int_equal(getsockname(listener, (struct sockaddr *)&address, &size), 0);
    struct background *server =
        serve_start("--card %s --vpcd 127.0.0.1:%d", link, ntohs(address.sin_port));

    assert_int_equal(listen(listener, 1), 0);
    return server;
}

static void await_input(int socket)
{
    assert_int_equal(poll(&(struct pollfd){ .fd = socket, .events = POLLIN }, 1, 20000), 1);
}

static int accept_chip(void)
{
    await_input(listener);
    return accept4(listener, NULL, NULL, SOCK_CLOEXEC);
}

/* In two writes, as a vpcd does. */
static void tell(int line, struct tg_span message)
{
    uint16_t length = htons((uint16_t)message.size);

    assert_int_equal(write(line, &length, sizeof length), sizeof length);
    assert_int_equal(write(line, message.data, message.size), message.size);
}

static struct tg_span call(int line, struct tg_span message)
{
    static uint8_t bytes[2 + TG_ANSWER_MAX + 2];

    tell(line, message);
    await_input(line);
    ssize_t size = read(line, bytes, sizeof bytes);

    assert_int_equal(size, 2 + tg_load(bytes, 2));
    return tg_span_of(bytes + 2, (size_t)size - 2);
}

TEST(asking_for_the_atr_keeps_the_session_and_a_reset_ends_it)
{
    write_text("count.dump", "> 00CA0000\n< 01 9000\n> 00CA0000\n< 02 9000\n"
                             "> 00CA0000\n< 03 9000\n> reset\n< 3B 00\n");
    serve_chip("dump:count.dump");
    int line = accept_chip();

    tell(line, hex("01"));
    assert_bytes(call(line, hex("00CA0000")), "01 9000");
    assert_bytes(call(line, hex("04")), "3B 00");
    assert_bytes(call(line, hex("00CA0000")), "02 9000");
    tell(line, hex("02"));
    assert_bytes(call(line, hex("00CA0000")), "01 9000");
    close(line);
    close(listener);
}

TEST(chip_comes_back_to_a_vpcd_that_restarts_and_leaves_when_withdrawn)
{
    static const uint8_t overlong[1000];

    assert_done(tapgate("new cmc-sam blank.sam"));
    struct background *server = serve_chip("blank.sam");

    close(accept_chip());
    int line = accept_chip();

    assert_bytes(call(line, TG_SPAN(overlong)), "6700");
    serve_control(server, "withdraw");
    await_input(line);
    assert_int_equal(read(line, &(uint8_t){ 0 }, 1), 0);
    close(line);
    serve_control(server, "present");
    line = accept_chip();
    assert_int_equal(call(line, hex("00840000 08")).size, 10);
    close(line);
    close(listener);
}

TEST(trace_hides_a_pin_that_is_shown_or_written)
{
    assert_done(tapgate("new cmc-sam blank.sam"));
    struct background *server = serve_chip("blank.sam --trace");
    int line = accept_chip();

    call(line, hex("80200001 08 3234363831333537"));
    call(line, hex("00D60000 08 3234363831333537"));
    call(line, hex("01D60000 08 3234363831333537"));
    const char *trace = background_stop(server, SIGTERM).err;

    assert_contains(trace, "80200001");
    assert_contains(trace, "00D60000");
    assert_null(strstr(trace, "32343638"));
    close(line);
    close(listener);
}

TEST(malformed_address_is_refused)
{
    static const char *const addresses[] = { "127.0.0.1", ":", "127.0.0.1:", "127.0.0.1:x" };

    assert_done(tapgate("new cmc-sam blank.sam"));
    for (size_t i = 0; i < TG_COUNT(addresses); i++)
        assert_contains(
            assert_exit(tapgate("serve --card blank.sam --vpcd %s", addresses[i]), 2).err,
            "write HOST:PORT");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        background_test(asking_for_the_atr_keeps_the_session_and_a_reset_ends_it),
        background_test(chip_comes_back_to_a_vpcd_that_restarts_and_leaves_when_withdrawn),
        background_test(trace_hides_a_pin_that_is_shown_or_written),
        background_test(malformed_address_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
