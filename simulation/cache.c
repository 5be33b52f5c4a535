#include "simulation/cache.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    SECTOR = 512
};

enum fate {
    KEPT,
    DROPPED,
    GARBLED,
    TORN,
    FATES
};

struct tg_change {
    struct tg_change *older;
    struct tg_change *newer;
    bool truncates;
    int64_t file_size; /* before it */
    int64_t offset;
    size_t replaced;
    size_t written;
    uint8_t bytes[]; /* those replaced, then those written */
};

static uint8_t *note(struct tg_cache *cache, const struct tg_change *change, struct tg_span bytes)
{
    struct tg_change *added = malloc(sizeof *added + change->replaced + bytes.size);

    if (!added)
        return NULL;
    *added = *change;
    added->written = bytes.size;
    added->older = cache->newest;
    if (bytes.size > 0)
        memcpy(added->bytes + added->replaced, bytes.data, bytes.size);
    *(cache->newest ? &cache->newest->newer : &cache->oldest) = added;
    cache->newest = added;
    return added->bytes;
}

static size_t size_past(int64_t file_size, int64_t offset)
{
    return file_size > offset ? (size_t)(file_size - offset) : 0;
}

uint8_t *tg_cache_note_write(struct tg_cache *cache, int64_t file_size, int64_t offset,
                             struct tg_span bytes)
{
    struct tg_change change = { .file_size = file_size, .offset = offset, .replaced = bytes.size };

    if (offset + (int64_t)bytes.size > file_size)
        change.replaced = size_past(file_size, offset);
    return note(cache, &change, bytes);
}

uint8_t *tg_cache_note_truncation(struct tg_cache *cache, int64_t file_size, int64_t new_size)
{
    struct tg_change change = {
        .truncates = true,
        .file_size = file_size,
        .offset = new_size,
        .replaced = size_past(file_size, new_size),
    };

    return note(cache, &change, TG_NO_BYTES);
}

void tg_cache_empty(struct tg_cache *cache)
{
    for (struct tg_change *change = cache->oldest, *next; change; change = next) {
        next = change->newer;
        free(change);
    }
    *cache = (struct tg_cache){ 0 };
}

static bool put(int descriptor, const uint8_t *bytes, size_t size, int64_t offset)
{
    return pwrite(descriptor, bytes, size, offset) == (ssize_t)size;
}

static bool undo(const struct tg_change *change, int descriptor)
{
    return put(descriptor, change->bytes, change->replaced, change->offset) &&
           ftruncate(descriptor, change->file_size) == 0;
}

/* Each sector of a torn write has a fate of its own. */
static bool redo(struct tg_change *change, enum fate fate, int descriptor, struct tg_random random)
{
    if (change->truncates)
        return fate != KEPT || ftruncate(descriptor, change->offset) == 0;
    for (size_t done = 0, size; done < change->written; done += size) {
        uint8_t *bytes = change->bytes + change->replaced + done;
        int64_t offset = change->offset + (int64_t)done;
        enum fate own = fate == TORN ? (enum fate)tg_random_below(random, TORN) : fate;

        size = (size_t)(SECTOR - offset % SECTOR);
        if (size > change->written - done)
            size = change->written - done;
        if (own == GARBLED)
            tg_random_fill(random, bytes, size);
        if (own != DROPPED && !put(descriptor, bytes, size, offset))
            return false;
    }
    return true;
}

bool tg_cache_lose(struct tg_cache *cache, int descriptor, struct tg_random random)
{
    /* Left to chance write by write, a commit would hardly ever be all there or all gone. */
    enum fate of_all = (enum fate)tg_random_below(random, FATES);
    bool done = true;

    for (struct tg_change *change = cache->newest; done && change; change = change->older)
        done = undo(change, descriptor);
    for (struct tg_change *change = cache->oldest; done && change; change = change->newer) {
        enum fate fate = of_all <= DROPPED ? of_all : (enum fate)tg_random_below(random, FATES);

        done = redo(change, fate, descriptor, random);
    }
    tg_cache_empty(cache);
    return done;
}
