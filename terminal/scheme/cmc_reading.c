#include "terminal/scheme/cmc_reading.h"

#include "core/calendar.h"
#include "core/hex.h"
#include "terminal/driver.h"

/* Some cards give 16 at a time, but others only 15. */
#define RECORDS_PER_READ 15

_Static_assert(CMC_LOG_RECORDS <= TG_HISTORY_MAX, "a statement holds the whole log");

enum tg_status cmc_select(struct tg_link *card, struct tg_error *error)
{
    uint8_t id[2];
    struct tg_answer answer;

    TG_STORE(id, CMC_DIRECTORY);
    struct tg_command select = tg_command_of(&cmc_card_dictionary, TG_ISO_SELECT, TG_SELECT_BY_ID,
                                             0, TG_SPAN(id), TG_LE_NONE);

    return tg_link_call(card, &select, &answer, error);
}

enum tg_status cmc_read_purse(struct tg_link *card, struct cmc_purse *purse, struct tg_error *error)
{
    struct tg_command read = tg_command_of(&cmc_card_dictionary, CMC_CARD_READ_PURSE, CMC_PURSE, 0,
                                           TG_NO_BYTES, TG_LE_ALL);
    struct tg_answer answer;
    enum tg_status status = tg_link_call(card, &read, &answer, error);

    /* NETS cards want an Lc of 00 as well as Le, which is not ISO 7816-4. */
    if (status == TG_ERR_REFUSED && answer.sw == TG_SW_WRONG_LENGTH) {
        read.bytes[read.size++] = 0;
        status = tg_link_call(card, &read, &answer, error);
    }
    if (status != TG_OK)
        return status;
    struct tg_reader in = tg_reader_of(tg_answer_data(&answer));

    cmc_get_purse(&in, purse);
    if (in.spoiled)
        return tg_fail(error, TG_ERR_ANSWER, "%s has a malformed purse record", card->name);
    return TG_OK;
}

enum tg_status cmc_read_log(struct tg_link *card, const struct cmc_purse *purse,
                            struct cmc_log *log, struct tg_error *error)
{
    size_t total = purse->log_count < CMC_LOG_RECORDS ? purse->log_count : CMC_LOG_RECORDS;

    for (log->count = 0; log->count < total;) {
        uint8_t first[1] = { (uint8_t)log->count };
        size_t wanted =
            total - log->count < RECORDS_PER_READ ? total - log->count : RECORDS_PER_READ;
        struct tg_command read = tg_command_of(&cmc_card_dictionary, CMC_CARD_READ_PURSE, CMC_PURSE,
                                               0, TG_SPAN(first), wanted * CMC_RECORD_SIZE);
        struct tg_answer answer;
        enum tg_status status = tg_link_call(card, &read, &answer, error);
        struct tg_reader in = tg_reader_of(tg_answer_data(&answer));

        if (status != TG_OK)
            return status;
        if (answer.size == 0 || answer.size % CMC_RECORD_SIZE != 0)
            return tg_fail(error, TG_ERR_ANSWER, "%s has a malformed log", card->name);
        while (in.rest.size > 0 && log->count < total)
            log->records[log->count++] = cmc_get_record(&in);
    }
    return TG_OK;
}

int64_t cmc_record_money(const struct cmc_record *record)
{
    return record->header.type == CMC_TYPE_MODIFY ? 0 : record->header.amount;
}

enum tg_status cmc_read_product(struct tg_link *card, uint8_t offset, uint8_t size,
                                uint8_t *content, struct tg_error *error)
{
    struct tg_command read =
        tg_command_of(&cmc_card_dictionary, TG_ISO_READ_BINARY, TG_BINARY_BY_SFI | CMC_PRODUCT_SFI,
                      offset, TG_NO_BYTES, size);

    return tg_link_fetch(card, &read, content, size, error);
}

enum tg_status cmc_read_fingerprint(struct tg_link *card, uint8_t offset, uint8_t size,
                                    uint8_t fingerprint[CMC_FINGERPRINT_SIZE],
                                    struct tg_error *error)
{
    uint8_t content[UINT8_MAX];
    enum tg_status status = cmc_read_product(card, offset, size, content, error);

    tg_fingerprint(tg_span_of(content, size), fingerprint, CMC_FINGERPRINT_SIZE);
    return status;
}

int64_t cmc_expiry_day(const struct cmc_purse *purse)
{
    return CMC_EPOCH / TG_DAY + purse->expiry;
}

int64_t cmc_autoload_of(const struct cmc_purse *purse)
{
    return (purse->status & CMC_PURSE_AUTOLOAD) && purse->autoload > 0 ? purse->autoload : 0;
}

static const char *type_name(uint8_t type)
{
    static const struct {
        uint8_t type;
        const char *name;
    } names[] = {
        { CMC_TYPE_DISABLE, "purse disabled" }, { CMC_TYPE_RAIL, "rail fare" },
        { CMC_TYPE_BUS, "bus fare" },           { CMC_TYPE_TOP_UP, "top-up" },
        { CMC_TYPE_REFUND, "refund" },          { CMC_TYPE_PAYMENT, "payment" },
        { CMC_TYPE_MODIFY, "purse modified" },  { CMC_TYPE_CASH_BACK, "cash back" },
    };

    for (size_t i = 0; i < TG_COUNT(names); i++)
        if (names[i].type == type)
            return names[i].name;
    return "other";
}

/* Other issuers' cards have no such file. */
static enum tg_status read_fare_product(struct tg_link *card, struct tg_product *product,
                                        struct tg_error *error)
{
    uint8_t bytes[TG_PRODUCT_SIZE];
    struct tg_reader in = tg_reader_of(TG_SPAN(bytes));
    enum tg_status status = cmc_read_product(card, TG_PRODUCT_OFFSET, sizeof bytes, bytes, error);

    if (status == TG_OK)
        *product = tg_get_product(&in);
    return tg_optional(status);
}

enum tg_status cmc_read_statement(struct tg_link *card, const void *profile,
                                  struct tg_statement *statement, struct tg_error *error)
{
    struct cmc_purse purse = { 0 };
    struct cmc_log log;
    enum tg_status status = cmc_select(card, error);

    (void)profile;
    if (status == TG_OK || status == TG_ERR_REFUSED)
        status = cmc_read_purse(card, &purse, error);
    if (status != TG_OK)
        return status;
    /* A card that keeps part of its log to itself has a balance all the same. */
    status = cmc_read_log(card, &purse, &log, error);
    if (status != TG_OK && status != TG_ERR_REFUSED)
        return status;

    status = read_fare_product(card, &statement->product, error);
    if (status != TG_OK)
        return status;
    tg_hex_format(TG_SPAN(purse.can), statement->card, sizeof statement->card);
    statement->balance = purse.balance;
    statement->expiry.wall = cmc_expiry_day(&purse) * TG_DAY;
    statement->blocked = !(purse.status & CMC_PURSE_ENABLED);
    statement->autoload = cmc_autoload_of(&purse);
    for (size_t i = 0; i < log.count; i++) {
        const struct cmc_record *record = &log.records[i];

        statement->history[statement->history_count++] = (struct tg_history_line){
            .time.wall = CMC_EPOCH + record->header.seconds,
            .amount = cmc_record_money(record),
            .what = type_name(record->header.type),
        };
    }
    return TG_OK;
}
