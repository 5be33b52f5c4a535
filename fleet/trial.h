/* Asks the validator's own program whether it could start with a feed. */
#ifndef TG_FLEET_TRIAL_H
#define TG_FLEET_TRIAL_H

#include "core/error.h"

/*
 * Runs `PROGRAM feed check`. `config` may be NULL, for the program's default. TG_ERR_CHECK carries
 * the first line of its complaint.
 */
enum tg_status fleet_feed_try(const char *program, const char *config, const char *feed,
                              struct tg_error *error);

#endif
