#include "txnlog/gather.h"

#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/bytes.h"

enum {
    HELD_MAX = 32 * 1024, /* seven pages; a longer commit takes more than one write */
};

/* Those of the layer below, with some replaced. */
struct log_methods {
    sqlite3_io_methods io;
    struct tg_gatherer *gatherer;
};

struct tg_gatherer {
    sqlite3_vfs vfs;
    sqlite3_vfs *below;
    char name[32];
    struct log_methods methods;
    const sqlite3_io_methods *real;
    sqlite3_file *log;
    bool gathering;
    sqlite3_int64 offset; /* of what is held */
    struct tg_writer held;
    uint8_t bytes[HELD_MAX];
};

static struct tg_gatherer *gatherer_of(const sqlite3_file *log)
{
    return ((const struct log_methods *)log->pMethods)->gatherer;
}

static int flush(struct tg_gatherer *gatherer)
{
    int size = (int)gatherer->held.size;

    gatherer->held = TG_WRITER(gatherer->bytes);
    if (size == 0)
        return SQLITE_OK;
    return gatherer->real->xWrite(gatherer->log, gatherer->bytes, size, gatherer->offset);
}

static int write_log(sqlite3_file *log, const void *data, int size, sqlite3_int64 offset)
{
    struct tg_gatherer *gatherer = gatherer_of(log);
    struct tg_writer *held = &gatherer->held;
    bool joins = offset == gatherer->offset + (sqlite3_int64)held->size &&
                 (size_t)size <= held->capacity - held->size;
    int code = joins ? SQLITE_OK : flush(gatherer);

    if (code != SQLITE_OK)
        return code;
    if (!gatherer->gathering || size > HELD_MAX)
        return gatherer->real->xWrite(log, data, size, offset);
    if (held->size == 0)
        gatherer->offset = offset;
    tg_put_bytes(held, data, (size_t)size);
    return SQLITE_OK;
}

static int sync_log(sqlite3_file *log, int flags)
{
    struct tg_gatherer *gatherer = gatherer_of(log);
    int code = flush(gatherer);

    /* Where SQLite pads a commit to a sector, it writes on after the sync and then publishes. */
    gatherer->gathering = false;
    return code == SQLITE_OK ? gatherer->real->xSync(log, flags) : code;
}

static int read_log(sqlite3_file *log, void *data, int size, sqlite3_int64 offset)
{
    int code = flush(gatherer_of(log));

    return code == SQLITE_OK ? gatherer_of(log)->real->xRead(log, data, size, offset) : code;
}

static int measure_log(sqlite3_file *log, sqlite3_int64 *size)
{
    int code = flush(gatherer_of(log));

    return code == SQLITE_OK ? gatherer_of(log)->real->xFileSize(log, size) : code;
}

static int truncate_log(sqlite3_file *log, sqlite3_int64 size)
{
    int code = flush(gatherer_of(log));

    return code == SQLITE_OK ? gatherer_of(log)->real->xTruncate(log, size) : code;
}

static int open_file(sqlite3_vfs *vfs, const char *path, sqlite3_file *file, int flags, int *given)
{
    struct tg_gatherer *gatherer = (struct tg_gatherer *)vfs;
    int code = gatherer->below->xOpen(gatherer->below, path, file, flags, given);

    if (code != SQLITE_OK || !(flags & SQLITE_OPEN_WAL))
        return code;
    gatherer->log = file;
    gatherer->real = file->pMethods;
    gatherer->methods = (struct log_methods){ *file->pMethods, gatherer };
    gatherer->methods.io.xWrite = write_log;
    gatherer->methods.io.xSync = sync_log;
    gatherer->methods.io.xRead = read_log;
    gatherer->methods.io.xFileSize = measure_log;
    gatherer->methods.io.xTruncate = truncate_log;
    file->pMethods = &gatherer->methods.io;
    return SQLITE_OK;
}

static int delete_file(sqlite3_vfs *vfs, const char *path, int sync_folder)
{
    sqlite3_vfs *below = ((struct tg_gatherer *)vfs)->below;

    return below->xDelete(below, path, sync_folder);
}

struct tg_gatherer *tg_gatherer_new(const char *vfs)
{
    sqlite3_vfs *below = sqlite3_vfs_find(vfs);
    struct tg_gatherer *made = below ? calloc(1, sizeof *made) : NULL;

    if (!made)
        return NULL;
    snprintf(made->name, sizeof made->name, "gather-%p", (void *)made);
    made->below = below;
    made->held = TG_WRITER(made->bytes);
    made->vfs = *below;
    made->vfs.zName = made->name;
    made->vfs.xOpen = open_file;
    made->vfs.xDelete = delete_file;
    sqlite3_vfs_register(&made->vfs, 0);
    return made;
}

const char *tg_gatherer_vfs(const struct tg_gatherer *gatherer)
{
    return gatherer->name;
}

void tg_gatherer_free(struct tg_gatherer *gatherer)
{
    if (gatherer)
        sqlite3_vfs_unregister(&gatherer->vfs);
    free(gatherer);
}

void tg_gatherer_start(struct tg_gatherer *gatherer)
{
    gatherer->gathering = true;
}

bool tg_gatherer_stop(struct tg_gatherer *gatherer)
{
    gatherer->gathering = false;
    return flush(gatherer) == SQLITE_OK;
}
