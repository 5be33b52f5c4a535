/* The `emu:` link: a virtual chip whose memory is a file. */
#ifndef TG_CHIPOS_IMAGE_H
#define TG_CHIPOS_IMAGE_H

#include "chipos/chip.h"

#define TG_IMAGE_SIZE_MAX ((size_t)4 * 1024 * 1024)

/* Writes a factory-blank chip. If `path` exists that is TG_ERR_INPUT, and it is left alone. */
enum tg_status tg_image_create(const char *path, const struct tg_chip_kind *kind,
                               enum tg_protocol protocol, struct tg_random random,
                               struct tg_error *error);

/*
 * Locks the image until the link is closed. `find_kind` gives the kind of a name, or NULL. A
 * missing file is TG_ERR_INPUT; a damaged or newer one is TG_ERR_STORAGE, and is left untouched.
 */
enum tg_status tg_image_open(const char *path,
                             const struct tg_chip_kind *(*find_kind)(const char *),
                             struct tg_random random, struct tg_link **link,
                             struct tg_error *error);

#endif
