/* The table of commands. Each is defined in a file of this folder. */
#ifndef TG_CLI_COMMANDS_COMMANDS_H
#define TG_CLI_COMMANDS_COMMANDS_H

#include "cli/program.h"

extern const struct cli_command cli_demo, cli_init, cli_new, cli_card_issue;
extern const struct cli_command cli_sam_issue, cli_sam_info, cli_sam_retry, cli_sam_job;
extern const struct cli_command cli_read, cli_tap, cli_credit, cli_debit, cli_cancel;
extern const struct cli_command cli_update, cli_pass, cli_verify;
extern const struct cli_command cli_loyalty_rule, cli_loyalty_list;
extern const struct cli_command cli_loyalty_delete, cli_loyalty_run;
extern const struct cli_command cli_run, cli_doctor;
extern const struct cli_command cli_deny_import, cli_deny_add, cli_deny_remove, cli_deny_list;
extern const struct cli_command cli_log_list, cli_log_show, cli_log_verify, cli_log_prune;
extern const struct cli_command cli_log_export, cli_replay, cli_audit, cli_report;
extern const struct cli_command cli_gp_info, cli_gp_list, cli_gp_load, cli_gp_install;
extern const struct cli_command cli_gp_delete, cli_gp_lock, cli_gp_unlock, cli_gp_put_key;
extern const struct cli_command cli_gp_store, cli_gp_status;
extern const struct cli_command cli_fare, cli_feed_check, cli_simulate, cli_apdu, cli_serve;

/* Runs one transaction on the call's card, prints it, and sets the verdict. */
enum tg_status cli_transact(struct cli_call *call, const struct tg_request *request,
                            struct tg_error *error);

#endif
