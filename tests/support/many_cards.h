/* Card numbers in bulk, for benchmarks. */
#ifndef TG_TESTS_SUPPORT_MANY_CARDS_H
#define TG_TESTS_SUPPORT_MANY_CARDS_H

#include <stddef.h>

/* A CSV file of that many different 16-digit numbers, in no order. None starts with 1. */
void write_many_cards(const char *path, size_t count);

#endif
