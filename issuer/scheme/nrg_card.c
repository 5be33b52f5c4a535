/*
 * Every sector is looked at before any is written. Then come the trailers, the contents, and last
 * the label, which makes the card an issued one. So a sector that still has the factory key is
 * always empty, and a card that was cut short can be told from one that holds someone's data.
 */
#include "issuer/scheme/nrg_card.h"

#include <string.h>

#include "core/calendar.h"
#include "core/hex.h"
#include "core/product.h"
#include "core/scheme/nrg_purse.h"
#include "issuer/scheme/nrg_cipher.h"

enum tg_status nrg_check_order(const struct tg_card_order *order, char id[TG_CARD_ID_SIZE],
                               struct tg_error *error)
{
    static const struct tg_card_limits limits = {
        .name = "an NRG card",
        .digits = 2 * NRG_NUMBER_SIZE,
        .last_day = UINT32_MAX / TG_DAY - 1,
        .has_rider = true,
    };

    return tg_order_check(order, &limits, id, error);
}

struct job {
    struct nrg_channel channel;
    struct nrg_own_cipher cipher;
    bool is_ours[NRG_LAST_SECTOR + 1]; /* its trailer has been written already */
};

static const struct sector_kind {
    enum nrg_key key_b;
    uint8_t conditions[NRG_TRAILER_GROUP];
} purse_sector = { NRG_KEY_CREDIT, { NRG_DATA_B_WRITES, NRG_DATA_PURSE, NRG_DATA_PURSE } },
  open_sector = { NRG_KEY_ADMIN, { NRG_DATA_OPEN, NRG_DATA_OPEN, NRG_DATA_OPEN } },
  product_sector = { NRG_KEY_PRODUCT, { NRG_DATA_B_WRITES, NRG_DATA_B_WRITES, NRG_DATA_B_WRITES } };

static const struct sector_kind *kind_of(uint8_t sector)
{
    if (sector == NRG_PURSE_SECTOR)
        return &purse_sector;
    return sector < NRG_PRODUCT_SECTOR ? &open_sector : &product_sector;
}

static enum tg_status refuse(const struct job *job, const char *why, struct tg_error *error)
{
    tg_fail(error, TG_ERR_INPUT, "sector %u of %s %s", job->channel.sector, job->channel.card->name,
            why);
    return tg_error_advise(error, "nothing was written; take a blank card");
}

static bool is_filled_with(const uint8_t block[NRG_BLOCK_SIZE], uint8_t byte)
{
    return block[0] == byte && memcmp(block, &block[1], NRG_BLOCK_SIZE - 1) == 0;
}

static enum tg_status check_blank(struct job *job, uint8_t sector, struct tg_error *error)
{
    uint8_t data[NRG_BLOCK_SIZE];
    struct nrg_trailer trailer;

    if (nrg_read(&job->channel, NRG_KEY_FACTORY, nrg_trailer_block(sector), data, error) != TG_OK)
        return error->status;
    if (!nrg_trailer_decode(data, &trailer) ||
        memcmp(trailer.conditions, nrg_factory_trailer.conditions, sizeof trailer.conditions) != 0)
        return refuse(job, "does not have a blank card's access bits", error);
    for (uint8_t block = nrg_first_block(sector); !nrg_is_trailer(block); block++) {
        if (nrg_read(&job->channel, NRG_KEY_FACTORY, block, data, error) != TG_OK)
            return error->status;
        if (!is_filled_with(data, 0x00) && !is_filled_with(data, 0xFF))
            return refuse(job, "holds data", error);
    }
    return TG_OK;
}

/* Money counts too, in case it is only the label that has been damaged. */
static enum tg_status check_unissued(struct job *job, struct tg_error *error)
{
    for (uint8_t block = NRG_LABEL_BLOCK; !nrg_is_trailer(block); block++) {
        uint8_t data[NRG_BLOCK_SIZE], address = 0;
        struct nrg_label label;
        int32_t value = 0;

        if (nrg_read(&job->channel, NRG_KEY_DEBIT, block, data, error) != TG_OK)
            return error->status;
        if (nrg_label_decode(data, &label) ||
            (nrg_value_decode(data, &value, &address) && value != 0))
            return tg_fail_card_issued(job->channel.card, error);
    }
    return TG_OK;
}

/* Each of the two keys is tried once. */
static enum tg_status survey(struct job *job, uint8_t sector, struct tg_error *error)
{
    uint8_t block = nrg_first_block(sector);
    enum tg_status status = nrg_open(&job->channel, NRG_KEY_FACTORY, block, error);

    if (status != TG_ERR_CREDENTIAL)
        return status == TG_OK ? check_blank(job, sector, error) : status;
    job->is_ours[sector] = true;
    status = nrg_open(&job->channel, kind_of(sector)->key_b, block, error);
    if (status != TG_ERR_CREDENTIAL)
        return status == TG_OK && sector == NRG_PURSE_SECTOR ? check_unissued(job, error) : status;
    refuse(job, "has neither the factory key nor this site's", error);
    return tg_error_advise(error,
                           "it is someone else's, or was torn away as its keys were written; "
                           "take a blank card, or check card_transport in keys.ini");
}

static enum tg_status write_trailer(struct job *job, uint8_t sector, struct tg_error *error)
{
    const struct sector_kind *kind = kind_of(sector);
    const struct nrg_target *target = &job->channel.target;
    struct nrg_trailer trailer = { .conditions[NRG_TRAILER_GROUP] = NRG_TRAILER_B_MANAGES,
                                   .spare = nrg_factory_trailer.spare };
    uint8_t data[NRG_BLOCK_SIZE];

    memcpy(trailer.conditions, kind->conditions, sizeof kind->conditions);
    nrg_sector_key(job->cipher.keys, NRG_KEY_DEBIT, target, sector, trailer.key_a);
    nrg_sector_key(job->cipher.keys, kind->key_b, target, sector, trailer.key_b);
    nrg_trailer_encode(&trailer, data);
    enum tg_status status =
        nrg_write(&job->channel, NRG_KEY_FACTORY, nrg_trailer_block(sector), data, error);

    tg_wipe(&trailer, sizeof trailer);
    tg_wipe(data, sizeof data);
    return status;
}

static enum tg_status write_block(struct job *job, unsigned block, const uint8_t *data,
                                  struct tg_error *error)
{
    return nrg_write(&job->channel, kind_of(nrg_sector_of((uint8_t)block))->key_b, (uint8_t)block,
                     data, error);
}

static enum tg_status write_contents(struct job *job, const char *rider, struct tg_error *error)
{
    static const struct nrg_head head = { 0 };
    uint8_t file[NRG_PRODUCT_SIZE] = { 0 }, data[NRG_BLOCK_SIZE];
    struct tg_writer out = TG_WRITER(file);
    enum tg_status status = TG_OK;

    tg_put_fill(&out, 0, TG_PRODUCT_OFFSET);
    tg_put_new_product(&out, rider);
    for (size_t i = 0; status == TG_OK && i < NRG_PRODUCT_BLOCKS; i++)
        status = write_block(job, nrg_product_block(0, i), &file[i * NRG_BLOCK_SIZE], error);
    /* The second is not sound in that block, but covers whatever was there. */
    nrg_head_encode(&head, data);
    for (unsigned i = 0; status == TG_OK && i < 2; i++)
        status = write_block(job, NRG_HEAD_BLOCK + i, data, error);
    nrg_value_encode(0, NRG_VALUE_BLOCK, data);
    for (unsigned i = 0; status == TG_OK && i < 2; i++)
        status = write_block(job, NRG_VALUE_BLOCK + i, data, error);
    return status;
}

static enum tg_status personalise(struct job *job, const struct tg_card_order *order,
                                  const char *id, struct tg_error *error)
{
    struct nrg_label label = { .last_day = (uint16_t)order->last_day };
    struct tg_writer number = TG_WRITER(label.number);
    uint8_t data[NRG_BLOCK_SIZE];
    enum tg_status status = TG_OK;

    tg_hex_parse(id, &number);
    nrg_label_encode(&label, data);
    for (uint8_t sector = NRG_PURSE_SECTOR; status == TG_OK && sector <= NRG_LAST_SECTOR; sector++)
        if (!job->is_ours[sector])
            status = write_trailer(job, sector, error);
    if (status == TG_OK)
        status = write_contents(job, order->rider, error);
    if (status == TG_OK)
        status = write_block(job, NRG_LABEL_BLOCK, data, error);
    return status == TG_OK ? TG_OK : tg_error_advise(error, "issue it again, and hold it still");
}

enum tg_status nrg_issue_card(const struct tg_issuing *site, struct tg_link *card,
                              const struct tg_card_order *order, struct tg_error *error)
{
    struct job job = { .channel.card = card,
                       .cipher = { .keys = site->keys, .random = site->random } };
    char id[TG_CARD_ID_SIZE];
    bool is_nrg = false;
    enum tg_status status = tg_issuing_check_keys(site, error);

    if (status == TG_OK)
        status = nrg_check_order(order, id, error);
    if (status == TG_OK)
        status = nrg_link_identify(card, &job.channel.target, &is_nrg, error);
    if (status == TG_OK && !is_nrg) {
        tg_fail(error, TG_ERR_INPUT, "%s is not a blank NRG card", card->name);
        return tg_error_advise(error, "check the card and the scheme");
    }
    nrg_cipher_by_keys(&job.channel, &job.cipher);
    for (uint8_t sector = NRG_PURSE_SECTOR; status == TG_OK && sector <= NRG_LAST_SECTOR; sector++)
        status = survey(&job, sector, error);
    if (status == TG_OK)
        status = personalise(&job, order, id, error);
    if (status == TG_OK && site->remarks)
        tg_facts_warn(
            site->remarks,
            "this card's cipher, CRYPTO1, is broken, so the card can be copied and forged; "
            "the nrg scheme is for demonstrations and migration");
    tg_wipe(&job, sizeof job);
    return status;
}
