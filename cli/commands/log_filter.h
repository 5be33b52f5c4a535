/* Choosing transactions of the journal on the command line. */
#ifndef TG_CLI_COMMANDS_LOG_FILTER_H
#define TG_CLI_COMMANDS_LOG_FILTER_H

#include "cli/command.h"
#include "txnlog/query.h"

#define CLI_FILTER_USAGE "[SEQ | FIRST-LAST] [--card NUMBER] [OPTION]..."

/* Rows for a command's table of options. */
#define CLI_FILTER_OPTIONS                                                                         \
    { "--from", "TIME", "Only from this date or time on", false },                                 \
        { "--to", "TIME", "Only before this time, or to the end of this date", false },            \
        { "--outcome", "OUTCOME", "Only approved, declined or in_doubt", true },                   \
    {                                                                                              \
        "--owed", NULL, "Only payments that are owed back", false                                  \
    }

/* From the range, --card, and any of the options above. */
enum tg_status cli_filter_read(const struct cli_call *call, struct tg_filter *filter,
                               struct tg_error *error);

#endif
