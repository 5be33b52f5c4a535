#include "cli/exit.h"

enum cli_exit cli_exit_of_status(enum tg_status status)
{
    /* A switch, so that the compiler asks for the row of each new status. */
    switch (status) {
    case TG_OK:
        return CLI_EXIT_DONE;
    case TG_ERR_CHECK:
        return CLI_EXIT_DECLINED;
    case TG_ERR_INPUT:
        return CLI_EXIT_INPUT;
    case TG_ERR_STORAGE:
    case TG_ERR_BUSY:
    case TG_ERR_DEVICE:
    case TG_ERR_GONE:
    case TG_ERR_ANSWER:
    case TG_ERR_REFUSED:
    case TG_ERR_CREDENTIAL:
        break;
    }
    return CLI_EXIT_FAULT;
}

enum cli_exit cli_exit_of_entry(const struct tg_entry *entry)
{
    static const enum cli_exit exits[] = {
        [TG_APPROVED] = CLI_EXIT_DONE,
        [TG_DECLINED] = CLI_EXIT_DECLINED,
        [TG_IN_DOUBT] = CLI_EXIT_IN_DOUBT,
    };

    if (entry->outcome == TG_DECLINED && entry->reason == TG_REASON_SAM_FAULT)
        return CLI_EXIT_FAULT;
    return exits[entry->outcome];
}
