/* Whole files, read with a limit and written all or nothing. */
#ifndef TG_CORE_FILE_H
#define TG_CORE_FILE_H

#include <limits.h>
#include <sys/types.h>

#include "core/bytes.h"
#include "core/error.h"

#define TG_FILE_PRIVATE 0600

struct tg_content {
    uint8_t *data; /* followed by a NUL that `size` does not count */
    size_t size;
};

/*
 * A file that is missing, is a folder, pipe or device, or is over `limit` bytes is TG_ERR_INPUT;
 * other failures are TG_ERR_STORAGE, and all leave `content` empty.
 */
enum tg_status tg_file_read(const char *path, size_t limit, struct tg_content *content,
                            struct tg_error *error);
/* Wipes, since a file may hold keys. */
void tg_content_free(struct tg_content *content);

/* Durable on return. If `path` exists that is TG_ERR_INPUT, and it is left alone. */
enum tg_status tg_file_create(const char *path, struct tg_span content, mode_t mode,
                              struct tg_error *error);
/* Durable on return; after a power cut the file is wholly old or wholly new. Follows a link. */
enum tg_status tg_file_replace(const char *path, struct tg_span content, mode_t mode,
                               struct tg_error *error);
/*
 * As tg_file_replace, from a finished file in the same folder, which takes over the owner and mode
 * of the one that it replaces. Neither name may be a link.
 */
enum tg_status tg_file_promote(const char *draft, const char *path, struct tg_error *error);

/* Opens a regular file that exists, with O_RDONLY or O_RDWR. `path` below is for messages. */
enum tg_status tg_file_open(const char *path, int access, int *descriptor, struct tg_error *error);
enum tg_status tg_file_read_open(int descriptor, const char *path, size_t limit,
                                 struct tg_content *content, struct tg_error *error);
/* In place, so it needs no new room on disk. Durable on return, but not all or nothing. */
enum tg_status tg_file_write_at(int descriptor, const char *path, size_t offset,
                                struct tg_span bytes, struct tg_error *error);

/*
 * Takes an exclusive lock on an open file, without waiting, until it is closed. TG_ERR_BUSY names
 * `what` and the process that holds it. It is apart from POSIX locks such as SQLite's, but closing
 * any descriptor of a file drops all of those that the process has on it.
 */
enum tg_status tg_file_lock(int descriptor, const char *what, struct tg_error *error);

/* A file that stays locked however often it is replaced. */
struct tg_held_file {
    int descriptor;      /* -1 when nothing is held */
    char path[PATH_MAX]; /* absolute, with links resolved */
};

enum tg_status tg_file_hold(const char *path, struct tg_held_file *file, struct tg_error *error);
/* As tg_file_replace. A change that cannot be made durable is undone by putting `former` back. */
enum tg_status tg_held_file_replace(struct tg_held_file *file, struct tg_span former,
                                    struct tg_span content, mode_t mode, struct tg_error *error);
void tg_held_file_release(struct tg_held_file *file);

#endif
