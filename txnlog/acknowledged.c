#include "txnlog/acknowledged.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "core/file.h"
#include "core/hex.h"
#include "txnlog/store.h"

enum {
    MAGIC = 0x5447414B, /* "TGAK" */
    FORMAT = 1,
    FILE_SIZE_MAX = 4096,
    FILE_MODE = 0644, /* it holds no secret, and its reader may be another user */
    NAME_SIZE = PATH_MAX + sizeof ".ack",
};

static const char *name_of(const struct tg_journal *journal, char name[NAME_SIZE])
{
    snprintf(name, NAME_SIZE, "%s.ack", sqlite3_db_filename(journal->db, "main"));
    return name;
}

enum tg_status tg_acknowledged_write(struct tg_journal *journal,
                                     const struct tg_acknowledged *position, struct tg_error *error)
{
    uint8_t bytes[FILE_SIZE_MAX];
    struct tg_writer out = TG_WRITER(bytes);
    char name[NAME_SIZE];

    tg_put_u32(&out, MAGIC);
    tg_put_u16(&out, FORMAT);
    tg_put_span(&out, TG_SPAN(position->epoch));
    tg_put_i64(&out, position->id);
    tg_put_span(&out, TG_SPAN(position->hash));
    return tg_file_replace(name_of(journal, name), tg_written(&out), FILE_MODE, error);
}

static enum tg_status parse(struct tg_span bytes, const char *name,
                            struct tg_acknowledged *position, struct tg_error *error)
{
    struct tg_reader in = tg_reader_of(bytes);
    bool ours = tg_get_u32(&in) == MAGIC;
    uint16_t format = tg_get_u16(&in);

    tg_get_bytes(&in, position->epoch, sizeof position->epoch);
    position->id = tg_get_i64(&in);
    tg_get_bytes(&in, position->hash, sizeof position->hash);
    if (ours && format > FORMAT)
        return tg_fail(error, TG_ERR_STORAGE, "%s has format %u, newer than this tapgate's %d",
                       name, format, FORMAT);
    if (!ours || format != FORMAT || !tg_reader_done(&in))
        return tg_fail(error, TG_ERR_STORAGE, "%s is damaged", name);
    return TG_OK;
}

static enum tg_status match(struct tg_journal *journal, const char *name,
                            const struct tg_acknowledged *position, struct tg_error *error)
{
    char hash[TG_HEX_SIZE(TG_SHA256_SIZE)], sql[256];
    struct tg_mark epoch;
    int64_t found = 1;
    enum tg_status status = tg_store_mark(journal, "epoch", &epoch, error);

    if (status != TG_OK)
        return status;
    if (!tg_span_equal(TG_SPAN(epoch.hash), TG_SPAN(position->epoch)))
        return tg_fail(error, TG_ERR_CHECK, "%s is about another journal", name);
    snprintf(sql, sizeof sql, "SELECT 1 FROM records WHERE id = %" PRId64 " AND hash = x'%s'",
             position->id, tg_hex_format(TG_SPAN(position->hash), hash, sizeof hash));
    if (position->id != 0)
        status = tg_store_ask(journal, sql, &found, error);
    if (status == TG_OK && !found)
        return tg_fail(error, TG_ERR_CHECK,
                       "%s acknowledges a record %" PRId64 " that is not in the journal", name,
                       position->id);
    return status;
}

enum tg_status tg_acknowledged_read(struct tg_journal *journal, int64_t *id, struct tg_error *error)
{
    struct tg_acknowledged position = { 0 };
    struct tg_content content;
    char name[NAME_SIZE];

    *id = 0;
    if (access(name_of(journal, name), F_OK) != 0 && errno == ENOENT)
        return TG_OK;
    enum tg_status status = tg_file_read(name, FILE_SIZE_MAX, &content, error);

    if (status != TG_OK)
        status = error->status = TG_ERR_STORAGE;
    if (status == TG_OK)
        status = parse(tg_span_of(content.data, content.size), name, &position, error);
    tg_content_free(&content);
    if (status == TG_OK)
        status = match(journal, name, &position, error);
    if (status != TG_OK)
        return tg_error_advise(error, "nothing is pruned until `tapgate-fleet push` rewrites it");
    *id = position.id;
    return TG_OK;
}
