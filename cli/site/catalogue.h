/* The schemes that this build has, each with its terminal side, its issuer and its chips. */
#ifndef TG_CLI_SITE_CATALOGUE_H
#define TG_CLI_SITE_CATALOGUE_H

#include "chipos/chip.h"
#include "issuer/issuer.h"
#include "terminal/driver.h"

struct tg_system {
    const struct tg_driver *driver;
    const struct tg_issuer *issuer;
    const struct tg_chip_kind *sam_kind;
    const struct tg_chip_kind *card_kind;
};

/* In the default probing order. NULL past the last. */
const struct tg_system *tg_catalogue_at(size_t index);

/* Ignores letter case. NULL if there is no such scheme. */
const struct tg_system *tg_catalogue_find(const char *scheme);

/* As tg_catalogue_find, for a name that a person typed: the error lists the schemes. */
enum tg_status tg_catalogue_choose(const char *scheme, const struct tg_system **system,
                                   struct tg_error *error);

/* Each returns how many there are. */
size_t tg_catalogue_drivers(const struct tg_driver *drivers[TG_SCHEMES_MAX]);
size_t tg_catalogue_issuers(const struct tg_issuer *issuers[TG_SCHEMES_MAX]);

/* The kinds of virtual chip, each once. NULL past the last, or if there is none of that name. */
const struct tg_chip_kind *tg_catalogue_kind_at(size_t index);
const struct tg_chip_kind *tg_catalogue_kind(const char *name);

#endif
