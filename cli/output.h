/* Standard output and standard error. Whatever came from a card or a file goes through here. */
#ifndef TG_CLI_OUTPUT_H
#define TG_CLI_OUTPUT_H

#include <jansson.h>

#include "core/bytes.h"
#include "core/error.h"

/* Each prints one line, in which a control character or a byte that is not UTF-8 shows as "?". */
void cli_say(const char *format, ...) TG_PRINTF(1);   /* on standard output */
void cli_aside(const char *format, ...) TG_PRINTF(1); /* on standard error */
void cli_say_to(FILE *out, const char *format, ...) TG_PRINTF(2);

/* "tapgate: MESSAGE" on standard error, and under it the remedy. */
void cli_complain(const struct tg_error *error);

struct tg_feed_notes;

void cli_feed_notes(const struct tg_feed_notes *notes); /* on standard error */

/* A JSON string, cleaned likewise; null for NULL or empty text. */
json_t *cli_json_text(const char *text);
json_t *cli_json_hex(struct tg_span bytes);

/* Each takes over `value`. If memory runs out, `*parent` becomes NULL and stays so. */
void cli_json_set(json_t **parent, const char *key, json_t *value);
void cli_json_append(json_t **parent, json_t *value);

/* Prints `object` as one line and releases it. NULL means that memory ran out. */
enum tg_status cli_json_print(json_t *object, struct tg_error *error);

/* Fails if anything printed so far was lost. The message is empty if the reader just left. */
enum tg_status cli_output_check(struct tg_error *error);
enum tg_status cli_output_flush(struct tg_error *error);

/* "s" unless `count` is 1. */
const char *cli_plural(int64_t count);

#endif
