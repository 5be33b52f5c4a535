/* Reading a CMC or CEPAS purse with no key, and so with no proof. */
#include "core/hex.h"
#include "terminal/scheme/cmc_work.h"

_Static_assert(CMC_LOG_RECORDS <= TG_HISTORY_MAX, "a statement holds the whole log");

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
static enum tg_status read_product(struct tg_link *card, struct tg_product *product,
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

    status = read_product(card, &statement->product, error);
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
