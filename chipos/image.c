/*
 * The file, with numbers big-endian:
 *
 *   magic 8 | version 2 | kind 32, padded with zeros | layout 2 | protocol 1 (T=0 or T=1)
 *   | memory size 4 | memory | SHA-256 of all before it
 *
 * Every version starts with the first two fields and ends with the digest, so that a newer image
 * can be told from a damaged one.
 */
#include "chipos/image.h"

#include <stdlib.h>
#include <string.h>

#include "core/crypto.h"
#include "core/file.h"

#define MAGIC "TAPGCHIP"

enum {
    MAGIC_SIZE = sizeof MAGIC - 1,
    VERSION = 1,
    KIND_SIZE = 32,
    OVERHEAD = MAGIC_SIZE + 2 + KIND_SIZE + 2 + 1 + 4 + TG_SHA256_SIZE,
};

struct image {
    struct tg_chip_store store;
    struct tg_held_file file;
    struct tg_content content; /* as the file has it */
    const struct tg_chip_kind *kind;
    enum tg_protocol protocol;
};

static struct tg_span bytes_of(const struct tg_content *content)
{
    return tg_span_of(content->data, content->size);
}

static enum tg_status encode(const struct tg_chip_kind *kind, enum tg_protocol protocol,
                             struct tg_span memory, struct tg_content *content,
                             struct tg_error *error)
{
    size_t size = OVERHEAD + memory.size;
    struct tg_writer out = tg_writer_of(calloc(1, size + 1), size);
    size_t name_size = strnlen(kind->name, KIND_SIZE);
    uint8_t digest[TG_SHA256_SIZE];

    *content = (struct tg_content){ out.data, size };
    if (!out.data)
        return tg_fail_memory(error);
    tg_put_bytes(&out, MAGIC, MAGIC_SIZE);
    tg_put_u16(&out, VERSION);
    tg_put_bytes(&out, kind->name, name_size);
    tg_put_fill(&out, 0, KIND_SIZE - name_size);
    tg_put_u16(&out, kind->layout);
    tg_put_u8(&out, protocol == TG_PROTOCOL_T0 ? 0 : 1);
    tg_put_u32(&out, (uint32_t)memory.size);
    tg_put_span(&out, memory);
    tg_sha256((struct tg_span[]){ tg_written(&out) }, 1, digest);
    tg_put_bytes(&out, digest, sizeof digest);
    return TG_OK;
}

enum tg_status tg_image_create(const char *path, const struct tg_chip_kind *kind,
                               enum tg_protocol protocol, struct tg_random random,
                               struct tg_error *error)
{
    struct tg_chip *chip = tg_chip_new(kind, protocol, random, NULL);
    struct tg_content content;

    if (!chip)
        return tg_fail_memory(error);
    enum tg_status status = encode(kind, protocol, tg_chip_memory(chip), &content, error);

    if (status == TG_OK)
        status = tg_file_create(path, bytes_of(&content), TG_FILE_PRIVATE, error);
    tg_content_free(&content);
    tg_link_close(tg_chip_link(chip));
    return status;
}

static enum tg_status save(struct tg_chip_store *store, struct tg_span memory,
                           struct tg_error *error)
{
    struct image *image = (struct image *)store;
    struct tg_content next;
    enum tg_status status = encode(image->kind, image->protocol, memory, &next, error);

    if (status == TG_OK)
        status = tg_held_file_replace(&image->file, bytes_of(&image->content), bytes_of(&next),
                                      TG_FILE_PRIVATE, error);
    tg_content_free(status == TG_OK ? &image->content : &next);
    if (status == TG_OK)
        image->content = next;
    return status;
}

static void close_image(struct tg_chip_store *store)
{
    struct image *image = (struct image *)store;

    tg_held_file_release(&image->file);
    tg_content_free(&image->content);
    free(image);
}

static enum tg_status damaged(const char *path, const char *why, struct tg_error *error)
{
    tg_fail(error, TG_ERR_STORAGE, "%s is damaged or is no chip image: %s", path, why);
    tg_error_advise(error, "it is left as it is; check the name, or restore it from a copy");
    return TG_ERR_STORAGE;
}

static enum tg_status foreign(struct tg_error *error)
{
    tg_error_advise(error, "it is left as it is; use the version of tapgate that made it");
    return TG_ERR_STORAGE;
}

/* Leaves `in` over what lies between the magic and the digest. */
static enum tg_status unseal(struct tg_span bytes, const char *path, struct tg_reader *in,
                             struct tg_error *error)
{
    uint8_t digest[TG_SHA256_SIZE];

    if (bytes.size == 0)
        return damaged(path, "it is empty", error);
    if (memcmp(bytes.data, MAGIC, bytes.size < MAGIC_SIZE ? bytes.size : MAGIC_SIZE) != 0)
        return damaged(path, "it does not start as one does", error);
    if (bytes.size < OVERHEAD)
        return damaged(path, "it is cut short", error);
    struct tg_reader whole = tg_reader_of(bytes);
    struct tg_span sealed = tg_get_span(&whole, bytes.size - sizeof digest);

    tg_sha256(&sealed, 1, digest);
    if (!tg_span_equal(TG_SPAN(digest), tg_get_rest(&whole)))
        return damaged(path, "its checksum is wrong, so it was altered or cut short", error);
    *in = tg_reader_of(sealed);
    tg_get_span(in, MAGIC_SIZE);
    return TG_OK;
}

static enum tg_status decode(struct image *image, const char *path,
                             const struct tg_chip_kind *(*find_kind)(const char *),
                             struct tg_span *memory, struct tg_error *error)
{
    char name[KIND_SIZE + 1] = "";
    struct tg_reader in;

    if (unseal(bytes_of(&image->content), path, &in, error) != TG_OK)
        return TG_ERR_STORAGE;
    unsigned version = tg_get_u16(&in);

    tg_get_bytes(&in, name, KIND_SIZE);
    unsigned layout = tg_get_u16(&in);
    uint8_t protocol = tg_get_u8(&in);

    *memory = tg_get_span(&in, tg_get_u32(&in));
    if (version != VERSION) {
        tg_fail(error, TG_ERR_STORAGE, "%s has image format %u, and this tapgate reads only %d",
                path, version, VERSION);
        return foreign(error);
    }
    if (!tg_reader_done(&in) || protocol > 1 ||
        name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789-")])
        return damaged(path, "its header is malformed", error);
    image->protocol = protocol == 0 ? TG_PROTOCOL_T0 : TG_PROTOCOL_T1;
    image->kind = find_kind(name);
    if (!image->kind) {
        tg_fail(error, TG_ERR_STORAGE, "%s holds a chip of the unknown kind %s", path, name);
        return foreign(error);
    }
    if (layout != image->kind->layout || memory->size != image->kind->memory_size) {
        tg_fail(error, TG_ERR_STORAGE,
                "%s holds a %s of layout %u and %zu bytes, not of layout %u and %zu bytes", path,
                name, layout, memory->size, image->kind->layout, image->kind->memory_size);
        return foreign(error);
    }
    return TG_OK;
}

static enum tg_status load(struct image *image, const char *path, struct tg_error *error)
{
    enum tg_status status = tg_file_hold(path, &image->file, error);

    if (status != TG_OK)
        return status;
    status =
        tg_file_read_open(image->file.descriptor, path, TG_IMAGE_SIZE_MAX, &image->content, error);
    return status == TG_ERR_INPUT ? damaged(path, "it is too large", error) : status;
}

enum tg_status tg_image_open(const char *path,
                             const struct tg_chip_kind *(*find_kind)(const char *),
                             struct tg_random random, struct tg_link **link, struct tg_error *error)
{
    struct image *image = calloc(1, sizeof *image);
    struct tg_span memory = TG_NO_BYTES;

    *link = NULL;
    if (!image)
        return tg_fail_memory(error);
    image->store = (struct tg_chip_store){ .save = save, .close = close_image };
    enum tg_status status = load(image, path, error);

    if (status == TG_OK)
        status = decode(image, path, find_kind, &memory, error);
    struct tg_chip *chip =
        status == TG_OK ? tg_chip_new(image->kind, image->protocol, random, memory.data) : NULL;

    if (!chip) {
        close_image(&image->store);
        return status == TG_OK ? tg_fail_memory(error) : status;
    }
    *link = tg_chip_link(chip);
    tg_link_init(*link, (*link)->ops, (*link)->protocol, "emu:%s", path);
    tg_link_identify(*link, image->file.path);
    tg_chip_keep_in(chip, &image->store);
    return TG_OK;
}
