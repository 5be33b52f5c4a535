/* DELETE. */
#include "chipos/gp/internal.h"

static bool is_instance_of(const struct gp_object *object, struct tg_span package)
{
    return object->subject == GP_OF_APPLICATIONS &&
           tg_span_equal(gp_aid_bytes(&object->package), package);
}

static bool may_go(const struct gp_card *card, const struct gp_object *object)
{
    for (size_t i = 1; i < card->memory->registry.count; i++)
        if (gp_resolve(card, &card->issuer[i].owner) == object)
            return false;
    return object != card->issuer && gp_may_manage(card, object) && !gp_is_selected(card, object);
}

uint16_t gp_delete(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    uint16_t tag;
    struct tg_span aid = tg_get_tlv(&in, &tag);
    const struct gp_object *named = gp_find(card, aid);

    if (apdu->p1 != 0 || (apdu->p2 & ~GP_DELETE_RELATED))
        return TG_SW_WRONG_P1P2;
    if (tag != GP_TAG_AID || !tg_reader_done(&in))
        return TG_SW_WRONG_DATA;
    if (!named)
        return gp_rom_find(card, aid) ? TG_SW_CONDITIONS : TG_SW_NO_REFERENCE;
    if (!may_go(card, named))
        return TG_SW_CONDITIONS;
    for (size_t i = 1; i < card->memory->registry.count; i++)
        if (is_instance_of(&card->issuer[i], aid) &&
            (apdu->p2 != GP_DELETE_RELATED || !may_go(card, &card->issuer[i])))
            return TG_SW_CONDITIONS;
    /* From the end, since those behind a removed object move. */
    for (struct gp_object *object = card->issuer + card->memory->registry.count - 1;
         object > card->issuer; object--)
        if (object == named || is_instance_of(object, aid))
            gp_remove(card, object);
    return gp_confirm(card, (struct scp02_confirmation){ .aids = { aid } }, out);
}
