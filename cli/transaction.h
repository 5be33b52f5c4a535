/* A transaction as the program shows it, whether it has just run or comes from the journal. */
#ifndef TG_CLI_TRANSACTION_H
#define TG_CLI_TRANSACTION_H

#include "cli/output.h"
#include "terminal/request.h"

#define CLI_VERDICT_SIZE 512

/* "not enough funds". */
const char *cli_reason_cause(enum tg_reason reason);

/* "approved: -1.50 INR, balance 8.50". Returns `text`. */
char *cli_transaction_verdict(const struct tg_entry *entry, char text[CLI_VERDICT_SIZE]);

json_t *cli_transaction_json(const struct tg_entry *entry);
/* With its terminal, stop, route and receipt too. */
json_t *cli_transaction_json_in_full(const struct tg_entry *entry);

/* One line on standard output. */
enum tg_status cli_transaction_print(const struct tg_entry *entry, bool json,
                                     struct tg_error *error);

/* The same, with what to do about it; what else the tap found out goes to standard error. */
enum tg_status cli_result_print(const struct tg_result *result, bool json, struct tg_error *error);

#endif
