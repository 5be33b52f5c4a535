/* Reading an NRG purse, which shows nothing without the debit key. */
#include <stdio.h>

#include "terminal/scheme/nrg_work.h"

enum tg_status nrg_read_statement(struct tg_link *card, const void *profile,
                                  struct tg_statement *statement, struct tg_error *error)
{
    struct nrg_channel channel;

    (void)profile;
    (void)statement;
    if (nrg_identify(card, &channel, error) != TG_OK)
        return error->status;
    return tg_fail(error, TG_ERR_CREDENTIAL, "%s shows nothing without a key", card->name);
}

static struct tg_history_line line_of(const struct nrg_record *record)
{
    static const char *const names[] = {
        [NRG_RECORD_FARE] = "fare",     [NRG_RECORD_PAYMENT] = "payment",
        [NRG_RECORD_TOP_UP] = "top-up", [NRG_RECORD_REFUND] = "refund",
        [NRG_RECORD_CANCEL] = "cancel",
    };

    return (struct tg_history_line){ { .wall = record->wall },
                                     record->amount,
                                     record->type < TG_COUNT(names) ? names[record->type] : NULL };
}

enum tg_status nrg_read_keyed_statement(struct tg_link *card, struct tg_link *sam,
                                        struct tg_statement *statement, struct tg_error *error)
{
    struct nrg_sam_cipher cipher = { .sam = sam };
    struct nrg_reading reading = { 0 };
    uint8_t product[TG_PRODUCT_SIZE] = { 0 };
    struct tg_reader in = tg_reader_of(TG_SPAN(product));

    if (nrg_identify(card, &reading.channel, error) != TG_OK)
        return error->status;
    nrg_cipher_by_sam(&reading.channel, &cipher);
    if (nrg_read_purse(&reading, error) != TG_OK ||
        nrg_read_log(&reading, nrg_log_count(&reading), error) != TG_OK ||
        nrg_read_product(&reading, TG_PRODUCT_OFFSET, sizeof product, product, error) != TG_OK) {
        if (cipher.failed)
            error->status = TG_ERR_DEVICE;
        else if (error->status == TG_ERR_CREDENTIAL)
            error->status = TG_ERR_REFUSED;
        return error->status;
    }
    snprintf(statement->card, sizeof statement->card, "%s", reading.id);
    statement->balance = reading.head.balance;
    statement->expiry.wall = (int64_t)reading.label.last_day * TG_DAY;
    statement->product = tg_get_product(&in);
    for (size_t i = 0; i < reading.log_read; i++)
        statement->history[statement->history_count++] = line_of(&reading.log[i]);
    return TG_OK;
}
