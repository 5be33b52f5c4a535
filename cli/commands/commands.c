#include "cli/commands/commands.h"

#include <string.h>

static const struct cli_command *const commands[] = {
    /* Setting up */
    &cli_demo,
    &cli_init,
    &cli_new,
    &cli_sam_issue,
    &cli_sam_info,
    &cli_sam_retry,
    &cli_sam_job,
    &cli_card_issue,
    /* Cards */
    &cli_read,
    &cli_tap,
    &cli_credit,
    &cli_debit,
    &cli_cancel,
    &cli_update,
    &cli_pass,
    &cli_verify,
    /* The validator */
    &cli_run,
    &cli_doctor,
    /* The deny list */
    &cli_deny_import,
    &cli_deny_add,
    &cli_deny_remove,
    &cli_deny_list,
    /* The journal */
    &cli_log_list,
    &cli_log_show,
    &cli_log_verify,
    &cli_log_export,
    &cli_replay,
    &cli_audit,
    /* GlobalPlatform */
    &cli_gp_info,
    &cli_gp_list,
    &cli_gp_load,
    &cli_gp_install,
    &cli_gp_delete,
    &cli_gp_lock,
    &cli_gp_unlock,
    &cli_gp_put_key,
    &cli_gp_store,
    &cli_gp_status,
    /* Tools */
    &cli_fare,
    &cli_simulate,
    &cli_apdu,
    &cli_serve,
};

const struct cli_command *cli_command_at(size_t index)
{
    return index < TG_COUNT(commands) ? commands[index] : NULL;
}

const char *cli_command_verb(const struct cli_command *command, const char *family)
{
    size_t length = strlen(family);

    if (strncmp(command->name, family, length) != 0 || command->name[length] != ' ')
        return NULL;
    return command->name + length + 1;
}

const struct cli_command *cli_command_find(const char *family, const char *verb)
{
    for (size_t i = 0; i < TG_COUNT(commands); i++) {
        const char *word = verb ? cli_command_verb(commands[i], family) : commands[i]->name;

        if (word && strcmp(word, verb ? verb : family) == 0)
            return commands[i];
    }
    return NULL;
}

bool cli_family_exists(const char *family)
{
    for (size_t i = 0; i < TG_COUNT(commands); i++)
        if (cli_command_verb(commands[i], family))
            return true;
    return cli_command_find(family, NULL) != NULL;
}
