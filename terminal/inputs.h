/* A tap's inputs, as the payloads of the events that record them. */
#ifndef TG_TERMINAL_INPUTS_H
#define TG_TERMINAL_INPUTS_H

#include "terminal/tap.h"

#define TG_INPUT_MAX (1 + (TG_UNFINISHED_MAX + 1) * (2 + TG_ENTRY_SIZE_MAX))

/* Each `get` is false if the payload is not what the `put` beside it writes. */

void tg_put_start(struct tg_writer *out, const struct tg_tap_start *start);
bool tg_get_start(struct tg_span payload, struct tg_tap_start *start);

void tg_put_sam(struct tg_writer *out, const struct tg_sam *sam);
bool tg_get_sam(struct tg_span payload, struct tg_sam *sam);

void tg_put_past(struct tg_writer *out, const struct tg_past *past);
bool tg_get_past(struct tg_span payload, struct tg_past *past);

void tg_put_derived(struct tg_writer *out, enum tg_reason reason, struct tg_span known);
bool tg_get_derived(struct tg_span payload, enum tg_reason *reason, struct tg_writer *known);

/* Whether the engine can run it. */
enum tg_status tg_request_check(const struct tg_request *request, struct tg_error *error);

#endif
