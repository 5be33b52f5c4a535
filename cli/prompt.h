/* Asking the person at the keyboard. */
#ifndef TG_CLI_PROMPT_H
#define TG_CLI_PROMPT_H

#include <stddef.h>

#include "core/error.h"

/* One line of standard input, not echoed on a terminal. The caller wipes `text`. */
enum tg_status cli_prompt_secret(const char *what, char *text, size_t capacity,
                                 struct tg_error *error);

/* Succeeds only if the person types "yes". Without a terminal it advises --yes. */
enum tg_status cli_prompt_consent(const char *action, const char *chip, struct tg_error *error);

#endif
