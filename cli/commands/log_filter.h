/* Choosing transactions of the journal on the command line. */
#ifndef TG_CLI_COMMANDS_LOG_FILTER_H
#define TG_CLI_COMMANDS_LOG_FILTER_H

#include "cli/command.h"
#include "txnlog/query.h"

#define CLI_FILTER_USAGE "[SEQ | FIRST-LAST] [OPTION]..."

/* Rows for a command's table of options. */
/* clang-format off */
#define CLI_FILTER_CARD_OPTION \
    { "--card", "NUMBER", "Only that card's; leading zeros may be left out", false }
#define CLI_FILTER_OPTIONS \
    CLI_FILTER_CARD_OPTION, \
    { "--from", "TIME", "Only from this date or time on", false }, \
    { "--until", "TIME", "Only before this time, or to the end of this date", false }, \
    { "--outcome", "OUTCOME", "Only approved, declined or in_doubt; may be repeated", true }, \
    { "--owed", NULL, "Only payments that are owed back", false }
/* clang-format on */

/* From the range, and any of the options above. */
enum tg_status cli_filter_read(const struct cli_call *call, struct tg_filter *filter,
                               struct tg_error *error);

#endif
