/* What is on the card, and where its bytes lie. */
#include <string.h>

#include "chipos/gp/internal.h"

bool gp_registry_is_sound(const struct gp_memory *memory)
{
    const struct gp_registry *registry = &memory->registry;
    size_t used = 0;

    if (registry->count == 0 || registry->count > GP_OBJECTS_MAX ||
        !(registry->objects[0].privileges & GP_PRIVILEGE_DOMAIN))
        return false;
    for (size_t i = 0; i < registry->count; i++) {
        const struct gp_object *object = &registry->objects[i];
        size_t size = TG_LOAD(object->size);

        if ((object->subject == GP_OF_CARD) != (i == 0) ||
            gp_aid_bytes(&object->aid).size < GP_AID_MIN ||
            ((object->privileges & GP_PRIVILEGE_DOMAIN) && size != sizeof(struct gp_domain)))
            return false;
        used += size;
    }
    return used <= sizeof memory->heap;
}

static struct gp_object *end_of(const struct gp_card *card)
{
    return card->issuer + card->memory->registry.count;
}

uint8_t *gp_body(const struct gp_card *card, const struct gp_object *object)
{
    uint8_t *body = card->memory->heap;

    for (const struct gp_object *earlier = card->issuer; earlier < object; earlier++)
        body += TG_LOAD(earlier->size);
    return body;
}

size_t gp_free_space(const struct gp_card *card)
{
    return sizeof card->memory->heap - (size_t)(gp_body(card, end_of(card)) - card->memory->heap);
}

struct gp_domain *gp_domain_of(const struct gp_card *card, const struct gp_object *object)
{
    if (!object || !(object->privileges & GP_PRIVILEGE_DOMAIN))
        return NULL;
    return (struct gp_domain *)gp_body(card, object);
}

struct gp_object *gp_find(const struct gp_card *card, struct tg_span aid)
{
    for (struct gp_object *object = card->issuer; object < end_of(card); object++)
        if (tg_span_equal(gp_aid_bytes(&object->aid), aid))
            return object;
    return NULL;
}

struct gp_aid gp_reference(const struct gp_card *card, const struct gp_object *object)
{
    static const struct gp_aid issuer;

    return object == card->issuer ? issuer : object->aid;
}

struct gp_object *gp_resolve(const struct gp_card *card, const struct gp_aid *reference)
{
    return reference->size == 0 ? card->issuer : gp_find(card, gp_aid_bytes(reference));
}

struct gp_object *gp_default_application(const struct gp_card *card)
{
    for (struct gp_object *object = card->issuer + 1; object < end_of(card); object++)
        if (object->privileges & GP_PRIVILEGE_DEFAULT)
            return object;
    return card->issuer;
}

bool gp_is_selectable(const struct gp_card *card, const struct gp_object *object)
{
    if (object == card->issuer)
        return true;
    return card->issuer->state < GP_CARD_LOCKED && object->subject == GP_OF_APPLICATIONS &&
           (object->state == GP_SELECTABLE || object->state == GP_PERSONALIZED);
}

bool gp_is_selected(const struct gp_card *card, const struct gp_object *object)
{
    for (size_t i = 0; i < GP_CHANNELS; i++) {
        const struct gp_channel *channel = &card->session->channels[i];

        if (channel->open && gp_resolve(card, &channel->selected) == object)
            return true;
    }
    return false;
}

bool gp_aid_is_free(const struct gp_card *card, struct tg_span aid)
{
    return !gp_find(card, aid) && !gp_rom_find(card, aid);
}

struct gp_object *gp_add(struct gp_card *card, const struct gp_object *object, size_t size)
{
    if (card->memory->registry.count == GP_OBJECTS_MAX || size > gp_free_space(card))
        return NULL;
    struct gp_object *added = end_of(card);

    *added = *object;
    TG_STORE(added->size, (uint32_t)size);
    tg_wipe(gp_body(card, added), size);
    card->memory->registry.count++;
    return added;
}

void gp_remove(struct gp_card *card, struct gp_object *object)
{
    struct gp_object *last = end_of(card) - 1;
    size_t size = TG_LOAD(object->size);
    uint8_t *body = gp_body(card, object);
    uint8_t *end = gp_body(card, end_of(card)) - size;

    memmove(body, body + size, (size_t)(end - body));
    tg_wipe(end, size);
    memmove(object, object + 1, (size_t)(last - object) * sizeof *object);
    tg_wipe(last, sizeof *last);
    card->memory->registry.count--;
    if (card->current > object)
        card->current--;
}
