/* Links as people write them: `emu:card.emu`, `card.emu`, `dump:FILE`, `nfc`, `pcsc:NAME`. */
#ifndef TG_CLI_SITE_ADDRESS_H
#define TG_CLI_SITE_ADDRESS_H

#include "cli/site/path.h"
#include "core/link.h"

struct tg_address {
    const struct tg_link_kind *kind;
    char target[PATH_MAX]; /* what follows the prefix */
};

/* Touches no chip. A file's name is taken from beside the file `origin`, which may be empty. */
enum tg_status tg_address_parse(const char *text, const char *origin, struct tg_address *address,
                                struct tg_error *error);

enum tg_status tg_address_open(const struct tg_address *address, struct tg_link **link,
                               struct tg_error *error);

/* Whether it leads to a virtual or saved chip, and not to a reader. */
bool tg_address_is_file(const struct tg_address *address);

/* Whether `target` is the path of a virtual chip's image, there or not. */
bool tg_address_is_image(const struct tg_address *address);

bool tg_address_is_pcsc(const struct tg_address *address);

/* Whether both lead to one chip, however its file is spelled. */
bool tg_address_same(const struct tg_address *a, const struct tg_address *b);

#endif
