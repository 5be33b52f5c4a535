#include "tests/support/served_thread.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/clock.h"
#include "tests/support/check.h"

enum {
    IDLE_MS = 50
};

static void *serve(void *context)
{
    struct served_thread *served = context;
    struct tg_served *reader = served->reader;
    struct tg_error error;

    while (!served->stopping) {
        struct pollfd port = { .fd = reader->descriptor, .events = POLLIN };
        bool has_input = poll(&port, 1, reader->wake_at ? 1 : IDLE_MS) > 0;
        bool is_due = reader->wake_at && reader->wake_at <= tg_stopwatch();

        /* Only the main thread may fail an assertion. */
        if ((has_input || is_due) && reader->ops->step(reader, &error) != TG_OK) {
            fprintf(stderr, "%s\n", error.message);
            abort();
        }
    }
    return NULL;
}

void served_thread_start(struct served_thread *served, struct tg_link *chip)
{
    served->stopping = false;
    served->reader->ops->present(served->reader, chip);
    assert_int_equal(pthread_create(&served->thread, NULL, serve, served), 0);
}

void served_thread_stop(struct served_thread *served)
{
    served->stopping = true;
    pthread_join(served->thread, NULL);
    served->reader->ops->close(served->reader);
}
