/* The latest server-sent event of each topic, handed from any thread to the server's. */
#ifndef TG_DISPLAY_TOPICS_H
#define TG_DISPLAY_TOPICS_H

#include <jansson.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    TG_TOPICS_MAX = 12,
    TG_EVENT_SIZE_MAX = 1 << 20,
};

struct tg_topic {
    const char *name; /* NULL in a free place */
    char *frame;
    uint64_t number; /* events of all topics are counted together, from 1 */
    bool lasts;
};

/* Starts zeroed, with its lock initialised. */
struct tg_topics {
    pthread_mutex_t lock; /* never held over input or output */
    uint64_t count;
    struct tg_topic latest[TG_TOPICS_MAX];
};

/* How far one browser has come. */
struct tg_bookmark {
    uint64_t joined, seen;
};

void tg_topics_put(struct tg_topics *topics, const char *name, const json_t *data, bool lasts);

struct tg_bookmark tg_topics_join(struct tg_topics *topics);

/* The oldest frame that is news to this browser, for the caller to free; or NULL. */
char *tg_topics_next(struct tg_topics *topics, struct tg_bookmark *bookmark);

void tg_topics_free(struct tg_topics *topics);

#endif
