/* Reading a CIPURSE purse with no key, and so with no proof. */
#include "terminal/scheme/cipurse_work.h"

_Static_assert(CIPURSE_LOG_RECORDS <= TG_HISTORY_MAX, "a statement holds the whole log");

static void note_line(struct tg_statement *statement, const struct cipurse_log_head *head)
{
    static const char *const names[CIPURSE_EVENTS] = {
        [CIPURSE_EVENT_TAP] = "fare",      [CIPURSE_EVENT_DEBIT] = "payment",
        [CIPURSE_EVENT_TOP_UP] = "top-up", [CIPURSE_EVENT_REFUND] = "refund",
        [CIPURSE_EVENT_CANCEL] = "cancel",
    };

    if (names[head->event])
        statement->history[statement->history_count++] =
            (struct tg_history_line){ { .wall = head->wall }, head->amount, names[head->event] };
}

static enum tg_status read_log(struct tg_link *card, struct tg_statement *statement,
                               struct tg_error *error)
{
    struct cipurse_log_head head = { 0 };

    for (size_t i = 0; i < CIPURSE_LOG_RECORDS && head.event != CIPURSE_EVENT_ISSUE; i++) {
        struct tg_command read = cipurse_read_log(i);
        uint8_t record[CIPURSE_LOG_RECORD_SIZE];
        struct tg_reader in = tg_reader_of(TG_SPAN(record));

        if (tg_link_fetch(card, &read, record, sizeof record, error) != TG_OK)
            return error->status;
        if (!cipurse_get_log_head(&in, &head))
            return tg_fail(error, TG_ERR_ANSWER, "%s has a malformed log", card->name);
        if (i == 0) {
            cipurse_number_format(&head, statement->card);
            statement->expiry.wall = (int64_t)head.last_day * TG_DAY;
        }
        note_line(statement, &head);
    }
    return TG_OK;
}

enum tg_status cipurse_read_statement(struct tg_link *card, const void *profile,
                                      struct tg_statement *statement, struct tg_error *error)
{
    struct tg_command select =
        cipurse_select_purse(tg_blob_bytes(&((const struct cipurse_profile *)profile)->aid));
    struct tg_command read_value = cipurse_read_value();
    struct tg_command read_product = cipurse_read_product(TG_PRODUCT_OFFSET, TG_PRODUCT_SIZE);
    uint8_t value[CIPURSE_AMOUNT_SIZE], product[TG_PRODUCT_SIZE];
    struct tg_reader in = tg_reader_of(TG_SPAN(product));
    struct tg_answer answer;

    if (tg_link_call(card, &select, &answer, error) != TG_OK ||
        tg_link_fetch(card, &read_value, value, sizeof value, error) != TG_OK ||
        tg_link_fetch(card, &read_product, product, sizeof product, error) != TG_OK)
        return error->status;
    statement->balance = (int32_t)TG_LOAD(value);
    statement->product = tg_get_product(&in);
    return read_log(card, statement, error);
}
