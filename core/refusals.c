#include "core/refusals.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "core/crypto.h"
#include "core/file.h"
#include "core/random.h"

#define MAGIC "tapgate refusals 1\n"

enum {
    DIGEST_SIZE = 24,
    SLOT_SIZE = 64, /* so that no slot straddles two sectors */
};

struct slot {
    uint8_t number[4]; /* counts up from 1; 0 in a free slot */
    uint8_t sw[2];
    uint8_t unused[10];
    uint8_t link[DIGEST_SIZE];
    uint8_t attempt[DIGEST_SIZE];
};

/* The file. It has its full size from the start, so remembering needs no more room on disk. */
struct table {
    char magic[32];
    uint8_t salt[32];
    struct slot slots[TG_REFUSALS_MAX];
};

_Static_assert(sizeof(struct table) == (size_t)SLOT_SIZE * (1 + TG_REFUSALS_MAX), "no padding");

struct open_table {
    const char *path;
    int descriptor;
    struct table table;
};

static bool is_missing(const char *path)
{
    return access(path, F_OK) != 0 && errno == ENOENT;
}

static enum tg_status create_table(const char *path, struct tg_error *error)
{
    struct table table = { .magic = MAGIC };

    tg_random_fill(tg_random_system(), table.salt, sizeof table.salt);
    enum tg_status status =
        tg_file_create(path, tg_span_of(&table, sizeof table), TG_FILE_PRIVATE, error);

    /* Another process may have been quicker. */
    return status == TG_ERR_INPUT && !is_missing(path) ? TG_OK : status;
}

static enum tg_status load_table(struct open_table *file, struct tg_error *error)
{
    struct tg_content content;

    while (flock(file->descriptor, LOCK_EX) != 0)
        if (errno != EINTR)
            return tg_fail_errno(error, TG_ERR_STORAGE, "cannot lock %s", file->path);
    enum tg_status status =
        tg_file_read_open(file->descriptor, file->path, sizeof file->table, &content, error);

    if (status == TG_ERR_STORAGE)
        return status;
    struct tg_reader in = tg_reader_of(tg_span_of(content.data, content.size));

    tg_get_bytes(&in, &file->table, sizeof file->table);
    tg_content_free(&content);
    if (!in.spoiled && memcmp(file->table.magic, MAGIC, sizeof MAGIC) == 0)
        return TG_OK;
    tg_fail(error, TG_ERR_STORAGE, "%s is damaged", file->path);
    return tg_error_advise(error, "make sure that the PINs and keys are right, then remove it");
}

/* Locked until its descriptor is closed. Every failure is TG_ERR_STORAGE. */
static enum tg_status open_table(const char *path, struct open_table *file, struct tg_error *error)
{
    enum tg_status status = is_missing(path) ? create_table(path, error) : TG_OK;

    *file = (struct open_table){ .path = path, .descriptor = -1 };
    if (status == TG_OK)
        status = tg_file_open(path, O_RDWR, &file->descriptor, error);
    if (status == TG_OK)
        status = load_table(file, error);
    if (status == TG_OK)
        return TG_OK;
    if (file->descriptor >= 0)
        close(file->descriptor);
    error->status = TG_ERR_STORAGE;
    tg_error_locate(error, "cannot keep track of refused PINs and keys");
    return TG_ERR_STORAGE;
}

static enum tg_status write_slot(struct open_table *file, size_t index, const struct slot *slot,
                                 struct tg_error *error)
{
    return tg_file_write_at(file->descriptor, file->path,
                            offsetof(struct table, slots) + index * sizeof *slot,
                            tg_span_of(slot, sizeof *slot), error);
}

/* Each part is hashed in turn, so that bytes cannot slide from one into the next. */
static void digest_of(const struct table *table, const struct tg_span *parts, size_t count,
                      uint8_t out[DIGEST_SIZE])
{
    uint8_t digest[TG_SHA256_SIZE];

    memcpy(digest, table->salt, sizeof digest);
    for (size_t i = 0; i < count; i++)
        tg_sha256((struct tg_span[]){ TG_SPAN(digest), parts[i] }, 2, digest);
    memcpy(out, digest, DIGEST_SIZE);
}

static struct slot slot_of(const struct table *table, const struct tg_attempt *attempt)
{
    struct tg_span parts[] = { TG_SPAN(attempt->link->identity), attempt->chip,
                               tg_span_of_text(attempt->what), attempt->secret };
    struct slot slot = { 0 };

    digest_of(table, parts, 1, slot.link);
    digest_of(table, parts, TG_COUNT(parts), slot.attempt);
    return slot;
}

static const struct slot *find(const struct table *table, const struct slot *wanted)
{
    for (size_t i = 0; i < TG_REFUSALS_MAX; i++)
        if (tg_secret_equal(TG_SPAN(table->slots[i].attempt), TG_SPAN(wanted->attempt)))
            return &table->slots[i];
    return NULL;
}

static enum tg_status advise(const struct tg_attempt *attempt, struct tg_error *error)
{
    return tg_error_advise(error,
                           "not retrying; correct the %s, or run `tapgate sam retry` to let the "
                           "same one be tried again",
                           attempt->what);
}

enum tg_status tg_refusals_check(const struct tg_refusals *refusals,
                                 const struct tg_attempt *attempt, struct tg_error *error)
{
    char text[TG_SW_TEXT_SIZE];
    struct open_table file;

    if (!refusals)
        return TG_OK;
    if (open_table(refusals->path, &file, error) != TG_OK)
        return TG_ERR_STORAGE;
    close(file.descriptor);
    struct slot wanted = slot_of(&file.table, attempt);
    const struct slot *found = find(&file.table, &wanted);

    if (!found)
        return TG_OK;
    tg_fail(error, TG_ERR_CREDENTIAL, "%s refused this %s before: %s", attempt->link->name,
            attempt->what, tg_sw_describe((uint16_t)TG_LOAD(found->sw), text));
    return advise(attempt, error);
}

static enum tg_status remember(const char *path, const struct tg_attempt *attempt, uint16_t sw,
                               struct tg_error *error)
{
    struct open_table file;
    uint32_t newest = 0;
    size_t oldest = 0;

    if (open_table(path, &file, error) != TG_OK)
        return TG_ERR_STORAGE;
    struct slot slot = slot_of(&file.table, attempt);

    for (size_t i = 0; i < TG_REFUSALS_MAX; i++) {
        uint32_t number = TG_LOAD(file.table.slots[i].number);

        if (number > newest)
            newest = number;
        if (number < TG_LOAD(file.table.slots[oldest].number))
            oldest = i;
    }
    TG_STORE(slot.number, newest + 1);
    TG_STORE(slot.sw, sw);
    enum tg_status status =
        find(&file.table, &slot) ? TG_OK : write_slot(&file, oldest, &slot, error);

    close(file.descriptor);
    return status;
}

enum tg_status tg_refusals_add(const struct tg_refusals *refusals, const struct tg_attempt *attempt,
                               uint16_t sw, struct tg_error *error)
{
    char text[TG_SW_TEXT_SIZE];
    struct tg_error trouble;

    tg_fail(error, TG_ERR_CREDENTIAL, "%s refused its %s: %s", attempt->link->name, attempt->what,
            tg_sw_describe(sw, text));
    if (!refusals)
        return tg_error_advise(error, "not retrying; correct the %s first", attempt->what);
    if (remember(refusals->path, attempt, sw, &trouble) != TG_OK)
        return tg_error_advise(error, "correct the %s first, or the next run costs another try: %s",
                               attempt->what, trouble.message);
    return advise(attempt, error);
}

enum tg_status tg_refusals_forget(const struct tg_refusals *refusals, const struct tg_link *link,
                                  size_t *count, struct tg_error *error)
{
    enum tg_status status = TG_OK;
    uint8_t digest[DIGEST_SIZE];
    struct open_table file;

    *count = 0;
    if (!refusals || is_missing(refusals->path))
        return TG_OK;
    if (open_table(refusals->path, &file, error) != TG_OK)
        return TG_ERR_STORAGE;
    digest_of(&file.table, &TG_SPAN(link->identity), 1, digest);
    for (size_t i = 0; i < TG_REFUSALS_MAX && status == TG_OK; i++) {
        if (!tg_span_equal(TG_SPAN(file.table.slots[i].link), TG_SPAN(digest)))
            continue;
        status = write_slot(&file, i, &(struct slot){ 0 }, error);
        *count += status == TG_OK;
    }
    close(file.descriptor);
    return status;
}
