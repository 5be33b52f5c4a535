/* The names that one table of a feed leaves for a later one to look up. */
#ifndef TG_TERMINAL_FARES_FEED_SETS_H
#define TG_TERMINAL_FARES_FEED_SETS_H

#include <stdbool.h>

/* Each is a tsearch tree of names. */
struct tg_feed_sets {
    void *services;        /* those of the timeframes: a timetable has very many others */
    void *groups;          /* of the leg rules that were taken */
    void *left_out_groups; /* of those that were not */
    void *rule_networks, *route_networks;
    void *rule_timeframes, *timeframes;
};

bool tg_feed_set_has(void *const *set, const char *name);
/* Keeps a copy of the name. False if there is no memory for it. */
bool tg_feed_set_add(void **set, const char *name);

void tg_feed_sets_free(struct tg_feed_sets *sets);

/* The first name in `set` that `other` lacks; or NULL. */
const char *tg_feed_set_stray(const void *set, void *other);

#endif
