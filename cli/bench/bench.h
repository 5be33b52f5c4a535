/*
 * The bench: a wallet of virtual cards at a site of its own, with the real engine behind it. Its
 * calls are for one thread at a time. Nothing here prints or exits.
 */
#ifndef TG_CLI_BENCH_BENCH_H
#define TG_CLI_BENCH_BENCH_H

#include <jansson.h>

#include "cli/site/create.h"

struct cli_bench;

/* Makes the site, whose clock must be stopped, and one funded card for each of its schemes. */
enum tg_status cli_bench_open(const struct tg_site_plan *plan, struct cli_bench **bench,
                              struct tg_error *error);
/* `bench` may be NULL. The site's files stay. */
void cli_bench_close(struct cli_bench *bench);

/*
 * Does what a JSON object asks; docs/display.md has the form. A bad one is TG_ERR_INPUT, and
 * changes nothing. `entry` gets the transaction, or is zeroed if the action is not one.
 */
enum tg_status cli_bench_act(struct cli_bench *bench, const json_t *request, struct tg_entry *entry,
                             struct tg_error *error);

/* Each gives an object for the caller to release: wallet, clock and journal; one tap's course. */
enum tg_status cli_bench_state(struct cli_bench *bench, json_t **state, struct tg_error *error);
enum tg_status cli_bench_sequence(struct cli_bench *bench, int64_t seq, json_t **sequence,
                                  struct tg_error *error);

#endif
