/* A file that a command writes as it goes. */
#ifndef TG_CLI_NEW_FILE_H
#define TG_CLI_NEW_FILE_H

#include <stdio.h>

#include "core/error.h"

typedef enum tg_status cli_file_filler(void *context, FILE *out, struct tg_error *error);

/*
 * The file is private, and durable on return. One that exists is TG_ERR_INPUT and is left alone.
 * A failure leaves no file, since a part could be taken for the whole.
 */
enum tg_status cli_file_fill(const char *path, cli_file_filler *fill, void *context,
                             struct tg_error *error);

/* Fails if anything written so far was lost. */
enum tg_status cli_file_check(const char *path, FILE *out, struct tg_error *error);

#endif
