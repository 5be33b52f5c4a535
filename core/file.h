/* Whole files, read with a limit and written all or nothing. */
#ifndef TG_CORE_FILE_H
#define TG_CORE_FILE_H

#include <sys/types.h>

#include "core/bytes.h"
#include "core/error.h"

#define TG_FILE_PRIVATE 0600

struct tg_content {
    uint8_t *data; /* followed by a NUL that `size` does not count */
    size_t size;
};

/*
 * A file that is missing, is a folder or is over `limit` bytes is TG_ERR_INPUT; other failures are
 * TG_ERR_STORAGE.
 */
enum tg_status tg_file_read(const char *path, size_t limit, struct tg_content *content,
                            struct tg_error *error);
/* Wipes, since a file may hold keys. */
void tg_content_free(struct tg_content *content);

/* Durable on return. If `path` exists that is TG_ERR_INPUT, and it is left alone. */
enum tg_status tg_file_create(const char *path, struct tg_span content, mode_t mode,
                              struct tg_error *error);
/* Durable on return; after a power cut the file is wholly old or wholly new. */
enum tg_status tg_file_replace(const char *path, struct tg_span content, mode_t mode,
                               struct tg_error *error);

/*
 * Takes an exclusive lock on an open file, without waiting, until it is closed. TG_ERR_BUSY names
 * `what` and the process that holds it.
 */
enum tg_status tg_file_lock(int descriptor, const char *what, struct tg_error *error);

#endif
