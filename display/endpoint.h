/* Where a display listens, as people write it: `8080`, `127.0.0.1:8080`, `[::1]:8080`. */
#ifndef TG_DISPLAY_ENDPOINT_H
#define TG_DISPLAY_ENDPOINT_H

#include <netinet/in.h>
#include <stdbool.h>

#include "core/error.h"

enum {
    TG_URL_SIZE = 64
};

union tg_endpoint {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* A port alone is on loopback, as is `localhost`. No name is ever looked up. */
enum tg_status tg_endpoint_parse(const char *text, union tg_endpoint *endpoint,
                                 struct tg_error *error);

/* Opens a socket that does not block. Port 0 becomes the one that the system chose. */
enum tg_status tg_endpoint_listen(union tg_endpoint *endpoint, int *listener,
                                  struct tg_error *error);

/* "http://127.0.0.1:8080/". For every address at once it gives loopback's. */
char *tg_endpoint_url(const union tg_endpoint *endpoint, char url[TG_URL_SIZE]);

/*
 * Whether a Host header names the address at which `connection` arrived. Any other name may be a
 * stranger's, pointed here to borrow a browser. The port is free, so that a tunnel works.
 */
bool tg_endpoint_is_host(int connection, const char *host);

#endif
