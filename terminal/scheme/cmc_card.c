/* What a CMC or CEPAS card tells without a key: its purse record, its log and its product file. */
#include "terminal/scheme/cmc_work.h"

/* Some cards give 16 at a time, but others only 15. */
#define RECORDS_PER_READ 15

enum tg_status cmc_select(struct tg_link *card, struct tg_error *error)
{
    uint8_t id[2];
    struct tg_answer answer;

    TG_STORE(id, CMC_DIRECTORY);
    struct tg_command select = tg_command_of(&cmc_card_dictionary, TG_ISO_SELECT, TG_SELECT_BY_ID,
                                             0, TG_SPAN(id), TG_LE_NONE);

    return tg_link_call(card, &select, &answer, error);
}

struct tg_command cmc_get_challenge(void)
{
    return tg_command_of(NULL, TG_ISO_GET_CHALLENGE, 0, 0, TG_NO_BYTES, CMC_RANDOM_SIZE);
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

enum tg_reason cmc_need_log(struct tg_tap *tap)
{
    struct cmc_work *work = tap->work;
    enum tg_status status = TG_OK;

    if (!work->has_log)
        status = cmc_read_log(tap->ports->card, &work->purse, &work->log, &tap->result->detail);
    work->has_log = true;
    if (status != TG_OK)
        work->log.count = 0;
    return tg_reason_of_card(tg_optional(status), TG_REASON_NONE);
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

int64_t cmc_expiry_day(const struct cmc_purse *purse)
{
    return CMC_EPOCH / TG_DAY + purse->expiry;
}

int64_t cmc_autoload_of(const struct cmc_purse *purse)
{
    return (purse->status & CMC_PURSE_AUTOLOAD) && purse->autoload > 0 ? purse->autoload : 0;
}

const struct cmc_record *cmc_last_charge(const struct cmc_log *log)
{
    for (size_t i = 0; i < log->count; i++) {
        const struct cmc_record *record = &log->records[i];

        if (cmc_record_money(record) < 0)
            return record;
        /* A refund by credit leaves the card willing, but the charge may be the one it repaid. */
        if (cmc_record_money(record) > 0 && record->header.type != CMC_TYPE_TOP_UP)
            return NULL;
    }
    return NULL;
}
