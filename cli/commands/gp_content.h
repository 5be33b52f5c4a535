/* The steps of gp load and gp delete that gp install takes too. */
#ifndef TG_CLI_COMMANDS_GP_CONTENT_H
#define TG_CLI_COMMANDS_GP_CONTENT_H

#include "cli/commands/gp.h"
#include "issuer/gp_cap.h"

/* A load file, and all that its request points to. */
struct cli_gp_loading {
    struct gp_load load;
    struct gp_cap cap;
    struct gp_aid domain;
    struct gp_aid dap_domains[GP_DAPS_MAX];
    uint8_t signatures[GP_DAPS_MAX][2 * GP_RSA_SIZE];
    uint8_t token[GP_RSA_SIZE];
};

/* Fills a zeroed `loading` from the call's argument and options. Touches no card. */
enum tg_status cli_gp_read_loading(const struct cli_gp *gp, struct cli_gp_loading *loading,
                                   struct tg_error *error);
enum tg_status cli_gp_send_load(struct cli_gp *gp, const struct gp_load *load,
                                struct tg_error *error);

/* Reads --dm-token into `token`, and points the request at it. */
enum tg_status cli_gp_token(const struct cli_call *call, uint8_t token[GP_RSA_SIZE],
                            struct gp_install *request, struct tg_error *error);

/* With --force, deletes what has that AID already. The channel is open. */
enum tg_status cli_gp_make_way(struct cli_gp *gp, uint8_t subject, struct tg_span aid,
                               struct tg_error *error);

#endif
