/* The product file: anyone may read it, and only the holder of a product key may change it. */
#include "cardside/cmc/state.h"

uint16_t cmc_card_read_binary(struct cmc_card *card, const struct tg_apdu *apdu,
                              struct tg_writer *out)
{
    struct tg_reader file = tg_reader_of(TG_SPAN(card->memory->product));
    int sfi = apdu->p1 & ~TG_BINARY_BY_SFI;

    if (!(apdu->p1 & TG_BINARY_BY_SFI))
        return TG_SW_NO_CURRENT_EF;
    if (!card->memory->issued || (sfi != CMC_PRODUCT_SFI && sfi != CMC_PURSE))
        return TG_SW_NO_FILE;
    if (sfi == CMC_PURSE)
        return TG_SW_SECURITY;
    if (apdu->data.size > 0 || apdu->le == TG_LE_NONE)
        return TG_SW_WRONG_LENGTH;
    if (apdu->p2 >= CMC_PRODUCT_SIZE)
        return TG_SW_WRONG_OFFSET;

    tg_get_span(&file, apdu->p2);
    bool ends_early = apdu->le > file.rest.size;

    tg_put_span(out, ends_early ? file.rest : tg_get_span(&file, apdu->le));
    return ends_early && !tg_chip_le_is(card->chip, apdu, TG_LE_ALL) ? TG_SW_END_OF_FILE : TG_SW_OK;
}

uint16_t cmc_card_atomic_update(struct cmc_card *card, const struct tg_apdu *apdu,
                                struct tg_writer *out)
{
    const struct cmc_card_challenge *challenge = &card->session->challenge;
    struct tg_writer file = TG_WRITER(card->memory->product);
    struct tg_reader in = tg_reader_of(apdu->data);
    uint8_t mac[2 * CMC_MAC_SIZE];
    struct tg_reader halves = tg_reader_of(TG_SPAN(mac));

    if (apdu->p1 != CMC_PRODUCT_SFI)
        return TG_SW_NO_FILE;
    if (apdu->data.size <= CMC_MAC_SIZE || (apdu->le != TG_LE_NONE && apdu->le < CMC_MAC_SIZE))
        return TG_SW_WRONG_LENGTH;
    struct tg_span data = tg_get_span(&in, apdu->data.size - CMC_MAC_SIZE);

    if (apdu->p2 + data.size > CMC_PRODUCT_SIZE)
        return TG_SW_WRONG_OFFSET;
    if (!challenge->may_update)
        return TG_SW_SECURITY;
    cmc_update_mac(&challenge->read_key, apdu->p1, apdu->p2, data, mac);
    if (!tg_secret_equal(in.rest, tg_get_span(&halves, CMC_MAC_SIZE)))
        return TG_SW_SECURITY;
    if (!(card->ledger.purse.status & CMC_PURSE_ENABLED))
        return TG_SW_CONDITIONS;

    file.size = apdu->p2;
    tg_put_span(&file, data);
    tg_put_span(out, halves.rest);
    return TG_SW_OK;
}
