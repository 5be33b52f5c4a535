#include "simulation/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "simulation/cache.h"

/* A file, open or not: closing one syncs nothing. */
struct stored {
    struct stored *next;
    struct tg_cache cache;
    char path[];
};

struct tg_disk {
    sqlite3_vfs vfs;
    sqlite3_vfs *real;
    char name[32];
    uint64_t seed;
    struct stored *files;
    int open_files;
    struct tg_disk_counts counts;
    enum tg_disk_fault fault;
    uint64_t fault_at;
    bool off;
};

struct handle {
    sqlite3_file base;
    struct tg_disk *disk;
    struct stored *stored;
    sqlite3_int64 real[]; /* the real VFS's own handle */
};

static struct handle *handle_of(sqlite3_file *file)
{
    return (struct handle *)file;
}

static sqlite3_file *real_of(sqlite3_file *file)
{
    return (sqlite3_file *)handle_of(file)->real;
}

static const sqlite3_io_methods *real(sqlite3_file *file)
{
    return real_of(file)->pMethods;
}

/* Operations */

/* Counts an operation. Returns SQLITE_OK, or the code with which it fails. */
static int attempt(struct tg_disk *disk, bool grows, int failure)
{
    if (disk->off)
        return failure;
    if (++disk->counts.operations < disk->fault_at || disk->fault == TG_DISK_SOUND ||
        (disk->fault == TG_DISK_FULL && !grows))
        return SQLITE_OK;
    disk->counts.faults++;
    disk->off = disk->fault == TG_DISK_POWER_CUT;
    if (disk->fault == TG_DISK_ERROR_ONCE)
        disk->fault = TG_DISK_SOUND;
    errno = disk->fault == TG_DISK_FULL ? ENOSPC : EIO;
    return disk->fault == TG_DISK_FULL ? SQLITE_FULL : failure;
}

/* Reads the part of the file from `from` to `to`, or to its end if that is sooner. */
static int save(sqlite3_file *file, int64_t file_size, int64_t from, int64_t to, uint8_t *room)
{
    int64_t size = (to < file_size ? to : file_size) - from;

    if (!room || size > INT_MAX)
        return SQLITE_IOERR_NOMEM;
    return size > 0 ? real(file)->xRead(real_of(file), room, (int)size, from) : SQLITE_OK;
}

static int write_file(sqlite3_file *file, const void *data, int size, sqlite3_int64 offset)
{
    struct handle *handle = handle_of(file);
    sqlite3_int64 file_size;
    int code = real(file)->xFileSize(real_of(file), &file_size);

    if (code == SQLITE_OK)
        code = attempt(handle->disk, offset + size > file_size, SQLITE_IOERR_WRITE);
    if (code != SQLITE_OK)
        return code;
    handle->disk->counts.bytes += (uint64_t)size;
    code = save(file, file_size, offset, offset + size,
                tg_cache_note_write(&handle->stored->cache, file_size, offset,
                                    tg_span_of(data, (size_t)size)));
    return code == SQLITE_OK ? real(file)->xWrite(real_of(file), data, size, offset) : code;
}

static int truncate_file(sqlite3_file *file, sqlite3_int64 size)
{
    struct handle *handle = handle_of(file);
    sqlite3_int64 file_size;
    int code = real(file)->xFileSize(real_of(file), &file_size);

    if (code == SQLITE_OK)
        code = attempt(handle->disk, size > file_size, SQLITE_IOERR_TRUNCATE);
    if (code == SQLITE_OK)
        code = save(file, file_size, size, file_size,
                    tg_cache_note_truncation(&handle->stored->cache, file_size, size));
    return code == SQLITE_OK ? real(file)->xTruncate(real_of(file), size) : code;
}

static int sync_file(sqlite3_file *file, int flags)
{
    struct handle *handle = handle_of(file);
    int code = attempt(handle->disk, false, SQLITE_IOERR_FSYNC);

    (void)flags;
    if (code != SQLITE_OK)
        return code;
    handle->disk->counts.syncs++;
    tg_cache_empty(&handle->stored->cache);
    return SQLITE_OK;
}

/* The rest is the real VFS's work. */

static int close_file(sqlite3_file *file)
{
    handle_of(file)->disk->open_files--;
    return real(file)->xClose(real_of(file));
}

static int read_file(sqlite3_file *file, void *data, int size, sqlite3_int64 offset)
{
    if (handle_of(file)->disk->off)
        return SQLITE_IOERR_READ;
    return real(file)->xRead(real_of(file), data, size, offset);
}

static int size_file(sqlite3_file *file, sqlite3_int64 *size)
{
    return real(file)->xFileSize(real_of(file), size);
}

static int lock(sqlite3_file *file, int level)
{
    return real(file)->xLock(real_of(file), level);
}

static int unlock(sqlite3_file *file, int level)
{
    return real(file)->xUnlock(real_of(file), level);
}

static int check_lock(sqlite3_file *file, int *held)
{
    return real(file)->xCheckReservedLock(real_of(file), held);
}

static int control(sqlite3_file *file, int request, void *argument)
{
    /* A hint may make the real VFS grow the file unseen. */
    if (request == SQLITE_FCNTL_SIZE_HINT)
        return SQLITE_OK;
    return real(file)->xFileControl(real_of(file), request, argument);
}

static int sector_size(sqlite3_file *file)
{
    return real(file)->xSectorSize(real_of(file));
}

/* The same on every file system, so that a seed repeats itself. It is Linux's usual answer. */
static int characteristics(sqlite3_file *file)
{
    (void)file;
    return SQLITE_IOCAP_POWERSAFE_OVERWRITE;
}

static int map_index(sqlite3_file *file, int region, int size, int extend, void volatile **memory)
{
    return real(file)->xShmMap(real_of(file), region, size, extend, memory);
}

static int lock_index(sqlite3_file *file, int offset, int count, int flags)
{
    return real(file)->xShmLock(real_of(file), offset, count, flags);
}

static void order_index(sqlite3_file *file)
{
    real(file)->xShmBarrier(real_of(file));
}

static int unmap_index(sqlite3_file *file, int remove)
{
    return real(file)->xShmUnmap(real_of(file), remove);
}

static const sqlite3_io_methods methods = {
    .iVersion = 2,
    .xClose = close_file,
    .xRead = read_file,
    .xWrite = write_file,
    .xTruncate = truncate_file,
    .xSync = sync_file,
    .xFileSize = size_file,
    .xLock = lock,
    .xUnlock = unlock,
    .xCheckReservedLock = check_lock,
    .xFileControl = control,
    .xSectorSize = sector_size,
    .xDeviceCharacteristics = characteristics,
    .xShmMap = map_index,
    .xShmLock = lock_index,
    .xShmBarrier = order_index,
    .xShmUnmap = unmap_index,
};

/* Files */

/* NULL if memory ran out. */
static struct stored *stored_at(struct tg_disk *disk, const char *path)
{
    struct stored **place = &disk->files;
    size_t size = strlen(path) + 1;

    while (*place && strcmp((*place)->path, path) != 0)
        place = &(*place)->next;
    if (!*place && (*place = calloc(1, sizeof **place + size)))
        memcpy((*place)->path, path, size);
    return *place;
}

static int open_file(sqlite3_vfs *vfs, const char *path, sqlite3_file *file, int flags, int *given)
{
    struct tg_disk *disk = (struct tg_disk *)vfs;

    /* A temporary file has no name, and is not expected to outlive anything. */
    if (!path)
        return disk->real->xOpen(disk->real, path, file, flags, given);
    *handle_of(file) = (struct handle){ .disk = disk, .stored = stored_at(disk, path) };
    if (disk->off || !handle_of(file)->stored)
        return SQLITE_CANTOPEN;
    int code = disk->real->xOpen(disk->real, path, real_of(file), flags, given);

    if (code == SQLITE_OK) {
        file->pMethods = &methods;
        disk->open_files++;
    }
    return code;
}

static int delete_file(sqlite3_vfs *vfs, const char *path, int sync_folder)
{
    struct tg_disk *disk = (struct tg_disk *)vfs;
    struct stored *stored = stored_at(disk, path);

    (void)sync_folder;
    if (disk->off || !stored)
        return SQLITE_IOERR_DELETE;
    tg_cache_empty(&stored->cache);
    return disk->real->xDelete(disk->real, path, 0);
}

/* The disk */

enum tg_status tg_disk_new(uint64_t seed, struct tg_disk **disk, struct tg_error *error)
{
    sqlite3_vfs *system = sqlite3_vfs_find(NULL);
    struct tg_disk *made = system ? calloc(1, sizeof *made) : NULL;

    *disk = made;
    if (!made)
        return tg_fail_memory(error);
    *made = (struct tg_disk){ .vfs = *system, .real = system, .seed = seed };
    snprintf(made->name, sizeof made->name, "disk-%p", (void *)made);
    made->vfs.zName = made->name;
    made->vfs.szOsFile += (int)sizeof(struct handle);
    made->vfs.xOpen = open_file;
    made->vfs.xDelete = delete_file;
    sqlite3_vfs_register(&made->vfs, 0);
    return TG_OK;
}

void tg_disk_free(struct tg_disk *disk)
{
    if (!disk)
        return;
    sqlite3_vfs_unregister(&disk->vfs);
    for (struct stored *stored = disk->files, *next; stored; stored = next) {
        next = stored->next;
        tg_cache_empty(&stored->cache);
        free(stored);
    }
    free(disk);
}

const char *tg_disk_vfs(const struct tg_disk *disk)
{
    return disk->name;
}

struct tg_disk_counts tg_disk_counts(const struct tg_disk *disk)
{
    return disk->counts;
}

void tg_disk_plan(struct tg_disk *disk, enum tg_disk_fault fault, uint64_t nth)
{
    disk->fault = fault;
    disk->fault_at = disk->counts.operations + nth;
}

void tg_disk_power_off(struct tg_disk *disk)
{
    disk->off = true;
}

bool tg_disk_is_off(const struct tg_disk *disk)
{
    return disk->off;
}

static bool lose_cache(struct stored *stored, struct tg_random random)
{
    char index[PATH_MAX];

    snprintf(index, sizeof index, "%s-shm", stored->path);
    unlink(index);
    if (!stored->cache.oldest)
        return true;
    int descriptor = open(stored->path, O_WRONLY | O_CLOEXEC);

    if (descriptor < 0)
        return false;
    bool lost = tg_cache_lose(&stored->cache, descriptor, random);

    return close(descriptor) == 0 && lost;
}

enum tg_status tg_disk_power_on(struct tg_disk *disk, struct tg_error *error)
{
    if (!disk->off)
        return TG_OK;
    if (disk->open_files > 0)
        return tg_fail(error, TG_ERR_BUSY, "a journal is still open on a disk that lost power");
    for (struct stored *stored = disk->files; stored; stored = stored->next)
        if (!lose_cache(stored, tg_random_seeded(&disk->seed)))
            return tg_fail_errno(error, TG_ERR_STORAGE, "cannot write %s", stored->path);
    disk->off = false;
    disk->fault = TG_DISK_SOUND;
    return TG_OK;
}
