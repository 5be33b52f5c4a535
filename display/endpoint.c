#include "display/endpoint.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LOOPBACK "127.0.0.1"

enum {
    BACKLOG = 32
};

/* The last colon, unless it is inside an address's brackets. */
static const char *port_colon(const char *text)
{
    const char *colon = strrchr(text, ':');

    return colon && !strchr(colon, ']') ? colon : NULL;
}

static bool parse_address(const char *text, size_t length, union tg_endpoint *endpoint)
{
    char name[INET6_ADDRSTRLEN + 2];

    memset(endpoint, 0, sizeof *endpoint);
    if (length == 0 || length >= sizeof name)
        return false;
    snprintf(name, sizeof name, "%.*s", (int)length, text);
    if (name[0] == '[' && name[length - 1] == ']') {
        name[length - 1] = '\0';
        endpoint->v6.sin6_family = AF_INET6;
        return inet_pton(AF_INET6, name + 1, &endpoint->v6.sin6_addr) == 1;
    }
    endpoint->v4.sin_family = AF_INET;
    return inet_pton(AF_INET, strcasecmp(name, "localhost") == 0 ? LOOPBACK : name,
                     &endpoint->v4.sin_addr) == 1;
}

static bool is_v6(const union tg_endpoint *endpoint)
{
    return endpoint->any.sa_family == AF_INET6;
}

static bool parse_port(const char *text, union tg_endpoint *endpoint)
{
    unsigned long port = strtoul(text, NULL, 10);

    if (!text[0] || text[strspn(text, "0123456789")] || port > UINT16_MAX)
        return false;
    *(is_v6(endpoint) ? &endpoint->v6.sin6_port : &endpoint->v4.sin_port) = htons((uint16_t)port);
    return true;
}

enum tg_status tg_endpoint_parse(const char *text, union tg_endpoint *endpoint,
                                 struct tg_error *error)
{
    const char *colon = port_colon(text);

    if (parse_address(colon ? text : LOOPBACK, colon ? (size_t)(colon - text) : strlen(LOOPBACK),
                      endpoint) &&
        parse_port(colon ? colon + 1 : text, endpoint))
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "the display cannot listen at \"%.60s\"", text);
    return tg_error_advise(error, "write a port up to 65535, or a numeric address and a port, as "
                                  "in 127.0.0.1:8080");
}

enum tg_status tg_endpoint_listen(union tg_endpoint *endpoint, int *listener,
                                  struct tg_error *error)
{
    socklen_t size = is_v6(endpoint) ? sizeof endpoint->v6 : sizeof endpoint->v4;
    int made = socket(endpoint->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    const int on = 1;
    char url[TG_URL_SIZE];

    tg_endpoint_url(endpoint, url);
    if (made >= 0 && setsockopt(made, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        (!is_v6(endpoint) || setsockopt(made, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof on) == 0) &&
        bind(made, &endpoint->any, size) == 0 && listen(made, BACKLOG) == 0 &&
        getsockname(made, &endpoint->any, &size) == 0) {
        *listener = made;
        return TG_OK;
    }
    bool is_taken = errno == EADDRINUSE;

    tg_fail_errno(error, is_taken ? TG_ERR_BUSY : TG_ERR_INPUT, "the display cannot listen at %s",
                  url);
    if (made >= 0)
        close(made);
    return tg_error_advise(error, "%s",
                           is_taken ? "choose another port, or 0 for any that is free"
                                    : "choose an address of this machine, and a port from 1024");
}

char *tg_endpoint_url(const union tg_endpoint *endpoint, char url[TG_URL_SIZE])
{
    char v4[INET_ADDRSTRLEN] = LOOPBACK;
    char v6[INET6_ADDRSTRLEN] = "::1";

    if (is_v6(endpoint)) {
        if (!IN6_IS_ADDR_UNSPECIFIED(&endpoint->v6.sin6_addr))
            inet_ntop(AF_INET6, &endpoint->v6.sin6_addr, v6, sizeof v6);
        snprintf(url, TG_URL_SIZE, "http://[%s]:%d/", v6, ntohs(endpoint->v6.sin6_port));
    } else {
        if (endpoint->v4.sin_addr.s_addr != htonl(INADDR_ANY))
            inet_ntop(AF_INET, &endpoint->v4.sin_addr, v4, sizeof v4);
        snprintf(url, TG_URL_SIZE, "http://%s:%d/", v4, ntohs(endpoint->v4.sin_port));
    }
    return url;
}

bool tg_endpoint_is_host(int connection, const char *host)
{
    const char *colon = port_colon(host);
    union tg_endpoint named, own = { .v6 = { 0 } };
    socklen_t size = sizeof own;

    if (!parse_address(host, colon ? (size_t)(colon - host) : strlen(host), &named) ||
        (colon && !parse_port(colon + 1, &named)) || getsockname(connection, &own.any, &size) != 0)
        return false;
    if (is_v6(&own) && is_v6(&named))
        return IN6_ARE_ADDR_EQUAL(&own.v6.sin6_addr, &named.v6.sin6_addr);
    /* `localhost` stands for either loopback. */
    if (is_v6(&own))
        return IN6_IS_ADDR_LOOPBACK(&own.v6.sin6_addr) &&
               named.v4.sin_addr.s_addr == htonl(INADDR_LOOPBACK);
    return !is_v6(&named) && own.v4.sin_addr.s_addr == named.v4.sin_addr.s_addr;
}
