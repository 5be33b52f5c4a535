#include "tests/support/many_cards.h"

#include <inttypes.h>
#include <stdio.h>

#include "tests/support/check.h"

#define FIRST UINT64_C(2000000000000000)
#define RANGE UINT64_C(8000000000000000)
/* The golden section of the range scatters best. It is coprime to it, so no number repeats. */
#define STEP UINT64_C(4944271909999159)

void write_many_cards(const char *path, size_t count)
{
    FILE *file = fopen(path, "we");
    uint64_t place = 0;

    assert_non_null(file);
    fputs("card\n", file);
    for (size_t i = 0; i < count; i++) {
        place = (place + STEP) % RANGE;
        fprintf(file, "%" PRIu64 "\n", FIRST + place);
    }
    assert_int_equal(fclose(file), 0);
}
