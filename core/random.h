/* Randomness is passed in, so that a test or a simulation can repeat itself. */
#ifndef TG_CORE_RANDOM_H
#define TG_CORE_RANDOM_H

#include "core/bytes.h"

struct tg_random {
    void (*fill)(void *source, uint8_t *out, size_t size);
    void *source;
};

/* The kernel's generator. */
struct tg_random tg_random_system(void);

/* Predictable, so never for real keys. `state` starts as the seed and must outlive the result. */
struct tg_random tg_random_seeded(uint64_t *state);

void tg_random_fill(struct tg_random random, void *out, size_t size);

/* From 0 to `bound` - 1. */
uint32_t tg_random_below(struct tg_random random, uint32_t bound);

#endif
