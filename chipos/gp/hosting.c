/* The built-in packages, whose instances are virtual chips with a part of the card's memory. */
#include <string.h>

#include "chipos/gp/internal.h"

static bool is_present(const struct gp_card *card, const struct gp_builtin *package)
{
    if (package->privileges & GP_PRIVILEGE_DOMAIN)
        return true;
    const struct tg_chip_kind *kind = card->rom->find_kind(package->name);

    return kind && kind->session_size <= GP_WORKSPACE_SIZE;
}

const struct gp_builtin *gp_rom_at(const struct gp_card *card, size_t index)
{
    const struct gp_builtin *package;

    for (size_t i = 0; (package = card->rom->package_at(i)); i++)
        if (is_present(card, package) && index-- == 0)
            break;
    return package;
}

const struct gp_builtin *gp_rom_find(const struct gp_card *card, struct tg_span aid)
{
    const struct gp_builtin *package;

    for (size_t i = 0; (package = card->rom->package_at(i)); i++)
        if (tg_span_equal(gp_aid_bytes(&package->package), aid) && is_present(card, package))
            break;
    return package;
}

uint16_t gp_hosted_kind(const struct gp_card *card, const struct gp_object *application,
                        const struct tg_chip_kind **kind)
{
    const struct gp_builtin *package = gp_rom_find(card, gp_aid_bytes(&application->package));

    *kind = package ? card->rom->find_kind(package->name) : NULL;
    if (!*kind)
        return GP_SW_NOT_RUN;
    if (TG_LOAD(application->layout) != (*kind)->layout ||
        TG_LOAD(application->size) != (*kind)->memory_size)
        return GP_SW_OTHER_LAYOUT;
    return TG_SW_OK;
}

struct tg_chip_context gp_hosted_context(const struct gp_card *card,
                                         const struct gp_object *application)
{
    struct tg_chip_context context = *card->chip;

    context.memory = gp_body(card, application);
    context.session = card->channel->workspace;
    return context;
}

/* A hosted chip knows best which of its own changes end a transaction. */
bool gp_platform_commits(const struct gp_rom *rom, struct tg_span before, struct tg_span after)
{
    const struct gp_memory *old = (const struct gp_memory *)before.data;
    const struct gp_memory *new = (const struct gp_memory *)after.data;
    const struct gp_card card = { .rom = rom };
    struct tg_reader was = tg_reader_of(TG_SPAN(old->heap));
    struct tg_reader is = tg_reader_of(TG_SPAN(new->heap));

    if (!gp_registry_is_sound(old) ||
        memcmp(&old->registry, &new->registry, sizeof old->registry) != 0)
        return true;
    for (size_t i = 0; i < old->registry.count; i++) {
        const struct gp_object *object = &old->registry.objects[i];
        struct tg_span old_body = tg_get_span(&was, TG_LOAD(object->size));
        struct tg_span new_body = tg_get_span(&is, TG_LOAD(object->size));
        const struct tg_chip_kind *kind;

        if (!tg_span_equal(old_body, new_body))
            return gp_hosted_kind(&card, object, &kind) != TG_SW_OK || !kind->commits ||
                   kind->commits(old_body, new_body);
    }
    return false;
}
