#include "txnlog/tariffs.h"

#include <stdio.h>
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
    tg_database_bind_blob(look, 1, tg_span_of(hash, TG_SHA256_SIZE));
    enum tg_status status = tg_store_run(journal, look, &has, error);

    if (status != TG_OK || has)
        return status;
    /* A commit that failed must be written over first, and resting sees to that. */
    status = tg_journal_rest(journal, error);
    if (status != TG_OK)
        return status;
    tg_database_bind_blob(insert, 1, tg_span_of(hash, TG_SHA256_SIZE));
    tg_database_bind_blob(insert, 2, block);
    status = tg_store_run(journal, insert, NULL, error);
    return status == TG_OK ? tg_journal_rest(journal, error) : status;
}

enum tg_status tg_journal_tariff(struct tg_journal *journal, const uint8_t hash[TG_SHA256_SIZE],
                                 struct tg_content *block, struct tg_error *error)
{
    return tg_store_fetch(journal, TG_SQL_GET_TARIFF, "tariff", hash, block, error);
}
