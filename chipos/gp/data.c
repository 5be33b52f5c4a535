/* A domain's data objects. */
#include <string.h>

#include "chipos/gp/internal.h"

/* GlobalPlatform's object identifier, 1.2.840.114283, in a field of `size` bytes. */
#define OID(size) 0x06, size, 0x2A, 0x86, 0x48, 0x86, 0xFC, 0x6B

/* clang-format off */
static const uint8_t card_data[] = {
    GP_TAG_RECOGNITION, 0x2F, OID(7), 1,
    0x60, 0x0C, OID(10), 2, 2, 1, 1, /* version 2.1.1 */
    0x63, 0x09, OID(7), 3,           /* identified by IIN and CIN */
    0x64, 0x0B, OID(9), 4, SCP02_PROTOCOL, SCP02_OPTION,
};
/* clang-format on */

/* GP_DATA_OBJECTS_MAX if there is none. */
static size_t slot_of(const struct gp_domain *domain, uint16_t tag)
{
    size_t slot = 0;

    while (slot < GP_DATA_OBJECTS_MAX && TG_LOAD(domain->data[slot].tag) != tag)
        slot++;
    return slot;
}

struct tg_span gp_stored(const struct gp_domain *domain, uint16_t tag)
{
    size_t slot = slot_of(domain, tag);

    if (slot == GP_DATA_OBJECTS_MAX || domain->data[slot].size > GP_DATA_OBJECT_MAX)
        return TG_NO_BYTES;
    return tg_span_of(domain->data[slot].value, domain->data[slot].size);
}

static void put_value(const struct gp_card *card, uint16_t tag, struct tg_writer *out)
{
    struct gp_domain *domain = gp_domain_of(card, card->current);
    const struct gp_key *first = gp_key_set(domain, GP_VERSION_ANY, NULL);

    if (tag == GP_TAG_KEYS)
        gp_put_key_information(out, domain);
    else if (tag == GP_TAG_SEQUENCE && first)
        tg_put_span(out, TG_SPAN(first->sequence));
    else if (tag == GP_TAG_CONFIRMATIONS)
        tg_put_span(out, TG_SPAN(card->memory->registry.confirmations));
    else if (tag == GP_TAG_AID)
        tg_put_span(out, gp_aid_bytes(&card->current->aid));
    else
        tg_put_span(out, gp_stored(domain, tag));
    if (tag == GP_TAG_CARD_DATA && out->size == 0)
        tg_put_span(out, TG_SPAN(card_data));
}

uint16_t gp_get_data(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    uint16_t tag = (uint16_t)(apdu->p1 << 8 | apdu->p2);
    uint8_t buffer[TG_DATA_MAX];
    struct tg_writer value = TG_WRITER(buffer);

    if (apdu->data.size > 0)
        return TG_SW_WRONG_LENGTH;
    put_value(card, tag, &value);
    if (value.size == 0)
        return TG_SW_NO_REFERENCE;
    if (tg_apdu_code(apdu) == GP_ISO_GET_DATA)
        tg_put_span(out, tg_written(&value));
    else
        tg_put_tlv(out, tag, tg_written(&value));
    return TG_SW_OK;
}

static uint16_t keep(struct gp_domain *domain, uint16_t tag, struct tg_span value)
{
    size_t slot = slot_of(domain, tag);

    if (tag == 0 || tag == GP_TAG_AID || tag == GP_TAG_KEYS || tag == GP_TAG_SEQUENCE ||
        tag == GP_TAG_CONFIRMATIONS || value.size == 0)
        return TG_SW_WRONG_DATA;
    if (slot == GP_DATA_OBJECTS_MAX)
        slot = slot_of(domain, 0);
    if (slot == GP_DATA_OBJECTS_MAX || value.size > GP_DATA_OBJECT_MAX)
        return TG_SW_NO_SPACE;
    struct gp_data_object *object = &domain->data[slot];

    *object = (struct gp_data_object){ .size = (uint8_t)value.size };
    TG_STORE(object->tag, tag);
    memcpy(object->value, value.data, value.size);
    return TG_SW_OK;
}

static uint16_t take_issuer_aid(const struct gp_card *card, struct tg_span value,
                                struct gp_aid *aid)
{
    bool available = gp_find(card, value) == card->issuer || gp_aid_is_free(card, value);

    return available && gp_aid_set(aid, value) ? TG_SW_OK : TG_SW_WRONG_DATA;
}

/* All of the block's objects, or none. */
static uint16_t store_block(struct gp_card *card, struct gp_object *target, struct tg_span block)
{
    struct gp_domain *domain = gp_domain_of(card, target);
    struct gp_domain draft = *domain;
    struct gp_aid aid = target->aid;
    struct tg_reader in = tg_reader_of(block);
    uint16_t sw = TG_SW_OK;

    while (sw == TG_SW_OK && in.rest.size > 0) {
        uint16_t tag;
        struct tg_span value = tg_get_tlv(&in, &tag);

        if (in.spoiled)
            sw = TG_SW_WRONG_DATA;
        else if (tag == GP_TAG_AID && target == card->issuer)
            sw = take_issuer_aid(card, value, &aid);
        else
            sw = keep(&draft, tag, value);
    }
    if (sw == TG_SW_OK) {
        *domain = draft;
        target->aid = aid;
    }
    tg_wipe(&draft, sizeof draft);
    return sw;
}

uint16_t gp_store_data(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct gp_secure *secure = &card->channel->secure;

    (void)out;
    if (!card->continues) {
        secure->target = gp_reference(card, card->current);
        secure->next = 0;
    }
    struct gp_object *target = gp_resolve(card, &secure->target);

    if ((apdu->p1 & ~GP_LAST_BLOCK) || apdu->p2 != secure->next++)
        return TG_SW_WRONG_P1P2;
    if (!gp_domain_of(card, target))
        return TG_SW_CONDITIONS;
    uint16_t sw = store_block(card, target, apdu->data);

    if (sw == TG_SW_OK && apdu->p1 != GP_LAST_BLOCK)
        secure->expected = GP_STORE_DATA;
    return sw;
}
