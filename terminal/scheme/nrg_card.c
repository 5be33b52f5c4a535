/* What an NRG card holds, read with the debit key. Reading never writes, nor needs a repair. */
#include "core/hex.h"
#include "terminal/scheme/nrg_work.h"

_Static_assert(TG_PRODUCT_OFFSET % NRG_BLOCK_SIZE == 0 && TG_PRODUCT_SIZE % NRG_BLOCK_SIZE == 0,
               "what bears on fares is whole blocks");

enum tg_status nrg_identify(struct tg_link *card, struct nrg_channel *channel,
                            struct tg_error *error)
{
    bool is_nrg = false;

    *channel = (struct nrg_channel){ .card = card };
    if (nrg_link_identify(card, &channel->target, &is_nrg, error) != TG_OK)
        return error->status;
    return is_nrg ? TG_OK : tg_fail(error, TG_ERR_REFUSED, "%s is not an NRG card", card->name);
}

static enum tg_status read_block(struct nrg_reading *card, unsigned block, uint8_t *data,
                                 struct tg_error *error)
{
    return nrg_read(&card->channel, NRG_KEY_DEBIT, (uint8_t)block, data, error);
}

static enum tg_status read_pair(struct nrg_reading *card, unsigned block,
                                uint8_t data[2 * NRG_BLOCK_SIZE], struct tg_error *error)
{
    if (read_block(card, block, data, error) != TG_OK)
        return error->status;
    return read_block(card, block + 1, &data[NRG_BLOCK_SIZE], error);
}

static enum tg_status read_label(struct nrg_reading *card, struct tg_error *error)
{
    uint8_t block[NRG_BLOCK_SIZE];
    enum tg_status status = read_block(card, NRG_LABEL_BLOCK, block, error);

    if (status == TG_ERR_CREDENTIAL)
        return tg_error_advise(error, "the card is blank, or someone else issued it");
    if (status != TG_OK)
        return status;
    if (!nrg_label_decode(block, &card->label)) {
        tg_fail(error, TG_ERR_ANSWER, "%s has no sound card number", card->channel.card->name);
        return tg_error_advise(error, "if its issuing was cut short, issue it again");
    }
    tg_hex_format(TG_SPAN(card->label.number), card->id, sizeof card->id);
    return TG_OK;
}

static bool holds(const uint8_t block[NRG_BLOCK_SIZE], uint32_t balance)
{
    int32_t value = 0;
    uint8_t address = 0;

    return nrg_value_decode(block, &value, &address) && value == (int32_t)balance;
}

enum tg_status nrg_read_purse(struct nrg_reading *card, struct tg_error *error)
{
    uint8_t values[2 * NRG_BLOCK_SIZE], heads[2 * NRG_BLOCK_SIZE];
    const char *name = card->channel.card->name;

    *card = (struct nrg_reading){ .channel = card->channel };
    if (read_label(card, error) != TG_OK ||
        read_pair(card, NRG_VALUE_BLOCK, values, error) != TG_OK ||
        read_pair(card, NRG_HEAD_BLOCK, heads, error) != TG_OK)
        return error->status;
    if (!nrg_head_choose(heads, &card->head))
        return tg_fail(error, TG_ERR_ANSWER, "both heads of the purse on %s are damaged", name);
    bool first = holds(values, card->head.balance);
    bool second = holds(&values[NRG_BLOCK_SIZE], card->head.balance);

    /* The debit key can write a head, so only this keeps it from making money. */
    if (!first && !second)
        return tg_fail(error, TG_ERR_ANSWER,
                       "no value block of %s holds the balance that it claims", name);
    card->good_block = (uint8_t)(NRG_VALUE_BLOCK + !first);
    card->other_block = (uint8_t)(NRG_VALUE_BLOCK + first);
    card->other_agrees = first && second;
    return TG_OK;
}

/* In the order of their places, so that no sector is opened twice. */
enum tg_status nrg_read_stamps(struct nrg_reading *card, size_t count, struct tg_error *error)
{
    for (unsigned place = 1; place <= NRG_STAMP_PLACES; place++)
        for (size_t i = card->stamps_read; i < count; i++)
            if (card->head.places[i] == place &&
                read_block(card, nrg_stamp_block((uint8_t)place), card->stamps[i], error) != TG_OK)
                return error->status;
    if (count > card->stamps_read)
        card->stamps_read = count;
    return TG_OK;
}

size_t nrg_log_count(const struct nrg_reading *card)
{
    return card->head.counter < NRG_LOG_RECORDS ? card->head.counter : NRG_LOG_RECORDS;
}

enum tg_status nrg_read_log(struct nrg_reading *card, size_t count, struct tg_error *error)
{
    for (; card->log_read < count; card->log_read++) {
        uint8_t block[NRG_BLOCK_SIZE] = { 0 };
        struct tg_reader in = tg_reader_of(TG_SPAN(block));
        uint32_t counter = card->head.counter - (uint32_t)card->log_read;

        if (read_block(card, nrg_log_block(counter), block, error) != TG_OK)
            return error->status;
        nrg_get_record(&in, &card->log[card->log_read]);
    }
    return TG_OK;
}

enum tg_status nrg_read_product(struct nrg_reading *card, size_t offset, size_t size, uint8_t *out,
                                struct tg_error *error)
{
    for (size_t done = 0; done < size; done += NRG_BLOCK_SIZE) {
        uint8_t block = nrg_product_block(card->head.edition, (offset + done) / NRG_BLOCK_SIZE);

        if (read_block(card, block, &out[done], error) != TG_OK)
            return error->status;
    }
    return TG_OK;
}
