#include "tests/support/feed.h"

#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

void feed_put(const char *folder, const char *name, const char *text)
{
    char path[PATH_MAX];

    mkdir(folder, 0700);
    snprintf(path, sizeof path, "%s/%s", folder, name);
    write_text(path, text);
}

void feed_write_v1(const char *folder, const char *fare)
{
    char text[200];

    snprintf(text, sizeof text, FARE_COLUMNS "ride,%s\n", fare);
    feed_put(folder, "agency.txt", "agency_id,agency_timezone\nmetro,Asia/Kolkata\n");
    feed_put(folder, "stops.txt", "stop_id,zone_id\nA,1\nB,2\nC,3\n");
    feed_put(folder, "routes.txt", "route_id\nR\n");
    feed_put(folder, "fare_attributes.txt", text);
}
