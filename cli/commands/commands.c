#include "cli/commands/commands.h"

#include "cli/options.h"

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
    /* Loyalty */
    &cli_loyalty_rule,
    &cli_loyalty_list,
    &cli_loyalty_delete,
    &cli_loyalty_run,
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
    &cli_log_prune,
    &cli_log_export,
    &cli_replay,
    &cli_audit,
    &cli_report,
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
    &cli_feed_check,
    &cli_simulate,
    &cli_apdu,
    &cli_serve,
};

const struct cli_program cli_program = {
    .name = "tapgate",
    .summary = "A transit terminal and validator, for virtual chips and card readers",
    .commands = commands,
    .command_count = TG_COUNT(commands),
    .options = cli_common_options,
    .statuses = "Exit status: 0 done or approved; 1 declined, or a check found a difference;\n"
                "2 bad usage or input; 3 device or storage fault; 4 in doubt.\n",
    .examples = "tapgate demo\n"
                "tapgate init site\n"
                "tapgate card issue --help\n",
    .first_step = "demo",
    .work_record = "log list",
};
