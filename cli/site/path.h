/* File names that are relative to another file. */
#ifndef TG_CLI_SITE_PATH_H
#define TG_CLI_SITE_PATH_H

#include <limits.h>
#include <stdbool.h>

#include "core/error.h"

/* `name` as seen from the folder that holds `file`; from the working folder if `file` is empty. */
enum tg_status tg_path_beside(const char *file, const char *name, char path[PATH_MAX],
                              struct tg_error *error);

/* A link that leads nowhere counts, since creating a file there would fail. */
bool tg_path_exists(const char *path);

#endif
