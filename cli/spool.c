#include "cli/spool.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
    QUEUE_SIZE = 1 << 18,
    LINE_SIZE = 1 << 14, /* more than any line, so that the stream hands over whole ones */
    PATIENCE_MS = 1000,
};

struct cli_spool {
    FILE **stream;
    FILE *original;
    int descriptor;
    char line[LINE_SIZE];
    pthread_t thread;
    pthread_mutex_t lock; /* over all below */
    pthread_cond_t filled;
    bool stopping;
    int64_t lost;
    size_t size;
    char queue[QUEUE_SIZE]; /* the line that is being written stays at its front until it is out */
};

static int64_t count_lines(const char *text, size_t size)
{
    int64_t count = 0;

    for (size_t i = 0; i < size; i++)
        count += text[i] == '\n';
    return count;
}

static ssize_t enqueue(void *context, const char *text, size_t size)
{
    struct cli_spool *spool = context;

    pthread_mutex_lock(&spool->lock);
    if (size <= sizeof spool->queue - spool->size) {
        memcpy(spool->queue + spool->size, text, size);
        spool->size += size;
    } else {
        spool->lost += count_lines(text, size);
    }
    pthread_cond_signal(&spool->filled);
    pthread_mutex_unlock(&spool->lock);
    return (ssize_t)size;
}

/* A line goes in one write, so a pipe gets all of it or none. */
static bool write_line(int descriptor, const char *text, size_t size)
{
    while (size > 0) {
        ssize_t written = write(descriptor, text, size);

        if (written < 0 && errno != EAGAIN && errno != EINTR)
            return false;
        if (written < 0) {
            poll(&(struct pollfd){ .fd = descriptor, .events = POLLOUT }, 1, -1);
            continue;
        }
        text += written;
        size -= (size_t)written;
    }
    return true;
}

/* It can be cancelled only while it writes, when it holds no lock. */
static void *drain(void *context)
{
    struct cli_spool *spool = context;

    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    pthread_mutex_lock(&spool->lock);
    while (spool->size > 0 || !spool->stopping) {
        if (spool->size == 0) {
            pthread_cond_wait(&spool->filled, &spool->lock);
            continue;
        }
        const char *end = memchr(spool->queue, '\n', spool->size);
        size_t size = end ? (size_t)(end - spool->queue) + 1 : spool->size;

        pthread_mutex_unlock(&spool->lock);
        pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
        bool written = write_line(spool->descriptor, spool->queue, size);

        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
        pthread_mutex_lock(&spool->lock);
        spool->lost += !written;
        spool->size -= size;
        memmove(spool->queue, spool->queue + size, spool->size);
    }
    pthread_mutex_unlock(&spool->lock);
    return NULL;
}

static void release(struct cli_spool *spool)
{
    pthread_cond_destroy(&spool->filled);
    pthread_mutex_destroy(&spool->lock);
    free(spool);
}

enum tg_status cli_spool_start(FILE **stream, struct cli_spool **spool, struct tg_error *error)
{
    struct cli_spool *made = calloc(1, sizeof *made);

    *spool = NULL;
    if (!made)
        return tg_fail_memory(error);
    made->stream = stream;
    made->original = *stream;
    made->descriptor = fileno(*stream);
    pthread_mutex_init(&made->lock, NULL);
    pthread_cond_init(&made->filled, NULL);
    FILE *queued = fopencookie(made, "w", (cookie_io_functions_t){ .write = enqueue });

    if (!queued || pthread_create(&made->thread, NULL, drain, made) != 0) {
        if (queued)
            fclose(queued);
        release(made);
        return tg_fail_memory(error);
    }
    setvbuf(queued, made->line, _IOLBF, sizeof made->line);
    *stream = queued;
    *spool = made;
    return TG_OK;
}

int64_t cli_spool_lost(struct cli_spool *spool)
{
    pthread_mutex_lock(&spool->lock);
    int64_t lost = spool->lost;

    pthread_mutex_unlock(&spool->lock);
    return lost;
}

static bool ends_in_time(pthread_t thread)
{
    for (int waited_ms = 0; waited_ms < PATIENCE_MS; waited_ms++) {
        if (pthread_tryjoin_np(thread, NULL) == 0)
            return true;
        poll(NULL, 0, 1);
    }
    return false;
}

int64_t cli_spool_stop(struct cli_spool *spool)
{
    if (!spool)
        return 0;
    fclose(*spool->stream);
    *spool->stream = spool->original;
    pthread_mutex_lock(&spool->lock);
    spool->stopping = true;
    pthread_cond_signal(&spool->filled);
    pthread_mutex_unlock(&spool->lock);
    if (!ends_in_time(spool->thread)) {
        pthread_cancel(spool->thread);
        pthread_join(spool->thread, NULL);
    }
    int64_t lost = spool->lost + count_lines(spool->queue, spool->size);

    release(spool);
    return lost;
}
