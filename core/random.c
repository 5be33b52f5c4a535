#include "core/random.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/random.h>

static void fill_from_kernel(void *source, uint8_t *out, size_t size)
{
    (void)source;
    for (size_t done = 0; done < size;) {
        ssize_t got = getrandom(out + done, size - done, 0);

        if (got > 0)
            done += (size_t)got;
        else if (errno != EINTR)
            abort(); /* No supported kernel gets here, and a guessable key is worse than a crash. */
    }
}

struct tg_random tg_random_system(void)
{
    return (struct tg_random){ .fill = fill_from_kernel };
}

/* SplitMix64, of which each byte is the top of one output. */
static void fill_from_seed(void *source, uint8_t *out, size_t size)
{
    uint64_t *state = source;

    for (size_t i = 0; i < size; i++) {
        uint64_t mixed = *state += 0x9E3779B97F4A7C15U;

        mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9U;
        mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EBU;
        out[i] = (uint8_t)(mixed >> 56);
    }
}

/* NOLINTNEXTLINE(readability-non-const-parameter): it is written through `source`. */
struct tg_random tg_random_seeded(uint64_t *state)
{
    return (struct tg_random){ .fill = fill_from_seed, .source = state };
}

void tg_random_fill(struct tg_random random, void *out, size_t size)
{
    random.fill(random.source, out, size);
}

uint32_t tg_random_below(struct tg_random random, uint32_t bound)
{
    uint8_t bytes[4];

    tg_random_fill(random, bytes, sizeof bytes);
    return (uint32_t)((uint64_t)TG_LOAD(bytes) * bound >> 32);
}
