/* The program's exit statuses. */
#ifndef TG_CLI_EXIT_H
#define TG_CLI_EXIT_H

#include "txnlog/entry.h"

enum cli_exit {
    CLI_EXIT_DONE = 0,
    CLI_EXIT_DECLINED = 1, /* or a check found a difference */
    CLI_EXIT_INPUT = 2,
    CLI_EXIT_FAULT = 3,
    CLI_EXIT_IN_DOUBT = 4,
};

enum cli_exit cli_exit_of_status(enum tg_status status);
enum cli_exit cli_exit_of_entry(const struct tg_entry *entry);

#endif
