#include "cli/site/path.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

enum tg_status tg_path_beside(const char *file, const char *name, char path[PATH_MAX],
                              struct tg_error *error)
{
    const char *slash = strrchr(file, '/');
    int folder = slash && name[0] != '/' ? (int)(slash - file) + 1 : 0;

    if (snprintf(path, PATH_MAX, "%.*s%s", folder, file, name) >= PATH_MAX)
        return tg_fail(error, TG_ERR_INPUT, "the path of %.60s is over %d bytes long", name,
                       PATH_MAX - 1);
    return TG_OK;
}

bool tg_path_exists(const char *path)
{
    struct stat status;

    return lstat(path, &status) == 0;
}
