/* The files of a GTFS feed, in a folder or a zip. Only those that are asked for are opened. */
#ifndef TG_TERMINAL_FARES_FEED_FILES_H
#define TG_TERMINAL_FARES_FEED_FILES_H

#include "core/csv.h"

enum {
    TG_FEED_FILE_MAX = 512 << 20, /* bytes of one file that is read, unpacked */
    TG_FEED_ENTRIES_MAX = 10000,  /* names in a zip or folder */
    /* Tables pack to about a tenth. Past the first size, a file may not beat the ratio. */
    TG_FEED_PACKED_FREELY = 4 << 20,
    TG_FEED_PACKING_MAX = 200,
};

struct tg_feed_files;

/* The feed is where agency.txt is: at the top, or else in just one folder inside. */
enum tg_status tg_feed_files_open(const char *path, struct tg_feed_files **files,
                                  struct tg_error *error);
/* `files` may be NULL. */
void tg_feed_files_close(struct tg_feed_files *files);

/* Names match in any letter case. */
bool tg_feed_files_have(const struct tg_feed_files *files, const char *name);

/* A file that is missing or of no bytes has no rows. */
enum tg_status tg_feed_files_read(struct tg_feed_files *files, const char *name,
                                  const struct tg_csv_table *table, struct tg_error *error);

#endif
