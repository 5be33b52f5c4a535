/* Delegated management: the issuer allows each change by a token, and learns of it by a receipt. */
#include "chipos/gp/internal.h"

enum {
    CARD_ID_PART_MAX = 32, /* so that a receipt always fits its answer */
};

bool gp_may_manage(const struct gp_card *card, const struct gp_object *object)
{
    return card->current == card->issuer || gp_resolve(card, &object->owner) == card->current;
}

uint16_t gp_check_token(const struct gp_card *card, const struct gp_install *install)
{
    uint8_t buffer[TG_COMMAND_MAX];
    struct tg_writer input = TG_WRITER(buffer);

    if (card->current == card->issuer || install->purpose == GP_FOR_PERSONALIZATION)
        return TG_SW_OK;
    if (card->current->state != GP_PERSONALIZED)
        return TG_SW_CONDITIONS;
    gp_put_token_input(&input, install);
    return !input.spoiled && gp_rsa_verifies(gp_domain_of(card, card->issuer), GP_VERSION_TOKEN,
                                             tg_written(&input), install->token)
               ? TG_SW_OK
               : TG_SW_SECURITY;
}

static void put_card_id_part(struct tg_writer *out, struct tg_span part)
{
    tg_put_bytes(out, part.data, part.size < CARD_ID_PART_MAX ? part.size : CARD_ID_PART_MAX);
}

uint16_t gp_confirm(struct gp_card *card, struct scp02_confirmation confirmation,
                    struct tg_writer *out)
{
    struct gp_registry *registry = &card->memory->registry;
    struct gp_domain *issuer = gp_domain_of(card, card->issuer);
    const struct gp_key *key = gp_key_of_type(issuer, GP_VERSION_RECEIPT, GP_KEY_DES);
    uint8_t buffer[2 * CARD_ID_PART_MAX];
    struct tg_writer id = TG_WRITER(buffer);

    if (card->current == card->issuer || !key || confirmation.aids[0].size == 0) {
        tg_put_u8(out, 0);
        return TG_SW_OK;
    }
    put_card_id_part(&id, gp_stored(issuer, GP_TAG_IIN));
    put_card_id_part(&id, gp_stored(issuer, GP_TAG_CIN));
    confirmation.card = tg_written(&id);
    confirmation.counter = (uint16_t)TG_LOAD(registry->confirmations);
    scp02_put_receipt(out, key->value, &confirmation);
    TG_STORE(registry->confirmations, (uint16_t)(confirmation.counter + 1));
    return TG_SW_OK;
}
