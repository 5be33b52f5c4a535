/* The changes to one file that no sync has made durable, and what a power cut makes of them. */
#ifndef TG_SIMULATION_CACHE_H
#define TG_SIMULATION_CACHE_H

#include "core/random.h"

struct tg_change;

/* Starts as zeros. */
struct tg_cache {
    struct tg_change *oldest;
    struct tg_change *newest;
};

/*
 * Call before the change is made to a file of `file_size` bytes. Each returns where to put the
 * bytes that it is about to replace, or NULL if memory ran out.
 */
uint8_t *tg_cache_note_write(struct tg_cache *cache, int64_t file_size, int64_t offset,
                             struct tg_span bytes);
uint8_t *tg_cache_note_truncation(struct tg_cache *cache, int64_t file_size, int64_t new_size);

/* As a sync does. */
void tg_cache_empty(struct tg_cache *cache);

/*
 * Takes the file back to its last sync, then keeps, drops or garbles each change, and empties the
 * cache. No byte is harmed that was not being written. False, with errno set, if the file fails.
 */
bool tg_cache_lose(struct tg_cache *cache, int descriptor, struct tg_random random);

#endif
