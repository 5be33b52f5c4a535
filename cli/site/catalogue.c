#include "cli/site/catalogue.h"

#include <strings.h>

#include "cardside/cipurse/card.h"
#include "cardside/cmc/card.h"
#include "cardside/gemclub/card.h"
#include "cardside/nrg/card.h"
#include "cardside/pboc/card.h"
#include "cli/site/javacard.h"
#include "cli/site/list.h"
#include "issuer/scheme/cipurse.h"
#include "issuer/scheme/cmc.h"
#include "issuer/scheme/gemclub.h"
#include "issuer/scheme/nrg.h"
#include "issuer/scheme/pboc.h"
#include "sam-emul/cipurse/sam.h"
#include "sam-emul/cmc/sam.h"
#include "sam-emul/ecard/sam.h"
#include "terminal/scheme/cipurse.h"
#include "terminal/scheme/cmc.h"
#include "terminal/scheme/gemclub.h"
#include "terminal/scheme/nrg.h"
#include "terminal/scheme/pboc.h"

static const struct tg_system systems[] = {
    { &cmc_driver, &cmc_issuer, &cmc_sam_kind, &cmc_card_kind },
    { &pboc_driver, &pboc_issuer, &ecard_sam_kind, &pboc_card_kind },
    { &cipurse_driver, &cipurse_issuer, &cipurse_sam_kind, &cipurse_card_kind },
    { &nrg_driver, &nrg_issuer, &cipurse_sam_kind, &nrg_card_kind },
    { &gemclub_driver, &gemclub_issuer, &ecard_sam_kind, &gemclub_card_kind },
};

/* Chips that no row above names. */
static const struct tg_chip_kind *const other_kinds[] = {
    &nrg_card_4k_kind,
    &tg_javacard_kind,
};

_Static_assert(TG_COUNT(systems) <= TG_SCHEMES_MAX, "a site must be able to have every scheme");

const struct tg_system *tg_catalogue_at(size_t index)
{
    return index < TG_COUNT(systems) ? &systems[index] : NULL;
}

const struct tg_system *tg_catalogue_find(const char *scheme)
{
    for (size_t i = 0; i < TG_COUNT(systems); i++)
        if (strcasecmp(systems[i].driver->scheme->name, scheme) == 0)
            return &systems[i];
    return NULL;
}

enum tg_status tg_catalogue_choose(const char *scheme, const struct tg_system **system,
                                   struct tg_error *error)
{
    struct tg_list names = { 0 };

    *system = tg_catalogue_find(scheme);
    if (*system)
        return TG_OK;
    for (size_t i = 0; i < TG_COUNT(systems); i++)
        tg_list_add(&names, "%s", systems[i].driver->scheme->name);
    tg_fail(error, TG_ERR_INPUT, "there is no scheme \"%s\"", scheme);
    return tg_error_advise(error, "the schemes are: %s", names.text);
}

size_t tg_catalogue_drivers(const struct tg_driver *drivers[TG_SCHEMES_MAX])
{
    for (size_t i = 0; i < TG_COUNT(systems); i++)
        drivers[i] = systems[i].driver;
    return TG_COUNT(systems);
}

size_t tg_catalogue_issuers(const struct tg_issuer *issuers[TG_SCHEMES_MAX])
{
    for (size_t i = 0; i < TG_COUNT(systems); i++)
        issuers[i] = systems[i].issuer;
    return TG_COUNT(systems);
}

/* Schemes may share a kind, which is then here more than once. */
static const struct tg_chip_kind *mention_at(size_t index)
{
    const struct tg_system *system = tg_catalogue_at(index / 2);

    if (system)
        return index % 2 == 0 ? system->sam_kind : system->card_kind;
    index -= 2 * TG_COUNT(systems);
    return index < TG_COUNT(other_kinds) ? other_kinds[index] : NULL;
}

const struct tg_chip_kind *tg_catalogue_kind_at(size_t index)
{
    for (size_t i = 0; mention_at(i); i++) {
        size_t first = 0;

        while (mention_at(first) != mention_at(i))
            first++;
        if (first == i && index-- == 0)
            return mention_at(i);
    }
    return NULL;
}

const struct tg_chip_kind *tg_catalogue_kind(const char *name)
{
    for (size_t i = 0; tg_catalogue_kind_at(i); i++)
        if (strcasecmp(tg_catalogue_kind_at(i)->name, name) == 0)
            return tg_catalogue_kind_at(i);
    return NULL;
}
