#include "fleet/parcel.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <zip.h>

#define LANDMARK "agency.txt"

enum {
    TABLES_SIZE_MAX = 512 << 20
};

void fleet_digest_add(struct fleet_digest *digest, struct tg_span part)
{
    const struct fleet_digest before = *digest;
    const struct tg_span parts[] = { TG_SPAN(before.bytes), part };

    tg_sha256(parts, TG_COUNT(parts), digest->bytes);
}

struct tg_span fleet_next_part(struct tg_reader *in)
{
    return tg_get_span(in, MIN(in->rest.size, (size_t)FLEET_PART_SIZE));
}

/* The timetable is most of a feed, and no validator opens it. */
static int bears_on_fares(const struct dirent *entry)
{
    static const char *const timetable[] = { "stop_times.txt", "trips.txt", "shapes.txt" };
    const char *name = entry->d_name, *suffix = strrchr(name, '.');

    for (size_t i = 0; i < TG_COUNT(timetable); i++)
        if (strcasecmp(name, timetable[i]) == 0)
            return false;
    return name[0] != '.' && suffix && strcasecmp(suffix, ".txt") == 0;
}

static enum tg_status add_table(zip_t *zip, const char *folder, const char *name, off_t *room,
                                struct tg_error *error)
{
    char path[PATH_MAX];
    struct stat file;

    snprintf(path, sizeof path, "%s/%s", folder, name);
    if (stat(path, &file) != 0)
        return tg_fail_errno(error, TG_ERR_INPUT, "cannot read %s", path);
    if (!S_ISREG(file.st_mode))
        return TG_OK;
    *room -= file.st_size;
    if (*room < 0)
        return tg_fail(error, TG_ERR_INPUT, "the tables of %s are over the limit of %d MB", folder,
                       TABLES_SIZE_MAX >> 20);
    zip_source_t *source = zip_source_file(zip, path, 0, 0);

    if (source && zip_file_add(zip, name, source, 0) >= 0)
        return TG_OK;
    zip_source_free(source);
    return tg_fail(error, TG_ERR_INPUT, "cannot pack %s: %s", path, zip_strerror(zip));
}

static enum tg_status add_tables(zip_t *zip, const char *folder, struct tg_error *error)
{
    struct dirent **names = NULL;
    int count = scandir(folder, &names, bears_on_fares, alphasort);
    off_t room = TABLES_SIZE_MAX;
    enum tg_status status = TG_OK;

    if (count < 0)
        return tg_fail_errno(error, TG_ERR_INPUT, "cannot read %s", folder);
    for (int i = 0; i < count; i++) {
        if (status == TG_OK)
            status = add_table(zip, folder, names[i]->d_name, &room, error);
        free(names[i]);
    }
    free(names);
    return status;
}

static enum tg_status check_landmark(zip_t *zip, const char *path, struct tg_error *error)
{
    if (zip_name_locate(zip, LANDMARK, ZIP_FL_NOCASE | ZIP_FL_NODIR) >= 0)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "%s is not a GTFS feed: it has no " LANDMARK, path);
    return tg_error_advise(error, "name the feed's zip, or the folder that holds its files");
}

static enum tg_status take_bytes(zip_source_t *source, const char *folder,
                                 struct tg_content *content, struct tg_error *error)
{
    zip_stat_t facts;

    if (zip_source_stat(source, &facts) != 0 || zip_source_open(source) != 0)
        return tg_fail_memory(error);
    if (facts.size > FLEET_FEED_MAX)
        return tg_fail(error, TG_ERR_INPUT, "%s is over the limit of %d MB when zipped", folder,
                       FLEET_FEED_MAX >> 20);
    content->data = calloc((size_t)facts.size + 1, 1);
    if (!content->data ||
        zip_source_read(source, content->data, facts.size) != (zip_int64_t)facts.size)
        return tg_fail_memory(error);
    content->size = (size_t)facts.size;
    return TG_OK;
}

static enum tg_status pack_folder(const char *folder, struct tg_content *content,
                                  struct tg_error *error)
{
    zip_source_t *memory = zip_source_buffer_create(NULL, 0, 0, NULL);
    zip_t *zip = memory ? zip_open_from_source(memory, ZIP_TRUNCATE, NULL) : NULL;

    if (!zip) {
        zip_source_free(memory);
        return tg_fail_memory(error);
    }
    zip_source_keep(memory);
    enum tg_status status = add_tables(zip, folder, error);

    if (status == TG_OK)
        status = check_landmark(zip, folder, error);
    if (status == TG_OK && zip_close(zip) != 0)
        status = tg_fail(error, TG_ERR_INPUT, "cannot pack %s: %s", folder, zip_strerror(zip));
    if (status == TG_OK)
        status = take_bytes(memory, folder, content, error);
    else
        zip_discard(zip);
    zip_source_free(memory);
    return status;
}

static enum tg_status read_zip(const char *path, struct tg_content *content, struct tg_error *error)
{
    if (tg_file_read(path, FLEET_FEED_MAX, content, error) != TG_OK)
        return error->status;
    zip_source_t *memory = zip_source_buffer_create(content->data, content->size, 0, NULL);
    zip_t *zip = memory ? zip_open_from_source(memory, ZIP_RDONLY, NULL) : NULL;

    if (!zip) {
        zip_source_free(memory);
        tg_fail(error, TG_ERR_INPUT, "%s is not a zip, or is damaged or cut short", path);
        return tg_error_advise(error, "a feed is a whole zip, or the folder that holds " LANDMARK);
    }
    enum tg_status status = check_landmark(zip, path, error);

    zip_discard(zip);
    return status;
}

enum tg_status fleet_feed_pack(const char *path, struct tg_content *zip, struct tg_error *error)
{
    struct stat file;
    bool is_folder = stat(path, &file) == 0 && S_ISDIR(file.st_mode);

    *zip = (struct tg_content){ 0 };
    enum tg_status status = is_folder ? pack_folder(path, zip, error) : read_zip(path, zip, error);

    if (status != TG_OK)
        tg_content_free(zip);
    return status;
}
