#include "terminal/fares/feed_sets.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

bool tg_feed_set_has(void *const *set, const char *name)
{
    return tfind(name, set, compare_names) != NULL;
}

bool tg_feed_set_add(void **set, const char *name)
{
    if (tg_feed_set_has(set, name))
        return true;
    char *copy = strdup(name);

    if (copy && tsearch(copy, set, compare_names))
        return true;
    free(copy);
    return false;
}

void tg_feed_sets_free(struct tg_feed_sets *sets)
{
    tdestroy(sets->services, free);
    tdestroy(sets->groups, free);
    tdestroy(sets->left_out_groups, free);
    tdestroy(sets->rule_networks, free);
    tdestroy(sets->route_networks, free);
    tdestroy(sets->rule_timeframes, free);
    tdestroy(sets->timeframes, free);
}

struct stray_search {
    void *other;
    const char *found;
};

static void look_for_stray(const void *node, VISIT when, void *context)
{
    struct stray_search *search = context;
    const char *name = *(const char *const *)node;

    if ((when == postorder || when == leaf) && !search->found &&
        !tg_feed_set_has(&search->other, name))
        search->found = name;
}

const char *tg_feed_set_stray(const void *set, void *other)
{
    struct stray_search search = { other, NULL };

    twalk_r(set, look_for_stray, &search);
    return search.found;
}
