#include "terminal/fares/feed_files.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zip.h>

#include "core/file.h"

#define LANDMARK "agency.txt"
#define SLASHES "/\\" /* some Windows programs write the second into zips */
#define DOWNLOAD_AGAIN "download the feed again, or unpack it and name the folder"

struct tg_feed_files {
    char path[PATH_MAX]; /* without a slash at its end */
    zip_t *zip;          /* NULL for a folder */
    uint64_t zip_size;
    char *names[TG_FEED_ENTRIES_MAX]; /* from `path`; in a zip, by index */
    size_t count;
    const char *landmark; /* among the names */
    size_t folder_length; /* of its start, which all the feed's files share */
};

static enum tg_status add_name(struct tg_feed_files *files, const char *folder, const char *name,
                               struct tg_error *error)
{
    if (files->count == TG_FEED_ENTRIES_MAX) {
        tg_fail(error, TG_ERR_INPUT, "%s is over the limit of %d files", files->path,
                TG_FEED_ENTRIES_MAX);
        return tg_error_advise(error, "name a zip or folder that holds just the feed");
    }
    if (asprintf(&files->names[files->count], "%s%s%s", folder, folder[0] ? "/" : "", name) < 0)
        return tg_fail_memory(error);
    files->count++;
    return TG_OK;
}

static size_t folder_length(const char *name)
{
    size_t length = strlen(name);

    while (length > 0 && !strchr(SLASHES, name[length - 1]))
        length--;
    return length;
}

static bool is_landmark(const char *name)
{
    return strcasecmp(name + folder_length(name), LANDMARK) == 0 && !strstr(name, "__MACOSX");
}

/* Takes `descriptor` over. */
static enum tg_status list_one_folder(struct tg_feed_files *files, int descriptor, const char *name,
                                      struct tg_error *error)
{
    DIR *folder = fdopendir(descriptor);
    enum tg_status status = TG_OK;

    if (!folder) {
        close(descriptor);
        return tg_fail_memory(error);
    }
    for (const struct dirent *entry; status == TG_OK && (entry = readdir(folder));)
        if (entry->d_name[0] != '.')
            status = add_name(files, name, entry->d_name, error);
    closedir(folder);
    return status;
}

static enum tg_status list_folder(struct tg_feed_files *files, int top, struct tg_error *error)
{
    enum tg_status status = list_one_folder(files, dup(top), "", error);
    size_t count = files->count;
    bool found = false;

    for (size_t i = 0; i < count; i++)
        found |= is_landmark(files->names[i]);
    for (size_t i = 0; status == TG_OK && !found && i < count; i++) {
        int inner = openat(top, files->names[i], O_RDONLY | O_DIRECTORY | O_CLOEXEC);

        if (inner >= 0)
            status = list_one_folder(files, inner, files->names[i], error);
    }
    close(top);
    return status;
}

static enum tg_status list_zip(struct tg_feed_files *files, struct tg_error *error)
{
    struct stat file;
    int descriptor = -1, code = 0;
    enum tg_status status = tg_file_open(files->path, O_RDONLY, &descriptor, error);

    if (status != TG_OK)
        return status;
    files->zip_size = fstat(descriptor, &file) == 0 ? (uint64_t)file.st_size : 0;
    files->zip = zip_fdopen(descriptor, 0, &code);
    if (!files->zip) {
        close(descriptor);
        tg_fail(error, TG_ERR_INPUT, "%s is not a zip, or is damaged or cut short", files->path);
        return tg_error_advise(error, "a feed is a whole zip, or the folder that holds " LANDMARK);
    }
    for (zip_int64_t i = 0; status == TG_OK && i < zip_get_num_entries(files->zip, 0); i++) {
        const char *name = zip_get_name(files->zip, (zip_uint64_t)i, 0);

        status = add_name(files, "", name ? name : "", error);
    }
    return status;
}

static enum tg_status find_landmark(struct tg_feed_files *files, struct tg_error *error)
{
    const char *rival = NULL;

    for (size_t i = 0; i < files->count; i++) {
        const char *name = files->names[i];

        if (!is_landmark(name))
            continue;
        if (!files->landmark || folder_length(name) == 0)
            files->landmark = name;
        else
            rival = name;
    }
    if (!files->landmark) {
        tg_fail(error, TG_ERR_INPUT, "%s is not a GTFS feed: it has no " LANDMARK, files->path);
        return tg_error_advise(error, "name the feed's zip, or the folder that holds its files");
    }
    files->folder_length = folder_length(files->landmark);
    if (!rival || files->folder_length == 0)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "%s holds more than one feed: %s and %s", files->path,
            files->landmark, rival);
    return tg_error_advise(error, "name the folder of one of them, unpacked");
}

enum tg_status tg_feed_files_open(const char *path, struct tg_feed_files **files,
                                  struct tg_error *error)
{
    struct tg_feed_files *made = calloc(1, sizeof *made);
    size_t length = strlen(path);

    *files = NULL;
    if (!made)
        return tg_fail_memory(error);
    while (length > 1 && path[length - 1] == '/')
        length--;
    snprintf(made->path, sizeof made->path, "%.*s", (int)length, path);
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    enum tg_status status = folder >= 0 ? list_folder(made, folder, error) : list_zip(made, error);

    if (status == TG_OK)
        status = find_landmark(made, error);
    if (status == TG_OK)
        *files = made;
    else
        tg_feed_files_close(made);
    return status;
}

void tg_feed_files_close(struct tg_feed_files *files)
{
    if (!files)
        return;
    if (files->zip)
        zip_discard(files->zip);
    for (size_t i = 0; i < files->count; i++)
        free(files->names[i]);
    free(files);
}

/* The first place of that file from `start` on; `files->count` if there is none. */
static size_t find(const struct tg_feed_files *files, const char *name, size_t start)
{
    for (size_t i = start; i < files->count; i++)
        if (strncmp(files->names[i], files->landmark, files->folder_length) == 0 &&
            strcasecmp(files->names[i] + files->folder_length, name) == 0)
            return i;
    return files->count;
}

bool tg_feed_files_have(const struct tg_feed_files *files, const char *name)
{
    return find(files, name, 0) < files->count;
}

static enum tg_status check_size(const char *path, uint64_t size, uint64_t packed,
                                 struct tg_error *error)
{
    if (size > TG_FEED_FILE_MAX) {
        tg_fail(error, TG_ERR_INPUT, "%s is over the limit of %d MB", path, TG_FEED_FILE_MAX >> 20);
        return tg_error_advise(error, "cut the feed down to the agencies that this site serves");
    }
    if (size > TG_FEED_PACKED_FREELY && size / TG_FEED_PACKING_MAX > packed) {
        tg_fail(error, TG_ERR_INPUT, "%s unpacks to over the limit of %d times its size", path,
                TG_FEED_PACKING_MAX);
        return tg_error_advise(error, "if you trust the zip, unpack it and name the folder");
    }
    return TG_OK;
}

struct member {
    const char *path;
    zip_file_t *file;
    uint64_t left; /* of the size that the zip declares */
};

static enum tg_status fail_member(const char *path, const char *cause, struct tg_error *error)
{
    tg_fail(error, TG_ERR_INPUT, "cannot unpack %s: %s", path, cause);
    return tg_error_advise(error, DOWNLOAD_AGAIN);
}

static enum tg_status unpack(void *context, uint8_t *out, size_t capacity, size_t *size,
                             struct tg_error *error)
{
    struct member *member = context;
    zip_int64_t count = zip_fread(member->file, out, capacity);

    if (count < 0)
        return fail_member(member->path, zip_file_strerror(member->file), error);
    if ((uint64_t)count > member->left)
        return fail_member(member->path, "it is larger than the zip says", error);
    member->left -= (uint64_t)count;
    *size = (size_t)count;
    return TG_OK;
}

static enum tg_status read_member(struct tg_feed_files *files, size_t index, const char *path,
                                  const struct tg_csv_table *table, struct tg_error *error)
{
    /*
     * On 32-bit bookworm libzip's time_t is narrower than ours. Our structure is then the larger,
     * and the two agree only on the members before `mtime`, so no other may be used.
     */
    zip_stat_t declared;

    if (zip_stat_index(files->zip, index, 0, &declared) != 0)
        return fail_member(path, zip_strerror(files->zip), error);
    uint64_t packed = declared.comp_size < files->zip_size ? declared.comp_size : files->zip_size;
    enum tg_status status = check_size(path, declared.size, packed, error);

    if (status != TG_OK)
        return status;
    struct member member = { path, zip_fopen_index(files->zip, index, 0), declared.size };
    uint8_t byte;
    size_t size;

    if (!member.file)
        return fail_member(path, zip_strerror(files->zip), error);
    status = declared.size == 0
                 ? unpack(&member, &byte, sizeof byte, &size, error)
                 : tg_csv_read(&(struct tg_csv_source){ path, unpack, &member }, table, error);
    zip_fclose(member.file);
    return status;
}

static enum tg_status read_plain(const char *path, const struct tg_csv_table *table,
                                 struct tg_error *error)
{
    struct stat file;

    if (stat(path, &file) != 0)
        return tg_fail_errno(error, TG_ERR_INPUT, "cannot read %s", path);
    if (S_ISREG(file.st_mode) && file.st_size == 0)
        return TG_OK;
    enum tg_status status = check_size(path, (uint64_t)file.st_size, UINT64_MAX, error);

    return status == TG_OK ? tg_csv_read_file(path, table, error) : status;
}

enum tg_status tg_feed_files_read(struct tg_feed_files *files, const char *name,
                                  const struct tg_csv_table *table, struct tg_error *error)
{
    size_t index = find(files, name, 0);
    char *path;

    if (index == files->count)
        return TG_OK;
    if (find(files, name, index + 1) < files->count) {
        tg_fail(error, TG_ERR_INPUT, "%s has %s twice", files->path, name);
        return tg_error_advise(error, "remove one; letter case does not tell them apart");
    }
    if (asprintf(&path, "%s/%s", files->path, files->names[index]) < 0)
        return tg_fail_memory(error);
    enum tg_status status =
        files->zip ? read_member(files, index, path, table, error) : read_plain(path, table, error);

    free(path);
    return status;
}
