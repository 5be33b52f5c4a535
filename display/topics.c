#include "display/topics.h"

#include <stdlib.h>
#include <string.h>

/* Compact JSON has no line break, so no text in it can end the frame. */
static char *frame_of(const char *name, const json_t *data)
{
    char *text = json_dumps(data, JSON_COMPACT | JSON_ENCODE_ANY);
    char *frame = NULL;

    if (!text || strlen(text) > TG_EVENT_SIZE_MAX ||
        asprintf(&frame, "event: %s\ndata: %s\n\n", name, text) < 0)
        frame = NULL;
    free(text);
    return frame;
}

void tg_topics_put(struct tg_topics *topics, const char *name, const json_t *data, bool lasts)
{
    char *frame = frame_of(name, data);

    if (!frame)
        return;
    pthread_mutex_lock(&topics->lock);
    for (size_t i = 0; i < TG_TOPICS_MAX; i++) {
        struct tg_topic old = topics->latest[i];

        if (!old.name || strcmp(old.name, name) == 0) {
            topics->latest[i] = (struct tg_topic){ name, frame, ++topics->count, lasts };
            frame = old.frame;
            break;
        }
    }
    pthread_mutex_unlock(&topics->lock);
    free(frame);
}

struct tg_bookmark tg_topics_join(struct tg_topics *topics)
{
    pthread_mutex_lock(&topics->lock);
    struct tg_bookmark bookmark = { .joined = topics->count };

    pthread_mutex_unlock(&topics->lock);
    return bookmark;
}

char *tg_topics_next(struct tg_topics *topics, struct tg_bookmark *bookmark)
{
    const struct tg_topic *oldest = NULL;

    pthread_mutex_lock(&topics->lock);
    for (size_t i = 0; i < TG_TOPICS_MAX; i++) {
        const struct tg_topic *topic = &topics->latest[i];

        if (topic->number > bookmark->seen && (topic->lasts || topic->number > bookmark->joined) &&
            (!oldest || topic->number < oldest->number))
            oldest = topic;
    }
    char *frame = oldest ? strdup(oldest->frame) : NULL;

    if (frame)
        bookmark->seen = oldest->number;
    pthread_mutex_unlock(&topics->lock);
    return frame;
}

void tg_topics_free(struct tg_topics *topics)
{
    for (size_t i = 0; i < TG_TOPICS_MAX; i++)
        free(topics->latest[i].frame);
    pthread_mutex_destroy(&topics->lock);
}
