/* Serves a chip in RAM from a thread, so that no image's sync is timed with the reader's wire. */
#ifndef TG_TESTS_SUPPORT_SERVED_THREAD_H
#define TG_TESTS_SUPPORT_SERVED_THREAD_H

#include <pthread.h>
#include <stdatomic.h>

#include "readers/served.h"

struct served_thread {
    struct tg_served *reader;
    pthread_t thread;
    atomic_bool stopping;
};

/* Presents the chip, which stays the caller's, to `served->reader`. Stopping closes the reader. */
void served_thread_start(struct served_thread *served, struct tg_link *chip);
void served_thread_stop(struct served_thread *served);

#endif
