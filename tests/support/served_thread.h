/* Serves a chip in RAM from a thread, so that the test itself can be the reader's host. */
#ifndef TG_TESTS_SUPPORT_SERVED_THREAD_H
#define TG_TESTS_SUPPORT_SERVED_THREAD_H

#include <pthread.h>
#include <stdatomic.h>

#include "readers/served.h"

struct served_thread {
    struct tg_served *reader;
    pthread_t thread;
    pthread_mutex_t lock; /* hold it to touch the reader or its chips while they are served */
    atomic_bool stopping;
};

/* Presents the chip, which stays the caller's, to `served->reader`. */
void served_thread_start(struct served_thread *served, struct tg_link *chip);
/* Closes the reader, and leaves `served->reader` NULL. Does nothing if it is so already. */
void served_thread_stop(struct served_thread *served);

#endif
