/* The built-in packages, whose instances are virtual chips with a part of the card's memory. */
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
