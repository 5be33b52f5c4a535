/* The display's server, as a browser on loopback meets it. */
#include <poll.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "display/asset.h"
#include "display/endpoint.h"
#include "display/screen.h"
#include "tests/support/check.h"

#define HOST "Host: 127.0.0.1\r\n"
#define OWN HOST "Origin: http://127.0.0.1\r\n"
#define server_test(name) cmocka_unit_test_setup_teardown(name, start, stop)

enum {
    PATIENCE_MS = 20000
};

static struct tg_error error;
static struct tg_server *server;
static atomic_int acts;
static char heard[1 << 16];

static enum tg_status echo(void *context, const json_t *request, json_t **answer,
                           struct tg_error *failure)
{
    ++*(atomic_int *)context;
    if (json_object_get(request, "fail"))
        return tg_fail(failure, TG_ERR_INPUT, "as asked");
    *answer = json_deep_copy(request);
    return TG_OK;
}

static const struct tg_route routes[] = {
    { "/", TG_HTML, "<p>hello", NULL },
    { "/echo", .act = echo },
    { 0 },
};

static int start(void **state __attribute__((unused)))
{
    acts = 0;
    return (int)tg_server_start("0", routes, &acts, &server, &error);
}

static int stop(void **state __attribute__((unused)))
{
    tg_server_stop(server);
    return 0;
}

static const char *address(void)
{
    static char text[TG_URL_SIZE];

    assert_int_equal(sscanf(tg_server_url(server), "http://%40[^/]", text), 1);
    return text;
}

static int call(const char *request)
{
    union tg_endpoint endpoint;
    int client = socket(AF_INET, SOCK_STREAM, 0);

    assert_ok(tg_endpoint_parse(address(), &endpoint, &error), &error);
    assert_int_equal(connect(client, &endpoint.any, sizeof endpoint.v4), 0);
    assert_int_equal(send(client, request, strlen(request), MSG_NOSIGNAL), strlen(request));
    return client;
}

/* Reads up to `part`, or to the end if that is NULL. Of a long stream it keeps the latest. */
static const char *hear(int client, const char *part)
{
    size_t size = 0;

    heard[0] = '\0';
    while (!part || !strstr(heard, part)) {
        if (size > sizeof heard / 2) {
            memmove(heard, heard + size - 100, 100);
            size = 100;
        }
        assert_int_equal(poll(&(struct pollfd){ client, POLLIN, 0 }, 1, PATIENCE_MS), 1);
        ssize_t got = read(client, heard + size, sizeof heard - 1 - size);

        if (got <= 0)
            break;
        size += (size_t)got;
        heard[size] = '\0';
    }
    if (part)
        assert_contains(heard, part);
    return heard;
}

static const char *fetch(const char *line, const char *headers, const char *body)
{
    static char request[2 * TG_SERVER_HEADERS_MAX];

    snprintf(request, sizeof request,
             "%s HTTP/1.1\r\n%sConnection: close\r\nContent-Length: %zu\r\n\r\n%s", line, headers,
             strlen(body), body);
    int client = call(request);

    hear(client, NULL);
    close(client);
    return heard;
}

static int follow(const char *until)
{
    int client = call("GET /events HTTP/1.1\r\n" HOST "\r\n");

    hear(client, until);
    return client;
}

TEST(address_is_a_port_on_loopback_or_numeric)
{
    static const char *const good[][2] = {
        { "8080", "http://127.0.0.1:8080/" },
        { "localhost:1", "http://127.0.0.1:1/" },
        { "192.0.2.7:65535", "http://192.0.2.7:65535/" },
        { "[::1]:80", "http://[::1]:80/" },
    };
    static const char *const bad[] = { "",      "65536",     "-1",         "80x",     ":80",
                                       "[::1]", "127.0.0.1", "127.0.0.1:", "gate:80", "::1:80" };
    union tg_endpoint endpoint;
    char url[TG_URL_SIZE];

    for (size_t i = 0; i < TG_COUNT(good); i++) {
        assert_ok(tg_endpoint_parse(good[i][0], &endpoint, &error), &error);
        assert_string_equal(tg_endpoint_url(&endpoint, url), good[i][1]);
    }
    assert_ok(tg_endpoint_parse("8080", &endpoint, &error), &error);
    assert_int_equal(ntohl(endpoint.v4.sin_addr.s_addr), INADDR_LOOPBACK);
    for (size_t i = 0; i < TG_COUNT(bad); i++)
        assert_int_equal(tg_endpoint_parse(bad[i], &endpoint, &error), TG_ERR_INPUT);
}

TEST(port_that_is_taken_is_named)
{
    struct tg_server *second;

    assert_int_equal(tg_server_start(address(), routes, NULL, &second, &error), TG_ERR_BUSY);
    assert_contains(error.message, address());
}

TEST(page_comes_with_its_safeguards)
{
    assert_contains(fetch("GET /", HOST, ""), "\r\n\r\n<p>hello");
    assert_contains(heard, "Content-Security-Policy: default-src 'none'; script-src 'self';");
    assert_contains(heard, "X-Content-Type-Options: nosniff");
    assert_contains(fetch("GET /missing", HOST, ""), " 404 ");
}

TEST(action_answers_in_json)
{
    assert_contains(fetch("POST /echo", OWN, "{\"a\": 1}"), "\r\n\r\n{\"a\":1}");
    assert_contains(fetch("POST /echo", OWN, "{\"fail\": 1}"), "\"error\":\"as asked\"");
    assert_contains(heard, " 400 ");
    assert_contains(fetch("POST /echo", OWN, "[1]"), " 400 ");
    assert_contains(fetch("GET /echo", OWN, ""), " 404 ");
    assert_int_equal(acts, 2);
}

TEST(other_origins_and_host_names_are_refused)
{
    static const char *const strangers[] = {
        HOST,
        HOST "Origin: null\r\n",
        HOST "Origin: http://other.example\r\n",
        HOST "Origin: http://127.0.0.1:81\r\n",
        "Host: other.example\r\nOrigin: http://other.example\r\n",
        "Host: 127.0.0.1.example\r\nOrigin: http://127.0.0.1.example\r\n",
        "Host: 192.0.2.7\r\nOrigin: http://192.0.2.7\r\n",
    };

    for (size_t i = 0; i < TG_COUNT(strangers); i++)
        assert_contains(fetch("POST /echo", strangers[i], "{}"), " 403 ");
    assert_int_equal(acts, 0);
    assert_contains(fetch("GET /events", "Host: other.example\r\n", ""), " 403 ");
    assert_contains(fetch("GET /", "Host: localhost:9000\r\n", ""), " 200 ");
}

TEST(oversized_requests_are_refused)
{
    static char text[TG_SERVER_HEADERS_MAX + 200];

    snprintf(text, sizeof text, "{%*s}", TG_SERVER_BODY_MAX - 2, "");
    assert_contains(fetch("POST /echo", OWN, text), " 200 ");
    int announced = call("POST /echo HTTP/1.1\r\n" OWN "Content-Length: 4097\r\n\r\n");

    hear(announced, " 413 ");
    snprintf(text, sizeof text,
             "POST /echo HTTP/1.1\r\n" OWN "Transfer-Encoding: chunked\r\n\r\n"
             "1001\r\n{}%4095s\r\n0\r\n\r\n",
             "");
    int chunked = call(text);

    assert_null(strstr(hear(chunked, NULL), " 200 "));
    snprintf(text, sizeof text, OWN "Padding: %0*d\r\n", TG_SERVER_HEADERS_MAX, 0);
    assert_null(strstr(fetch("POST /echo", text, ""), " 200 "));
    assert_int_equal(acts, 1);
    close(announced);
    close(chunked);
}

TEST(new_browser_gets_the_present_state_and_nothing_that_has_passed)
{
    tg_server_publish(server, "state", json_string("old"));
    tg_server_flash(server, "sign", json_string("missed"));
    tg_server_publish(server, "state", json_string("two\n\nlines"));
    int client = follow("event: state\ndata: \"two\\n\\nlines\"\n\n");

    assert_null(strstr(heard, "\"old\""));
    assert_null(strstr(heard, "missed"));
    tg_server_flash(server, "sign", json_string("seen"));
    hear(client, "event: sign\ndata: \"seen\"\n\n");
    close(client);
}

/* Far more than sockets hold is published, so a publisher that waited would never finish. */
TEST(stalled_browser_holds_up_neither_the_publisher_nor_other_browsers)
{
    int stalled = follow(" 200 "), lively = follow(" 200 ");
    char mark[32];

    for (int i = 0; i < 64; i++) {
        snprintf(mark, sizeof mark, "end of %d", i);
        tg_server_publish(server, "state", json_sprintf("%*s", 1 << 17, mark));
        hear(lively, mark);
    }
    hear(stalled, mark);
    close(stalled);
    close(lively);
}

TEST(streams_are_capped_and_a_dead_browser_gives_up_its_place)
{
    int clients[TG_SERVER_STREAMS_MAX];

    for (size_t i = 0; i < TG_COUNT(clients); i++)
        clients[i] = follow(" 200 ");
    close(follow(" 503 "));
    assert_contains(fetch("GET /", HOST, ""), " 200 ");
    for (size_t i = 0; i < TG_COUNT(clients); i++)
        close(clients[i]);
    for (int tries = 0; tries == 0 || !strstr(heard, " 200 "); tries++) {
        assert_true(tries < 1000);
        tg_server_publish(server, "state", json_integer(tries));
        close(follow("\r\n\r\n"));
    }
}

TEST(connection_past_the_cap_waits_for_a_place)
{
    int clients[TG_SERVER_CONNECTIONS_MAX];

    for (size_t i = 0; i < TG_COUNT(clients); i++)
        hear(clients[i] = call("GET / HTTP/1.1\r\n" HOST "\r\n"), "hello");
    int extra = call("GET / HTTP/1.1\r\n" HOST "\r\n");

    assert_int_equal(poll(&(struct pollfd){ extra, POLLIN, 0 }, 1, 100), 0);
    for (size_t i = 0; i < TG_COUNT(clients); i++)
        close(clients[i]);
    hear(extra, "hello");
    close(extra);
}

TEST(passenger_screen_has_no_action)
{
    char line[64];

    tg_server_stop(server);
    assert_ok(tg_server_start("0", tg_screen_routes, NULL, &server, &error), &error);
    for (const struct tg_route *route = tg_screen_routes; route->path; route++) {
        snprintf(line, sizeof line, "POST %s", route->path);
        assert_contains(fetch(line, OWN, "{}"), " 404 ");
    }
    assert_contains(fetch("GET /", HOST, ""), "</html>");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(address_is_a_port_on_loopback_or_numeric),
        server_test(port_that_is_taken_is_named),
        server_test(page_comes_with_its_safeguards),
        server_test(action_answers_in_json),
        server_test(other_origins_and_host_names_are_refused),
        server_test(oversized_requests_are_refused),
        server_test(new_browser_gets_the_present_state_and_nothing_that_has_passed),
        server_test(stalled_browser_holds_up_neither_the_publisher_nor_other_browsers),
        server_test(streams_are_capped_and_a_dead_browser_gives_up_its_place),
        server_test(connection_past_the_cap_waits_for_a_place),
        server_test(passenger_screen_has_no_action),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
