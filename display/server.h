/*
 * A small web server on a thread of its own: fixed pages, events pushed from /events, and actions.
 * Its pages can load scripts and styles from it alone, and never inline ones.
 */
#ifndef TG_DISPLAY_SERVER_H
#define TG_DISPLAY_SERVER_H

#include <jansson.h>

#include "core/error.h"

enum {
    TG_SERVER_CONNECTIONS_MAX = 32,
    TG_SERVER_STREAMS_MAX = 16, /* of those, so that a page can still load */
    TG_SERVER_HEADERS_MAX = 16384,
    TG_SERVER_BODY_MAX = 4096,
    TG_SERVER_IDLE_S = 10,
};

/* A page has `type` and `text`, and answers GET. An action has `act`, and answers POST. */
struct tg_route {
    const char *path;
    const char *type, *text;
    /*
     * Runs on the server's thread, one at a time, and only for a page of this server. `request` is
     * a JSON object. The page gets `*answer`, or {} if that stays NULL; after a failure it gets
     * {"error", "remedy"} with status 400 for TG_ERR_INPUT, and otherwise 500.
     */
    enum tg_status (*act)(void *context, const json_t *request, json_t **answer,
                          struct tg_error *error);
};

struct tg_server;

/*
 * `address` is as in display/endpoint.h. `routes` ends with a zeroed row, and like `context` must
 * outlive the server. `*server` is set before any action runs. The thread takes no signals.
 */
enum tg_status tg_server_start(const char *address, const struct tg_route *routes, void *context,
                               struct tg_server **server, struct tg_error *error);

/* Lets an action finish, and drops every browser. `server` may be NULL. */
void tg_server_stop(struct tg_server *server);

const char *tg_server_url(const struct tg_server *server);

/*
 * Makes `data` the present state of `topic`, a string literal, and takes over its reference. Any
 * thread may call it, and it never waits for a browser. A new browser gets each topic's present
 * state and a slow one skips to it, so an event must be whole in itself. Every browser also gets
 * "beat" every two seconds. display/topics.h has the limits, past which an event is lost.
 */
void tg_server_publish(struct tg_server *server, const char *topic, json_t *data);

/* The same for what passes: a browser that comes later is not told. */
void tg_server_flash(struct tg_server *server, const char *topic, json_t *data);

#endif
