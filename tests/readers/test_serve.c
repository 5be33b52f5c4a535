/* The serve command: its link, its control lines and its end. */
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/background.h"

#define SERVED "--pn532 " NFC_PORT " --card card.emu"

static struct background *serve(void)
{
    assert_done(tapgate("new cmc-card card.emu"));
    return serve_start(SERVED);
}

static bool port_is_there(void)
{
    struct stat link;

    return lstat(NFC_PORT, &link) == 0;
}

TEST(signal_or_quit_ends_it_and_removes_the_link)
{
    assert_done(background_stop(serve(), SIGTERM));
    assert_false(port_is_there());
    assert_done(background_stop(serve_start(SERVED), SIGINT));
    assert_false(port_is_there());
    assert_string_equal(assert_done(tapgate_fed("quit", "serve --json " SERVED)).out,
                        "{\"event\":\"ready\",\"detail\":\"PN532 on pn532\"}\n"
                        "{\"event\":\"ok\",\"detail\":\"quit\"}\n");
    assert_false(port_is_there());
}

TEST(end_of_input_does_not_stop_it)
{
    background_end_input(serve());
    assert_done(tapgate_fed("0084000008", "apdu --card nfc"));
}

TEST(dead_servers_link_is_replaced_but_not_a_live_ones)
{
    background_stop(serve(), SIGKILL);
    assert_true(port_is_there());
    serve_start(SERVED);
    assert_contains(assert_exit(tapgate("serve " SERVED), 3).err, "served already");
    assert_true(port_is_there());
}

TEST(dead_servers_link_is_replaced_when_another_has_its_terminal)
{
    char terminal[64] = "";

    serve();
    assert_true(readlink(NFC_PORT, terminal, sizeof terminal - 1) > 0);
    assert_int_equal(symlink(terminal, "stale"), 0);
    assert_done(tapgate("new cmc-card other.emu"));
    assert_done(tapgate_fed("quit", "serve --pn532 stale --card other.emu"));
    assert_true(port_is_there());
}

TEST(other_files_and_links_are_left_alone)
{
    assert_done(tapgate("new cmc-card card.emu"));
    write_text("precious", "text");
    assert_int_equal(symlink("precious", NFC_PORT), 0);
    assert_exit(tapgate("serve " SERVED), 2);
    assert_exit(tapgate("serve --pn532 precious --card card.emu"), 2);
    assert_string_equal(read_text(NFC_PORT), "text");
}

TEST(withdrawn_image_is_free_for_other_commands)
{
    struct background *server = serve();

    assert_contains(assert_exit(tapgate("apdu --card card.emu"), 3).err, "in use");
    serve_control(server, "withdraw");
    assert_done(tapgate("apdu --card card.emu"));
}

TEST(tear_counts_the_next_chips_commands_from_one)
{
    struct background *server = serve();

    serve_control(server, "withdraw");
    serve_control(server, "tear 2 command");
    serve_control(server, "present");
    struct run run = tapgate_fed("0084000008\n0084000008\n", "apdu --card nfc");

    assert_int_equal(count_lines(assert_exit(run, 3).out), 1);
    background_await(server, "torn");
}

TEST(bad_control_line_gets_an_error_and_service_goes_on)
{
    static const char *const lines[] = {
        "dance",       "present missing.emu", "present", "present nfc", "tear 0 answer",
        "tear 1 both", "withdraw card.emu",   "fault",   "quit now",
    };
    struct background *server = serve();

    for (size_t i = 0; i < TG_COUNT(lines); i++) {
        background_tell(server, "%s", lines[i]);
        assert_contains(background_await(server, ""), "error: ");
    }
    background_tell(server, "%9000s", "quit");
    assert_contains(background_await(server, ""), "error: the line is over");
    serve_control(server, "  withdraw \r");
}

TEST(bad_options_are_refused_and_leave_no_link)
{
    static const char *const calls[] = {
        "--card card.emu",      SERVED " --type c",  SERVED " --baud 0",
        SERVED " --ccid other", "--pn532 " NFC_PORT, "--pn532 " NFC_PORT " --card missing.emu",
    };

    assert_done(tapgate("new cmc-card card.emu"));
    for (size_t i = 0; i < TG_COUNT(calls); i++) {
        assert_exit(tapgate_fed("quit", "serve %s", calls[i]), 2);
        assert_false(port_is_there());
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        background_test(signal_or_quit_ends_it_and_removes_the_link),
        background_test(end_of_input_does_not_stop_it),
        background_test(dead_servers_link_is_replaced_but_not_a_live_ones),
        background_test(dead_servers_link_is_replaced_when_another_has_its_terminal),
        background_test(other_files_and_links_are_left_alone),
        background_test(withdrawn_image_is_free_for_other_commands),
        background_test(tear_counts_the_next_chips_commands_from_one),
        background_test(bad_control_line_gets_an_error_and_service_goes_on),
        background_test(bad_options_are_refused_and_leave_no_link),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
