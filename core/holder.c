#include "core/holder.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "core/file.h"

enum {
    FIELD_SIZE = 48,
    COMMAND_SIZE_MAX = 64,
};

/*
 * A line reads "1: FLOCK ADVISORY WRITE 412 b3:02:5678 0 EOF". Btrfs and overlays show another
 * device there than to stat, so the inode alone does if nothing matches better.
 */
static long find_holder(FILE *locks, const struct stat *file)
{
    char wanted[FIELD_SIZE];
    char line[256];
    long holder = 0;

    snprintf(wanted, sizeof wanted, "%02x:%02x:%ju", major(file->st_dev), minor(file->st_dev),
             (uintmax_t)file->st_ino);
    while (fgets(line, sizeof line, locks)) {
        char process[FIELD_SIZE];
        char locked[FIELD_SIZE];

        if (sscanf(line, "%*s FLOCK %*s %*s %47s %47s", process, locked) != 2)
            continue;
        const char *inode = strrchr(locked, ':');

        if (inode && strcmp(inode, strrchr(wanted, ':')) == 0)
            holder = strtol(process, NULL, 10);
        if (strcmp(locked, wanted) == 0)
            break;
    }
    return holder;
}

static long holder_of(int descriptor)
{
    FILE *locks = fopen("/proc/locks", "re");
    struct stat file;

    if (!locks)
        return 0;
    long holder = fstat(descriptor, &file) == 0 ? find_holder(locks, &file) : 0;

    fclose(locks);
    return holder;
}

char *tg_holder_describe(int descriptor, char text[TG_HOLDER_TEXT_SIZE])
{
    long holder = holder_of(descriptor);
    struct tg_content command = { 0 };
    struct tg_error ignored;
    char path[FIELD_SIZE];

    snprintf(path, sizeof path, "/proc/%ld/comm", holder);
    if (holder <= 0)
        snprintf(text, TG_HOLDER_TEXT_SIZE, "another process");
    else if (tg_file_read(path, COMMAND_SIZE_MAX, &command, &ignored) != TG_OK)
        snprintf(text, TG_HOLDER_TEXT_SIZE, "process %ld", holder);
    else
        snprintf(text, TG_HOLDER_TEXT_SIZE, "process %ld (%.*s)", holder,
                 (int)strcspn((char *)command.data, "\n"), (char *)command.data);
    tg_content_free(&command);
    return text;
}
