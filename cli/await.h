/* Waiting for a person to hold a card to the reader. */
#ifndef TG_CLI_AWAIT_H
#define TG_CLI_AWAIT_H

#include "cli/command.h"

/*
 * Returns when exactly one card is on the link, which is at once unless that is to a reader. After
 * --wait seconds, no card is TG_ERR_GONE and several are TG_ERR_CHECK.
 */
enum tg_status cli_await_card(const struct cli_call *call, struct tg_link *link,
                              struct tg_error *error);

#endif
