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

void feed_write_v2(const char *folder, const char *transfers)
{
    char text[400];

    feed_put(folder, "agency.txt", "agency_id,agency_timezone\nmetro,Asia/Kolkata\n");
    feed_put(folder, "stops.txt", "stop_id,parent_station\nA,\nA1,A\nA2,A\nB,\nC,\nD,\n");
    feed_put(folder, "routes.txt", "route_id,network_id\nBUS,bus\nRAIL,rail\n");
    feed_put(folder, "areas.txt", "area_id\nnear\nfar\n");
    feed_put(folder, "stop_areas.txt", "area_id,stop_id\nnear,A\nnear,B\nfar,C\n");
    feed_put(folder, "rider_categories.txt",
             "rider_category_id,is_default_fare_category\nadult,1\nchild,0\n");
    feed_put(folder, "fare_products.txt",
             "fare_product_id,rider_category_id,amount,currency\n"
             "bus,adult,1.00,INR\nbus,child,0.50,INR\nshort,,2.00,INR\nlong,,5.00,INR\n"
             "step,,0.25,INR\nback,,-0.40,INR\nboth,,1.50,INR\n");
    feed_put(folder, "fare_leg_rules.txt",
             "leg_group_id,network_id,from_area_id,to_area_id,fare_product_id,rule_priority\n"
             "bus,bus,,,bus,\nrail,rail,near,near,short,\nrail,rail,near,far,long,\n"
             "rail,rail,far,near,long,\n");
    snprintf(text, sizeof text,
             "from_leg_group_id,to_leg_group_id,transfer_count,duration_limit,"
             "duration_limit_type,fare_transfer_type,fare_product_id\n%s",
             transfers);
    feed_put(folder, "fare_transfer_rules.txt", text);
}
