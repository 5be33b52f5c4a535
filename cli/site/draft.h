/* The configuration of a site that is yet to be made. */
#ifndef TG_CLI_SITE_DRAFT_H
#define TG_CLI_SITE_DRAFT_H

#include "cli/site/config.h"
#include "core/random.h"

/*
 * Fills a zeroed `config` with the defaults, the machine's time zone, fresh PINs and an image's
 * name for each SAM, and then the overrides. No schemes means all of them.
 */
enum tg_status tg_draft_make(struct tg_config *config, const char *const *schemes, size_t count,
                             struct tg_overrides overrides, struct tg_random random,
                             struct tg_error *error);

/* Writes it, with comments, to a new private file. */
enum tg_status tg_draft_write(struct tg_config *config, const char *path, struct tg_error *error);

#endif
