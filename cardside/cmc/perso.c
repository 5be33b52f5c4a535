/* The card's side of personalisation, which core/scheme/cmc_perso.h lays out. */
#include <string.h>

#include "cardside/cmc/state.h"

#define ANY_KEY (CMC_CARD_USE(CMC_KEY_USES) - 1)

uint16_t cmc_card_get_status(struct cmc_card *card, const struct tg_apdu *apdu,
                             struct tg_writer *out)
{
    struct cmc_card_status status = { .issued = card->memory->issued != 0,
                                      .tries_left = card->memory->transport_tries };

    if (apdu->data.size > 0 || cmc_card_room(card, apdu) < CMC_CARD_STATUS_SIZE)
        return TG_SW_WRONG_LENGTH;
    memcpy(status.csn, card->memory->csn, sizeof status.csn);
    cmc_put_card_status(out, &status);
    return TG_SW_OK;
}

uint16_t cmc_card_begin_perso(struct cmc_card *card, const struct tg_apdu *apdu,
                              struct tg_writer *out)
{
    struct cmc_card_memory *memory = card->memory;
    struct tg_reader in = tg_reader_of(apdu->data);
    struct tg_span host_challenge = tg_get_span(&in, CMC_RANDOM_SIZE);
    struct tg_span host_cryptogram = tg_get_span(&in, TG_DES_BLOCK);

    if (!tg_reader_done(&in))
        return TG_SW_WRONG_LENGTH;
    if (memory->transport_tries == 0 || memory->transport_tries > CMC_CARD_TRANSPORT_TRIES)
        return TG_SW_BLOCKED;
    struct cmc_channel channel = cmc_channel_of(TG_SPAN(memory->transport_key), host_challenge.data,
                                                card->session->challenge.random);
    bool genuine = tg_secret_equal(host_cryptogram, TG_SPAN(channel.host_cryptogram));

    if (genuine) {
        memory->transport_tries = CMC_CARD_TRANSPORT_TRIES;
        tg_wipe(memory->slots, sizeof memory->slots);
        tg_wipe(memory->product, sizeof memory->product);
        card->session->personalising = true;
        card->session->channel = channel.key;
        tg_put_span(out, TG_SPAN(channel.card_cryptogram));
    } else {
        memory->transport_tries--;
    }
    tg_wipe(&channel, sizeof channel);
    return genuine ? TG_SW_OK : (uint16_t)(TG_SW_TRIES_LEFT | memory->transport_tries);
}

static uint16_t end_channel(struct cmc_card *card, uint16_t sw)
{
    tg_wipe(card->session, sizeof *card->session);
    return sw;
}

uint16_t cmc_card_load_key(struct cmc_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct cmc_key_ref ref;
    struct cmc_key key;

    (void)out;
    if (!cmc_open_card_key(apdu->data, &card->session->channel, &ref, &key))
        return end_channel(card, TG_SW_SECURITY);
    struct cmc_card_slot *slot = cmc_card_slot(card, ref, ANY_KEY);

    if (slot) {
        memcpy(slot->key, key.bytes, sizeof slot->key);
        slot->loaded = true;
    }
    tg_wipe(&key, sizeof key);
    return slot ? TG_SW_OK : TG_SW_NO_REFERENCE;
}

uint16_t cmc_card_load_product(struct cmc_card *card, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    struct tg_writer file = TG_WRITER(card->memory->product);
    struct cmc_product_block block;

    (void)out;
    if (!cmc_open_product_block(apdu->data, &card->session->channel, &block))
        return end_channel(card, TG_SW_SECURITY);
    if (block.offset + sizeof block.bytes > CMC_PRODUCT_SIZE)
        return TG_SW_WRONG_OFFSET;
    file.size = block.offset;
    tg_put_span(&file, TG_SPAN(block.bytes));
    return TG_SW_OK;
}

static bool has_every_key(const struct cmc_card_memory *memory)
{
    for (size_t generation = 0; generation < CMC_GENERATIONS; generation++)
        for (size_t use = 0; use < CMC_KEY_USES; use++)
            if (!memory->slots[generation][use].loaded)
                return false;
    return true;
}

uint16_t cmc_card_create_purse(struct cmc_card *card, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    struct cmc_card_memory *memory = card->memory;
    struct cmc_purse_plan plan;

    (void)out;
    if (!cmc_open_purse_plan(apdu->data, &card->session->channel, &plan))
        return end_channel(card, TG_SW_SECURITY);
    if (plan.autoload < 0 || plan.expiry < plan.creation)
        return TG_SW_WRONG_DATA;
    if (!has_every_key(memory))
        return TG_SW_CONDITIONS;

    card->ledger = cmc_ledger_new(&plan, memory->csn);
    cmc_ledger_store(&card->ledger, memory->ledger);
    tg_wipe(memory->transport_key, sizeof memory->transport_key);
    memory->transport_tries = 0;
    memory->issued = true;
    return end_channel(card, TG_SW_OK);
}
