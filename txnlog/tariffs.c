#include "txnlog/tariffs.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/hex.h"
#include "txnlog/store.h"

bool tg_rule_set_tariff(const char *text, uint8_t hash[TG_SHA256_SIZE])
{
    char digits[TG_HEX_SIZE(TG_SHA256_SIZE)];
    struct tg_writer out = tg_writer_of(hash, TG_SHA256_SIZE);

    if (strncmp(text, TG_TARIFF_LINE, strlen(TG_TARIFF_LINE)) != 0)
        return false;
    snprintf(digits, sizeof digits, "%s", text + strlen(TG_TARIFF_LINE));
    return tg_hex_parse(digits, &out) && out.size == TG_SHA256_SIZE;
}

enum tg_status tg_journal_keep_tariff(struct tg_journal *journal,
                                      const uint8_t hash[TG_SHA256_SIZE], struct tg_span block,
                                      struct tg_error *error)
{
    sqlite3_stmt *insert = journal->kept[TG_SQL_ADD_TARIFF];
    sqlite3_stmt *look = journal->kept[TG_SQL_HAS_TARIFF];
    int64_t has = 0;

    memcpy(journal->tariff, hash, sizeof journal->tariff);
    tg_store_bind_blob(look, 1, tg_span_of(hash, TG_SHA256_SIZE));
    enum tg_status status = tg_store_run(journal, look, &has, error);

    if (status != TG_OK || has)
        return status;
    /* A commit that failed must be written over first, and resting sees to that. */
    status = tg_journal_rest(journal, error);
    if (status != TG_OK)
        return status;
    tg_store_bind_blob(insert, 1, tg_span_of(hash, TG_SHA256_SIZE));
    tg_store_bind_blob(insert, 2, block);
    status = tg_store_run(journal, insert, NULL, error);
    return status == TG_OK ? tg_journal_rest(journal, error) : status;
}

static enum tg_status bad_tariff(const uint8_t hash[TG_SHA256_SIZE], const char *what,
                                 struct tg_error *error)
{
    char name[TG_HEX_SIZE(8)];

    return tg_fail(error, TG_ERR_CHECK, "the tariff %s is %s",
                   tg_hex_format(tg_span_of(hash, TG_SHA256_SIZE), name, sizeof name), what);
}

static enum tg_status copy_block(struct tg_span stored, const uint8_t hash[TG_SHA256_SIZE],
                                 struct tg_content *block, struct tg_error *error)
{
    uint8_t actual[TG_SHA256_SIZE];

    tg_sha256(&stored, 1, actual);
    if (stored.size == 0 || memcmp(actual, hash, sizeof actual) != 0)
        return bad_tariff(hash, "altered", error);
    block->data = calloc(1, stored.size + 1);
    if (!block->data)
        return tg_fail_memory(error);
    memcpy(block->data, stored.data, stored.size);
    block->size = stored.size;
    return TG_OK;
}

enum tg_status tg_journal_tariff(struct tg_journal *journal, const uint8_t hash[TG_SHA256_SIZE],
                                 struct tg_content *block, struct tg_error *error)
{
    sqlite3_stmt *row = journal->kept[TG_SQL_GET_TARIFF];
    enum tg_status status;

    *block = (struct tg_content){ 0 };
    tg_store_bind_blob(row, 1, tg_span_of(hash, TG_SHA256_SIZE));
    int code = sqlite3_step(row);

    if (code == SQLITE_ROW)
        status = copy_block(tg_store_bytes(row, 0), hash, block, error);
    else if (code == SQLITE_DONE)
        status = bad_tariff(hash, "missing", error);
    else
        status = tg_store_fail(journal, error);
    sqlite3_reset(row);
    return status;
}
