#include "tests/support/served_thread.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/clock.h"
#include "tests/support/check.h"

enum {
    IDLE_MS = 10
};

static void step_if_due(struct tg_served *reader, bool has_input)
{
    bool is_due = reader->wake_at && reader->wake_at <= tg_stopwatch();
    struct tg_error error;

    /* Only the main thread may fail an assertion. */
    if ((has_input || is_due) && reader->ops->step(reader, &error) != TG_OK) {
        fprintf(stderr, "%s\n", error.message);
        abort();
    }
}

static void *serve(void *context)
{
    struct served_thread *served = context;
    struct pollfd port = { .fd = served->reader->descriptor, .events = POLLIN };
    int wait_ms = 0;
    sigset_t all;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, NULL);
    while (!served->stopping) {
        bool has_input = poll(&port, 1, wait_ms) > 0;

        pthread_mutex_lock(&served->lock);
        step_if_due(served->reader, has_input);
        wait_ms = served->reader->wake_at ? 1 : IDLE_MS;
        pthread_mutex_unlock(&served->lock);
    }
    return NULL;
}

void served_thread_start(struct served_thread *served, struct tg_link *chip)
{
    served->stopping = false;
    pthread_mutex_init(&served->lock, NULL);
    served->reader->ops->present(served->reader, chip);
    assert_int_equal(pthread_create(&served->thread, NULL, serve, served), 0);
}

void served_thread_stop(struct served_thread *served)
{
    if (!served->reader)
        return;
    served->stopping = true;
    pthread_join(served->thread, NULL);
    pthread_mutex_destroy(&served->lock);
    served->reader->ops->close(served->reader);
    served->reader = NULL;
}
