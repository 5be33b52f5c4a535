#include "core/scheme/cmc_perso.h"

/* Each with its padding. The sizes differ, so no payload can pass for another. */
enum {
    KEY_PAYLOAD_SIZE = 4 * TG_DES_BLOCK,
    PRODUCT_PAYLOAD_SIZE = 3 * TG_DES_BLOCK,
    PLAN_PAYLOAD_SIZE = 2 * TG_DES_BLOCK,
};

const uint8_t cmc_card_transport_key[CMC_MASTER_KEY_SIZE] = {
    't', 'a', 'p', 'g', 'a', 't', 'e', ' ', 'c', 'm', 'c', ' ', 'c', 'a', 'r', 'd',
};

void cmc_put_card_status(struct tg_writer *out, const struct cmc_card_status *status)
{
    tg_put_span(out, TG_SPAN(status->csn));
    tg_put_u8(out, status->issued);
    tg_put_u8(out, status->tries_left);
}

struct cmc_card_status cmc_get_card_status(struct tg_reader *in)
{
    struct cmc_card_status status;

    tg_get_bytes(in, status.csn, sizeof status.csn);
    status.issued = tg_get_u8(in) != 0;
    status.tries_left = tg_get_u8(in);
    return status;
}

void cmc_seal_card_key(struct tg_writer *out, const struct cmc_key *channel, struct cmc_key_ref ref,
                       const struct cmc_key *key)
{
    uint8_t payload[KEY_PAYLOAD_SIZE];
    struct tg_writer clear = TG_WRITER(payload);

    cmc_put_key_ref(&clear, ref);
    tg_put_span(&clear, TG_SPAN(key->bytes));
    cmc_seal_payload(out, cmc_key_bytes(channel), tg_written(&clear));
    tg_wipe(payload, sizeof payload);
}

bool cmc_open_card_key(struct tg_span sealed, const struct cmc_key *channel,
                       struct cmc_key_ref *ref, struct cmc_key *key)
{
    uint8_t payload[KEY_PAYLOAD_SIZE];
    struct tg_writer clear = TG_WRITER(payload);
    bool genuine = cmc_open_payload(&clear, cmc_key_bytes(channel), sealed);
    struct tg_reader in = tg_reader_of(tg_written(&clear));

    *ref = cmc_get_key_ref(&in);
    *key = cmc_key_of(tg_get_span(&in, CMC_KEY_SIZE));
    tg_wipe(payload, sizeof payload);
    return genuine && !in.spoiled;
}

void cmc_seal_product_block(struct tg_writer *out, const struct cmc_key *channel,
                            const struct cmc_product_block *block)
{
    uint8_t payload[PRODUCT_PAYLOAD_SIZE];
    struct tg_writer clear = TG_WRITER(payload);

    tg_put_u8(&clear, block->offset);
    tg_put_span(&clear, TG_SPAN(block->bytes));
    cmc_seal_payload(out, cmc_key_bytes(channel), tg_written(&clear));
}

bool cmc_open_product_block(struct tg_span sealed, const struct cmc_key *channel,
                            struct cmc_product_block *block)
{
    uint8_t payload[PRODUCT_PAYLOAD_SIZE];
    struct tg_writer clear = TG_WRITER(payload);
    bool genuine = cmc_open_payload(&clear, cmc_key_bytes(channel), sealed);
    struct tg_reader in = tg_reader_of(tg_written(&clear));

    block->offset = tg_get_u8(&in);
    tg_get_bytes(&in, block->bytes, sizeof block->bytes);
    return genuine && !in.spoiled;
}

void cmc_seal_purse_plan(struct tg_writer *out, const struct cmc_key *channel,
                         const struct cmc_purse_plan *plan)
{
    uint8_t payload[PLAN_PAYLOAD_SIZE];
    struct tg_writer clear = TG_WRITER(payload);

    tg_put_span(&clear, TG_SPAN(plan->can));
    tg_put_u16(&clear, plan->creation);
    tg_put_u16(&clear, plan->expiry);
    tg_put_i24(&clear, plan->autoload);
    out->spoiled = out->spoiled || clear.spoiled;
    cmc_seal_payload(out, cmc_key_bytes(channel), tg_written(&clear));
}

bool cmc_open_purse_plan(struct tg_span sealed, const struct cmc_key *channel,
                         struct cmc_purse_plan *plan)
{
    uint8_t payload[PLAN_PAYLOAD_SIZE];
    struct tg_writer clear = TG_WRITER(payload);
    bool genuine = cmc_open_payload(&clear, cmc_key_bytes(channel), sealed);
    struct tg_reader in = tg_reader_of(tg_written(&clear));

    tg_get_bytes(&in, plan->can, sizeof plan->can);
    plan->creation = tg_get_u16(&in);
    plan->expiry = tg_get_u16(&in);
    plan->autoload = tg_get_i24(&in);
    return genuine && !in.spoiled;
}
