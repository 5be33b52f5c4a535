#include "display/server.h"

#include <microhttpd.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "core/bytes.h"
#include "core/clock.h"
#include "display/endpoint.h"
#include "display/topics.h"

#define EVENTS_PATH "/events"

enum {
    BEAT_MS = 2000, /* writing is also how a browser is found to have gone */
    STREAM_BLOCK = 4096,
};

/* One browser's place in the events. */
struct stream {
    struct tg_topics *topics;
    struct MHD_Connection *connection; /* NULL in a free place */
    struct tg_bookmark bookmark;
    char *frame;
    struct tg_reader unsent; /* of the frame */
    bool asleep;
};

/* Only its own thread calls libmicrohttpd. Others touch `topics`, `bell` and `stopping` alone. */
struct tg_server {
    const struct tg_route *routes;
    void *context;
    char url[TG_URL_SIZE];
    struct MHD_Daemon *daemon;
    pthread_t thread;
    int bell;
    atomic_bool stopping;
    struct tg_topics topics;
    struct stream streams[TG_SERVER_STREAMS_MAX];
};

struct request {
    struct tg_writer body;
    char bytes[TG_SERVER_BODY_MAX];
};

/* Answers */

static const char *const safeguards[][2] = {
    { "Content-Security-Policy",
      "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
      "connect-src 'self'; frame-src 'self'; frame-ancestors 'self'; base-uri 'none'; "
      "form-action 'none'; require-trusted-types-for 'script'" },
    { "X-Content-Type-Options", "nosniff" },
    { "Cross-Origin-Resource-Policy", "same-origin" },
    { "Cache-Control", "no-store" },
};

static enum MHD_Result send_response(struct MHD_Connection *connection, unsigned code,
                                     const char *type, struct MHD_Response *response)
{
    if (!response)
        return MHD_NO;
    bool ready = MHD_add_response_header(response, "Content-Type", type) == MHD_YES;

    for (size_t i = 0; ready && i < TG_COUNT(safeguards); i++)
        ready = MHD_add_response_header(response, safeguards[i][0], safeguards[i][1]) == MHD_YES;
    enum MHD_Result result = ready ? MHD_queue_response(connection, code, response) : MHD_NO;

    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result send_text(struct MHD_Connection *connection, unsigned code, const char *type,
                                 const char *text)
{
    char *copy = strdup(text);
    struct MHD_Response *response =
        copy ? MHD_create_response_from_buffer(strlen(copy), copy, MHD_RESPMEM_MUST_COPY) : NULL;

    free(copy);
    return send_response(connection, code, type, response);
}

static enum MHD_Result refuse(struct MHD_Connection *connection, unsigned code, const char *why)
{
    return send_text(connection, code, "text/plain; charset=utf-8", why);
}

/* Events */

static ssize_t read_stream(void *context, uint64_t position, char *out, size_t capacity)
{
    struct stream *stream = context;

    (void)position;
    if (stream->unsent.rest.size == 0) {
        free(stream->frame);
        stream->frame = tg_topics_next(stream->topics, &stream->bookmark);
        if (!stream->frame) {
            stream->asleep = true;
            MHD_suspend_connection(stream->connection);
            return 0;
        }
        stream->unsent = tg_reader_of(tg_span_of_text(stream->frame));
    }
    size_t size = stream->unsent.rest.size < capacity ? stream->unsent.rest.size : capacity;

    tg_get_bytes(&stream->unsent, out, size);
    return (ssize_t)size;
}

static void end_stream(void *context)
{
    struct stream *stream = context;

    free(stream->frame);
    *stream = (struct stream){ 0 };
}

static enum MHD_Result begin_stream(struct tg_server *server, struct MHD_Connection *connection)
{
    for (size_t i = 0; i < TG_COUNT(server->streams); i++) {
        struct stream *stream = &server->streams[i];

        if (stream->connection)
            continue;
        struct MHD_Response *response = MHD_create_response_from_callback(
            MHD_SIZE_UNKNOWN, STREAM_BLOCK, read_stream, stream, end_stream);

        if (response)
            *stream = (struct stream){ .topics = &server->topics,
                                       .connection = connection,
                                       .bookmark = tg_topics_join(&server->topics) };
        return send_response(connection, MHD_HTTP_OK, "text/event-stream", response);
    }
    return refuse(connection, MHD_HTTP_SERVICE_UNAVAILABLE, "too many browsers; close one\n");
}

static void wake_streams(struct tg_server *server)
{
    for (size_t i = 0; i < TG_COUNT(server->streams); i++) {
        if (server->streams[i].asleep)
            MHD_resume_connection(server->streams[i].connection);
        server->streams[i].asleep = false;
    }
}

static void post(struct tg_server *server, const char *topic, json_t *data, bool lasts)
{
    tg_topics_put(&server->topics, topic, data, lasts);
    json_decref(data);
    eventfd_write(server->bell, 1);
}

void tg_server_publish(struct tg_server *server, const char *topic, json_t *data)
{
    post(server, topic, data, true);
}

void tg_server_flash(struct tg_server *server, const char *topic, json_t *data)
{
    post(server, topic, data, false);
}

/* Requests */

static const char *header(struct MHD_Connection *connection, const char *name)
{
    const char *value = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);

    return value ? value : "";
}

static bool is_for_this_host(struct MHD_Connection *connection)
{
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD);

    return info && tg_endpoint_is_host(info->connect_fd, header(connection, "Host"));
}

static bool is_from_own_page(struct MHD_Connection *connection)
{
    static const char scheme[] = "http://";
    const char *origin = header(connection, "Origin");

    return strncmp(origin, scheme, strlen(scheme)) == 0 &&
           strcmp(origin + strlen(scheme), header(connection, "Host")) == 0;
}

static enum MHD_Result act(struct tg_server *server, struct MHD_Connection *connection,
                           const struct tg_route *route, const struct request *request)
{
    json_t *asked = request->body.size == 0
                        ? json_object()
                        : json_loadb(request->bytes, request->body.size, 0, NULL);
    json_t *answer = NULL;
    struct tg_error error = { 0 };
    enum tg_status status = json_is_object(asked)
                                ? route->act(server->context, asked, &answer, &error)
                                : tg_fail(&error, TG_ERR_INPUT, "the request is not a JSON object");
    unsigned code = MHD_HTTP_OK;

    if (status != TG_OK) {
        code = status == TG_ERR_INPUT ? MHD_HTTP_BAD_REQUEST : MHD_HTTP_INTERNAL_SERVER_ERROR;
        json_decref(answer);
        answer = json_pack("{ssss}", "error", error.message, "remedy", error.remedy);
    }
    char *text = json_dumps(answer, JSON_COMPACT);
    enum MHD_Result result = send_text(connection, code, "application/json", text ? text : "{}");

    free(text);
    json_decref(answer);
    json_decref(asked);
    return result;
}

static enum MHD_Result answer(struct tg_server *server, struct MHD_Connection *connection,
                              const char *path, const char *method, const struct request *request)
{
    const struct tg_route *route = server->routes;
    bool is_get = strcmp(method, "GET") == 0;

    if (!is_for_this_host(connection))
        return refuse(connection, MHD_HTTP_FORBIDDEN,
                      "this display answers to no name; use its numeric address\n");
    if (is_get && strcmp(path, EVENTS_PATH) == 0)
        return begin_stream(server, connection);
    while (route->path && strcmp(route->path, path) != 0)
        route++;
    if (route->text && (is_get || strcmp(method, "HEAD") == 0))
        return send_text(connection, MHD_HTTP_OK, route->type, route->text);
    if (!route->act || strcmp(method, "POST") != 0)
        return refuse(connection, MHD_HTTP_NOT_FOUND, "there is no such page or action\n");
    if (!is_from_own_page(connection))
        return refuse(connection, MHD_HTTP_FORBIDDEN, "only this display's own pages may act\n");
    return act(server, connection, route, request);
}

/* Called with the headers, then with each piece of the body, and then once more. */
static enum MHD_Result receive(void *server, struct MHD_Connection *connection, const char *path,
                               const char *method, const char *version, const char *piece,
                               size_t *size, void **memory)
{
    struct request *request = *memory;

    (void)version;
    if (!request) {
        if (strtoull(header(connection, "Content-Length"), NULL, 10) > TG_SERVER_BODY_MAX)
            return refuse(connection, MHD_HTTP_CONTENT_TOO_LARGE, "the request is too large\n");
        *memory = request = malloc(sizeof *request);
        if (!request)
            return MHD_NO;
        request->body = TG_WRITER(request->bytes);
        return MHD_YES;
    }
    if (*size == 0)
        return answer(server, connection, path, method, request);
    tg_put_span(&request->body, tg_span_of(piece, *size));
    *size = 0;
    return request->body.spoiled ? MHD_NO : MHD_YES;
}

static void forget(void *unused, struct MHD_Connection *connection, void **memory,
                   enum MHD_RequestTerminationCode why)
{
    (void)unused, (void)connection, (void)why;
    free(*memory);
    *memory = NULL;
}

/* The thread */

static void *serve(void *context)
{
    struct tg_server *server = context;
    struct pollfd sources[] = {
        { server->bell, POLLIN, 0 },
        { MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd, POLLIN, 0 },
    };
    int64_t beat_at_ms = 0;

    while (!server->stopping) {
        int64_t now_ms = tg_stopwatch() / 1000;
        MHD_UNSIGNED_LONG_LONG due_ms;
        eventfd_t rings;

        if (now_ms >= beat_at_ms) {
            tg_server_flash(server, "beat", json_object());
            beat_at_ms = now_ms + BEAT_MS;
        }
        int wait_ms = (int)(beat_at_ms - now_ms);

        if (MHD_get_timeout(server->daemon, &due_ms) == MHD_YES && due_ms < (unsigned)wait_ms)
            wait_ms = (int)due_ms;
        poll(sources, TG_COUNT(sources), wait_ms);
        if (eventfd_read(server->bell, &rings) == 0)
            wake_streams(server);
        MHD_run(server->daemon);
    }
    return NULL;
}

static bool start_thread(struct tg_server *server)
{
    sigset_t all, before;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = pthread_create(&server->thread, NULL, serve, server) == 0;

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

/* The daemon takes over the socket. */
static struct MHD_Daemon *start_daemon(struct tg_server *server, int listener)
{
    struct MHD_OptionItem options[] = {
        { MHD_OPTION_LISTEN_SOCKET, listener, NULL },
        { MHD_OPTION_CONNECTION_LIMIT, TG_SERVER_CONNECTIONS_MAX, NULL },
        { MHD_OPTION_CONNECTION_MEMORY_LIMIT, TG_SERVER_HEADERS_MAX, NULL },
        { MHD_OPTION_CONNECTION_TIMEOUT, TG_SERVER_IDLE_S, NULL },
        { MHD_OPTION_END, 0, NULL },
    };

    return MHD_start_daemon(MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, receive,
                            server, MHD_OPTION_ARRAY, options, MHD_OPTION_NOTIFY_COMPLETED, forget,
                            NULL, MHD_OPTION_END);
}

static void release(struct tg_server *server)
{
    /* The daemon must not be stopped with a connection asleep. */
    wake_streams(server);
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    if (server->bell >= 0)
        close(server->bell);
    tg_topics_free(&server->topics);
    free(server);
}

enum tg_status tg_server_start(const char *address, const struct tg_route *routes, void *context,
                               struct tg_server **server, struct tg_error *error)
{
    union tg_endpoint endpoint;
    int listener = -1;

    *server = NULL;
    if (tg_endpoint_parse(address, &endpoint, error) != TG_OK ||
        tg_endpoint_listen(&endpoint, &listener, error) != TG_OK)
        return error->status;
    struct tg_server *made = calloc(1, sizeof *made);

    if (!made) {
        close(listener);
        return tg_fail_memory(error);
    }
    made->routes = routes;
    made->context = context;
    tg_endpoint_url(&endpoint, made->url);
    pthread_mutex_init(&made->topics.lock, NULL);
    made->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    made->daemon = start_daemon(made, listener);
    *server = made;
    if (made->bell >= 0 && made->daemon && start_thread(made))
        return TG_OK;
    *server = NULL;
    release(made);
    tg_fail(error, TG_ERR_STORAGE, "the display's server could not start");
    return tg_error_advise(error, "check the limits on memory, threads and open files");
}

void tg_server_stop(struct tg_server *server)
{
    if (!server)
        return;
    server->stopping = true;
    eventfd_write(server->bell, 1);
    pthread_join(server->thread, NULL);
    release(server);
}

const char *tg_server_url(const struct tg_server *server)
{
    return server->url;
}
