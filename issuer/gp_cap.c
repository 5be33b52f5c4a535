#include "issuer/gp_cap.h"

#include <string.h>
#include <strings.h>

#include <zip.h>

#include "core/file.h"

#define HEADER_MAGIC 0xDECAFFED

enum {
    ZIP_MAGIC = 'P' << 8 | 'K',
    TAG_HEADER = 1,
    TAG_APPLET = 3,
    VERSIONS_AND_FLAGS_SIZE = 5,
};

/* In the order of loading that the Java Card virtual machine specification gives. */
static const struct component {
    const char *name;
    uint8_t tag;
    bool optional;
} components[] = {
    { "Header.cap", TAG_HEADER, false }, { "Directory.cap", 2, false },
    { "Import.cap", 4, false },          { "Applet.cap", TAG_APPLET, true },
    { "Class.cap", 6, false },           { "Method.cap", 7, false },
    { "StaticField.cap", 8, false },     { "Export.cap", 10, true },
    { "ConstantPool.cap", 5, false },    { "RefLocation.cap", 9, false },
};

static enum tg_status too_large(struct tg_error *error)
{
    return tg_fail(error, TG_ERR_INPUT, "its code is over %d bytes", GP_CODE_MAX);
}

/* Returns how many members have that name, in any folder. */
static size_t locate(zip_t *zip, const char *name, zip_uint64_t *index)
{
    zip_int64_t members = zip_get_num_entries(zip, 0);
    size_t count = 0;

    for (zip_int64_t i = 0; i < members; i++) {
        const char *path = zip_get_name(zip, (zip_uint64_t)i, ZIP_FL_ENC_RAW);
        const char *slash = path ? strrchr(path, '/') : NULL;

        if (path && strcasecmp(slash ? slash + 1 : path, name) == 0) {
            *index = (zip_uint64_t)i;
            count++;
        }
    }
    return count;
}

static enum tg_status add_component(zip_t *zip, const struct component *component,
                                    struct tg_writer *code, struct tg_error *error)
{
    uint8_t piece[512];
    zip_uint64_t index = 0;
    zip_int64_t size = -1;
    size_t start = code->size;
    size_t count = locate(zip, component->name, &index);

    if (count == 0 && component->optional)
        return TG_OK;
    if (count != 1)
        return tg_fail(error, TG_ERR_INPUT, "it is not a CAP file of one package: it has %s %s",
                       count == 0 ? "no" : "more than one", component->name);
    zip_file_t *member = zip_fopen_index(zip, index, 0);

    while (member && !code->spoiled && (size = zip_fread(member, piece, sizeof piece)) > 0)
        tg_put_bytes(code, piece, (size_t)size);
    if (member)
        zip_fclose(member);
    if (code->spoiled)
        return too_large(error);
    struct tg_reader in = tg_reader_of(tg_written(code));

    tg_get_span(&in, start);
    uint8_t tag = tg_get_u8(&in);

    tg_get_span(&in, tg_get_u16(&in));
    if (size < 0 || tag != component->tag || !tg_reader_done(&in))
        return tg_fail(error, TG_ERR_INPUT, "its %s is damaged", component->name);
    return TG_OK;
}

static enum tg_status unzip(struct tg_span file, struct tg_writer *code, struct tg_error *error)
{
    zip_source_t *source = zip_source_buffer_create(file.data, file.size, 0, NULL);
    zip_t *zip = source ? zip_open_from_source(source, ZIP_RDONLY, NULL) : NULL;
    enum tg_status status = TG_OK;

    if (!zip) {
        zip_source_free(source);
        return tg_fail(error, TG_ERR_INPUT, "it is a damaged zip archive");
    }
    for (size_t i = 0; status == TG_OK && i < TG_COUNT(components); i++)
        status = add_component(zip, &components[i], code, error);
    zip_discard(zip);
    return status;
}

static void read_header(struct tg_reader in, struct gp_cap *cap)
{
    if (tg_get_u32(&in) != HEADER_MAGIC)
        return;
    tg_get_span(&in, VERSIONS_AND_FLAGS_SIZE);
    gp_aid_set(&cap->package, gp_get_lv(&in));
}

static enum tg_status read_aids(struct gp_cap *cap, bool needs_header, struct tg_error *error)
{
    struct tg_reader in = tg_reader_of(tg_span_of(cap->code, cap->size));

    do {
        uint8_t tag = tg_get_u8(&in);
        struct tg_reader body = tg_reader_of(tg_get_span(&in, tg_get_u16(&in)));

        if (cap->package.size == 0 && tag == TAG_HEADER) {
            read_header(body, cap);
        } else if (cap->package.size > 0 && tag == TAG_APPLET) {
            cap->applet_count = tg_get_u8(&body);
            in.spoiled |= !gp_aid_set(&cap->applet, gp_get_lv(&body));
        }
    } while (cap->package.size > 0 && in.rest.size > 0 && !in.spoiled);
    if (cap->package.size == 0)
        return needs_header ? tg_fail(error, TG_ERR_INPUT, "its Header.cap is damaged") : TG_OK;
    return in.spoiled ? tg_fail(error, TG_ERR_INPUT, "a component is damaged or cut short") : TG_OK;
}

enum tg_status gp_cap_read(const char *path, struct gp_cap *cap, struct tg_error *error)
{
    struct tg_writer code = TG_WRITER(cap->code);
    struct tg_content content;
    enum tg_status status = tg_file_read(path, GP_CAP_FILE_MAX, &content, error);

    if (status != TG_OK)
        return status;
    struct tg_span file = tg_span_of(content.data, content.size);
    struct tg_reader in = tg_reader_of(file);
    bool zipped = tg_get_u16(&in) == ZIP_MAGIC;

    memset(cap, 0, sizeof *cap);
    if (zipped)
        status = unzip(file, &code, error);
    else if (file.size == 0)
        status = tg_fail(error, TG_ERR_INPUT, "it is empty");
    else if (file.size > GP_CODE_MAX)
        status = too_large(error);
    else
        tg_put_span(&code, file);
    tg_content_free(&content);
    cap->size = code.size;
    if (status == TG_OK)
        status = read_aids(cap, zipped, error);
    return status == TG_OK ? TG_OK : tg_error_locate(error, "%s", path);
}
