/* What the gp commands share: their options, the way to the card, and how they report. */
#ifndef TG_CLI_COMMANDS_GP_H
#define TG_CLI_COMMANDS_GP_H

#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "core/hex.h"
#include "issuer/gp_manage.h"

/* clang-format off */
#define CLI_GP_DOMAIN_OPTION \
    { "--sdaid", "AID", "The domain to talk to; default the issuer's", false }
#define CLI_GP_YES_OPTION \
    { "--yes", NULL, "Do not ask before what cannot be undone", false }
#define CLI_GP_LOGIN_OPTIONS \
    { "--key", "HEX", "All three keys; default $GP_KEY, or the test key", false }, \
    { "--key-enc", "HEX", "The ENC key; default $GP_KEY_ENC", false }, \
    { "--key-mac", "HEX", "The MAC key; default $GP_KEY_MAC", false }, \
    { "--key-dek", "HEX", "The DEK key; default $GP_KEY_DEK", false }, \
    { "--key-file", "FILE", "One key in hex, or ENC, MAC and DEK, a line each", false }, \
    { "--key-ver", "N", "Their version, as 32 or 0x20; default the first", false }, \
    { "--mode", "MODE", "clr, mac or enc; default mac", false }, \
    { "--retry", NULL, "Try keys that this card refused before", false }, \
    CLI_GP_DOMAIN_OPTION
/* clang-format on */

#define CLI_GP_AID_TEXT_SIZE TG_HEX_SIZE(GP_AID_MAX)

/* One call of a gp command. */
struct cli_gp {
    struct cli_call *call;
    struct gp_login login;
    bool has_test_key; /* because no key was given */
    struct gp_host host;
    struct tg_refusals refusals;
    char refusals_path[PATH_MAX];
};

typedef enum tg_status cli_gp_job(struct cli_gp *gp, struct tg_error *error);

/* Reads the login options, runs `job`, and wipes the keys. */
enum tg_status cli_gp_run(struct cli_call *call, cli_gp_job *job, struct tg_error *error);

/* Reaches the card and selects the domain. Only the first call does anything. */
enum tg_status cli_gp_select(struct cli_gp *gp, struct tg_error *error);
/* The same, and opens the secure channel. */
enum tg_status cli_gp_open(struct cli_gp *gp, struct tg_error *error);
/* Asks about "`action` `object`", unless --yes was given. */
enum tg_status cli_gp_consent(struct cli_gp *gp, const char *action, const char *object,
                              struct tg_error *error);

/*
 * Keys from the options `stem`, `stem`-enc, -mac, -dek and -file, or else from the variables
 * `variable`, `variable`_ENC, _MAC and _DEK. `*count` is 0, 1 for one key used thrice, or 3.
 */
enum tg_status cli_gp_keys(const struct cli_call *call, const char *stem, const char *variable,
                           struct scp02_keys *keys, size_t *count, struct tg_error *error);

/* Each of these leaves its result alone if `text` is NULL or the option was not given. */
enum tg_status cli_gp_version(const struct cli_call *call, const char *option, uint8_t *version,
                              struct tg_error *error);
enum tg_status cli_gp_aid(const char *what, const char *text, struct gp_aid *aid,
                          struct tg_error *error);
/* Hex, or @FILE for the bytes of a file. */
enum tg_status cli_gp_bytes(const char *what, const char *text, struct tg_writer *out,
                            struct tg_error *error);
enum tg_status cli_gp_privileges(const char *text, uint8_t *privileges, struct tg_error *error);

/* An AID, or the name of a built-in package for its usual instance. */
enum tg_status cli_gp_target(const char *text, struct gp_aid *aid, struct tg_error *error);

const char *cli_gp_card_state(uint8_t state);
enum tg_status cli_gp_print_entry(const struct cli_call *call, const struct gp_entry *entry,
                                  struct tg_error *error);
/* "Deleted A0...", or {"done":"deleted","aid":...}; with the receipt in `answer`, if any. */
enum tg_status cli_gp_print_done(const struct cli_call *call, const char *done, struct tg_span aid,
                                 const struct tg_answer *answer, struct tg_error *error);

#endif
