/* gp delete, and the deleting that --force does for gp load and gp install. */
#include "cli/commands/gp_content.h"

static enum tg_status remove_aid(struct cli_gp *gp, struct tg_span aid, bool related,
                                 struct tg_error *error)
{
    char text[CLI_GP_AID_TEXT_SIZE];
    struct tg_answer answer;

    if (cli_gp_consent(gp, related ? "deleting, with its applications and their data," : "deleting",
                       tg_hex_format(aid, text, sizeof text), error) != TG_OK ||
        cli_gp_open(gp, error) != TG_OK ||
        gp_host_delete(&gp->host, aid, related, &answer, error) != TG_OK)
        return error->status;
    return cli_gp_print_done(gp->call, "deleted", aid, &answer, error);
}

enum tg_status cli_gp_make_way(struct cli_gp *gp, uint8_t subject, struct tg_span aid,
                               struct tg_error *error)
{
    struct gp_listing listing = { 0 };

    if (!cli_option(gp->call, "--force"))
        return TG_OK;
    if (gp_host_list(&gp->host, subject, &listing, error) != TG_OK)
        return error->status;
    for (size_t i = 0; i < listing.count; i++)
        if (tg_span_equal(gp_aid_bytes(&listing.entries[i].aid), aid))
            return remove_aid(gp, aid, subject == GP_OF_LOAD_FILES, error);
    return TG_OK;
}

static enum tg_status delete_target(struct cli_gp *gp, struct tg_error *error)
{
    struct gp_aid aid;

    if (cli_gp_target(gp->call->arguments[0], &aid, error) != TG_OK)
        return error->status;
    return remove_aid(gp, gp_aid_bytes(&aid), cli_option(gp->call, "--force") != NULL, error);
}

static enum tg_status run_delete(struct cli_call *call, struct tg_error *error)
{
    return cli_gp_run(call, delete_target, error);
}

static const struct cli_option delete_options[] = {
    { "--force", NULL, "Delete a package's applications with it", false },
    CLI_GP_YES_OPTION,
    CLI_GP_LOGIN_OPTIONS,
    { 0 },
};

const struct cli_command cli_gp_delete = {
    .name = "gp delete",
    .usage = "(AID | NAME) [OPTION]...",
    .min_arguments = 1,
    .max_arguments = 1,
    .options = delete_options,
    .summary = "Delete an application with its data, or a package",
    .details = "The money in a purse goes with it.\n",
    .examples = "tapgate gp delete cmc-card --card java.emu\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run_delete,
};
