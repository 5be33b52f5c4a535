#include "core/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/crypto.h"
#include "core/holder.h"
#include "core/random.h"

enum {
    /* The kernel's own files claim to be empty. */
    UNSIZED_MAX = 64 * 1024,
    HOLD_ATTEMPTS = 16,
};

/* A path that leads nowhere is a person's mistake; the rest is the storage's. */
static enum tg_status fail_to(const char *verb, const char *path, struct tg_error *error)
{
    bool mistaken = errno == ENOENT || errno == ENOTDIR || errno == EISDIR || errno == ELOOP ||
                    errno == ENAMETOOLONG;

    return tg_fail_errno(error, mistaken ? TG_ERR_INPUT : TG_ERR_STORAGE, "cannot %s %s", verb,
                         path);
}

static enum tg_status check_regular(const struct stat *file, const char *path,
                                    struct tg_error *error)
{
    if (S_ISREG(file->st_mode))
        return TG_OK;
    return tg_fail(error, TG_ERR_INPUT, "%s is a %s, not a file", path,
                   S_ISDIR(file->st_mode) ? "folder" : "pipe, socket or device");
}

/* Reading */

enum tg_status tg_file_open(const char *path, int access, int *descriptor, struct tg_error *error)
{
    struct stat file;

    *descriptor = -1;
    /* Looks first, because merely opening a device can set it going. */
    if (stat(path, &file) != 0)
        return fail_to("open", path, error);
    if (check_regular(&file, path, error) != TG_OK)
        return TG_ERR_INPUT;
    *descriptor = open(path, access | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    return *descriptor < 0 ? fail_to("open", path, error) : TG_OK;
}

static bool read_up_to(int descriptor, size_t capacity, struct tg_content *content)
{
    while (content->size < capacity) {
        ssize_t count = pread(descriptor, content->data + content->size, capacity - content->size,
                              (off_t)content->size);

        if (count == 0)
            break;
        if (count > 0)
            content->size += (size_t)count;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

static enum tg_status too_large(const char *path, size_t limit, struct tg_error *error)
{
    return tg_fail(error, TG_ERR_INPUT, "%s is too large: the limit is %zu bytes", path, limit);
}

enum tg_status tg_file_read_open(int descriptor, const char *path, size_t limit,
                                 struct tg_content *content, struct tg_error *error)
{
    enum tg_status status = TG_OK;
    struct stat file;

    *content = (struct tg_content){ 0 };
    if (fstat(descriptor, &file) != 0)
        return fail_to("read", path, error);
    if ((uint64_t)file.st_size > limit)
        return too_large(path, limit, error);
    size_t expected = file.st_size > 0 ? (size_t)file.st_size : UNSIZED_MAX;

    content->data = calloc(1, expected + 1);
    if (!content->data)
        return tg_fail_memory(error);
    if (!read_up_to(descriptor, expected + 1, content))
        status = fail_to("read", path, error);
    else if (content->size > limit)
        status = too_large(path, limit, error);
    else if (content->size > expected)
        status = tg_fail(error, TG_ERR_STORAGE, "%s grew while it was being read", path);
    if (status != TG_OK)
        tg_content_free(content);
    return status;
}

enum tg_status tg_file_read(const char *path, size_t limit, struct tg_content *content,
                            struct tg_error *error)
{
    int descriptor;
    enum tg_status status = tg_file_open(path, O_RDONLY, &descriptor, error);

    *content = (struct tg_content){ 0 };
    if (status != TG_OK)
        return status;
    status = tg_file_read_open(descriptor, path, limit, content, error);
    close(descriptor);
    return status;
}

void tg_content_free(struct tg_content *content)
{
    if (content->data)
        tg_wipe(content->data, content->size);
    free(content->data);
    *content = (struct tg_content){ 0 };
}

/* Writing. These three make every call that writes, syncs or renames; each fails with errno set. */

static bool write_durably(int descriptor, size_t offset, struct tg_span bytes)
{
    for (size_t done = 0; done < bytes.size;) {
        ssize_t count =
            pwrite(descriptor, bytes.data + done, bytes.size - done, (off_t)(offset + done));

        if (count >= 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return false;
    }
    return fsync(descriptor) == 0;
}

static bool sync_folder_of(const char *path)
{
    char copy[PATH_MAX];

    snprintf(copy, sizeof copy, "%s", path);
    int folder = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (folder < 0)
        return false;
    /* EINVAL is a file system that has no such thing as syncing a folder. */
    bool synced = fsync(folder) == 0 || errno == EINVAL;

    close(folder);
    return synced;
}

static bool move(const char *from, const char *to, bool replace)
{
    if (replace)
        return rename(from, to) == 0;
    if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0)
        return true;
    /* Where the flag is unknown, as on NFS, a hard link refuses to overwrite just as well. */
    return (errno == EINVAL || errno == ENOSYS) && link(from, to) == 0 && unlink(from) == 0;
}

enum tg_status tg_file_write_at(int descriptor, const char *path, size_t offset,
                                struct tg_span bytes, struct tg_error *error)
{
    return write_durably(descriptor, offset, bytes) ? TG_OK : fail_to("write", path, error);
}

/* A file that is written beside its place, and then moved there. */
struct draft {
    const char *place;
    struct tg_span content;
    mode_t mode;
    bool replaces;
    bool held;
};

/* One fixed name does under a lock, so that crashes leave no heap of drafts behind. */
static bool name_draft(const struct draft *draft, char name[PATH_MAX])
{
    uint32_t unique = draft->held ? 0 : tg_random_below(tg_random_system(), UINT32_MAX) + 1;

    if (snprintf(name, PATH_MAX, "%s.%08x.tmp", draft->place, (unsigned)unique) >= PATH_MAX) {
        errno = ENAMETOOLONG;
        return false;
    }
    if (draft->held)
        unlink(name);
    return true;
}

/* A service's file stays its own when root changes it. Nobody else can give a file away. */
static bool keep_owner(int descriptor, const char *place)
{
    struct stat former;

    return geteuid() != 0 || stat(place, &former) != 0 ||
           fchown(descriptor, former.st_uid, former.st_gid) == 0 || errno == EPERM;
}

/* Returns the file, open and in its place; or -1 with errno set and nothing changed. */
static int put_in_place(const struct draft *draft)
{
    char name[PATH_MAX];

    if (!name_draft(draft, name))
        return -1;
    int descriptor = open(name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, draft->mode);

    if (descriptor < 0)
        return -1;
    if ((!draft->held || flock(descriptor, LOCK_EX | LOCK_NB) == 0) &&
        keep_owner(descriptor, draft->place) && write_durably(descriptor, 0, draft->content) &&
        move(name, draft->place, draft->replaces))
        return descriptor;
    int cause = errno;

    close(descriptor);
    unlink(name);
    errno = cause;
    return -1;
}

static bool publish(const struct draft *draft)
{
    int descriptor = put_in_place(draft);

    if (descriptor < 0)
        return false;
    close(descriptor);
    return sync_folder_of(draft->place);
}

enum tg_status tg_file_create(const char *path, struct tg_span content, mode_t mode,
                              struct tg_error *error)
{
    struct stat file;

    if (lstat(path, &file) != 0) {
        if (publish(&(struct draft){ .place = path, .content = content, .mode = mode }))
            return TG_OK;
        if (errno != EEXIST)
            return fail_to("create", path, error);
    }
    tg_fail(error, TG_ERR_INPUT, "%s already exists", path);
    return tg_error_advise(error, "it is left as it is; choose another name, or remove it first");
}

enum tg_status tg_file_replace(const char *path, struct tg_span content, mode_t mode,
                               struct tg_error *error)
{
    struct draft draft = { .place = path, .content = content, .mode = mode, .replaces = true };
    char real[PATH_MAX];
    struct stat file;

    if (lstat(path, &file) == 0) {
        if (stat(path, &file) != 0)
            return fail_to("write", path, error);
        if (check_regular(&file, path, error) != TG_OK)
            return TG_ERR_INPUT;
        if (!realpath(path, real))
            return fail_to("write", path, error);
        draft.place = real;
    }
    return publish(&draft) ? TG_OK : fail_to("write", path, error);
}

enum tg_status tg_file_promote(const char *draft, const char *path, struct tg_error *error)
{
    struct stat former;
    int descriptor = open(draft, O_RDWR | O_CLOEXEC | O_NOFOLLOW);

    if (descriptor < 0)
        return fail_to("open", draft, error);
    /* EPERM is a file system that has no modes. */
    bool done = (stat(path, &former) != 0 || fchmod(descriptor, former.st_mode & 0777) == 0 ||
                 errno == EPERM) &&
                keep_owner(descriptor, path) && write_durably(descriptor, 0, TG_NO_BYTES) &&
                move(draft, path, true) && sync_folder_of(path);
    enum tg_status status = done ? TG_OK : fail_to("write", path, error);

    close(descriptor);
    return status;
}

/* Locking */

enum tg_status tg_file_lock(int descriptor, const char *what, struct tg_error *error)
{
    char holder[TG_HOLDER_TEXT_SIZE];

    if (flock(descriptor, LOCK_EX | LOCK_NB) == 0)
        return TG_OK;
    if (errno != EWOULDBLOCK)
        return tg_fail_errno(error, TG_ERR_STORAGE, "cannot lock %s", what);
    tg_fail(error, TG_ERR_BUSY, "%s is in use by %s", what, tg_holder_describe(descriptor, holder));
    return tg_error_advise(error, "wait until that has finished with it, or stop it");
}

static bool is_in_place(const struct tg_held_file *file)
{
    struct stat opened;
    struct stat named;

    return fstat(file->descriptor, &opened) == 0 && stat(file->path, &named) == 0 &&
           opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

enum tg_status tg_file_hold(const char *path, struct tg_held_file *file, struct tg_error *error)
{
    /* The holder may replace the file between our opening and locking it. */
    for (int attempt = 0; attempt < HOLD_ATTEMPTS; attempt++) {
        enum tg_status status = tg_file_open(path, O_RDONLY, &file->descriptor, error);

        if (status == TG_OK && !realpath(path, file->path))
            status = fail_to("open", path, error);
        if (status == TG_OK)
            status = tg_file_lock(file->descriptor, path, error);
        if (status == TG_OK && is_in_place(file))
            return TG_OK;
        tg_held_file_release(file);
        if (status != TG_OK)
            return status;
    }
    return tg_fail(error, TG_ERR_BUSY, "%s is in use by a process that keeps changing it", path);
}

static bool swap(struct tg_held_file *file, struct tg_span content, mode_t mode)
{
    int descriptor = put_in_place(&(struct draft){
        .place = file->path, .content = content, .mode = mode, .replaces = true, .held = true });

    if (descriptor < 0)
        return false;
    close(file->descriptor);
    file->descriptor = descriptor;
    return true;
}

enum tg_status tg_held_file_replace(struct tg_held_file *file, struct tg_span former,
                                    struct tg_span content, mode_t mode, struct tg_error *error)
{
    if (!is_in_place(file))
        return tg_fail(error, TG_ERR_STORAGE, "%s was removed or replaced while in use",
                       file->path);
    bool swapped = swap(file, content, mode);

    if (swapped && sync_folder_of(file->path))
        return TG_OK;
    tg_fail_errno(error, TG_ERR_STORAGE, "cannot write %s", file->path);
    if (swapped && swap(file, former, mode))
        sync_folder_of(file->path);
    return TG_ERR_STORAGE;
}

void tg_held_file_release(struct tg_held_file *file)
{
    if (file->descriptor >= 0)
        close(file->descriptor);
    file->descriptor = -1;
}
