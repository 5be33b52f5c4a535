#include "cli/site/slots.h"

#include <stdio.h>
#include <string.h>

#include "hal-rpi/pcsc.h"

static bool leads_to(const char *link, const struct tg_pcsc_readers *readers, size_t index)
{
    struct tg_address address;
    struct tg_error ignored;
    size_t chosen = 0;

    if (tg_address_parse(link, "", &address, &ignored) != TG_OK || !tg_address_is_pcsc(&address))
        return false;
    if (tg_pcsc_choose(readers, address.target, TG_PCSC_PREFER_CHIP, &chosen, &ignored) == TG_OK)
        return chosen == index;
    /* While its SAM is out, it could come to mean any reader that it matches. */
    return strcasestr(readers->items[index].name, address.target) != NULL;
}

static bool is_for_a_sam(const struct tg_config *config, const struct tg_pcsc_readers *readers,
                         size_t index)
{
    for (size_t scheme = 0; scheme < config->rules.scheme_count; scheme++)
        for (enum tg_role role = 0; role < TG_ROLES; role++)
            if (leads_to(config->sams[scheme][role], readers, index))
                return true;
    return false;
}

static enum tg_status drop_sams(const struct tg_config *config, const char *name,
                                struct tg_pcsc_readers *readers, struct tg_error *error)
{
    const struct tg_pcsc_readers all = *readers;
    const char *dropped = NULL;
    bool has_match = false;

    readers->count = 0;
    for (size_t i = 0; i < all.count; i++) {
        if (!strcasestr(all.items[i].name, name))
            continue;
        has_match = true;
        if (is_for_a_sam(config, &all, i))
            dropped = all.items[i].name;
        else
            readers->items[readers->count++] = all.items[i];
    }
    if (!has_match)
        *readers = all; /* for the error to list */
    if (readers->count > 0 || !dropped)
        return TG_OK;
    tg_fail(error, TG_ERR_DEVICE, "there is no reader for cards: \"%s\" is for a SAM", dropped);
    return tg_error_advise(error, "plug the card reader in, or check terminal.reader and --card");
}

enum tg_status tg_slots_choose(const struct tg_config *config, bool for_cards,
                               struct tg_address *address, struct tg_error *error)
{
    enum tg_pcsc_tie tie = for_cards ? TG_PCSC_REFUSE_TIE : TG_PCSC_PREFER_CHIP;
    struct tg_pcsc_readers readers;
    size_t index = 0;

    if (!tg_address_is_pcsc(address))
        return TG_OK;
    if (tg_pcsc_list(&readers, error) != TG_OK ||
        (for_cards && drop_sams(config, address->target, &readers, error) != TG_OK) ||
        tg_pcsc_choose(&readers, address->target, tie, &index, error) != TG_OK)
        return error->status;
    snprintf(address->target, sizeof address->target, "%s", readers.items[index].name);
    return TG_OK;
}
