/* The gp commands that change what is on a card: load, install and delete. */
#include "cli/commands/gp.h"
#include "cli/site/list.h"
#include "core/tlv.h"
#include "issuer/gp_cap.h"

/* A load file, and all that its request points to. */
struct loading {
    struct gp_load load;
    struct gp_cap cap;
    struct gp_aid domain;
    struct gp_aid dap_domains[GP_DAPS_MAX];
    uint8_t signatures[GP_DAPS_MAX][2 * GP_RSA_SIZE];
    uint8_t token[GP_RSA_SIZE];
};

struct installing {
    struct gp_install request;
    struct gp_aid package, module, instance, domain;
    bool wants_default; /* if no other application is the default one */
    uint8_t parameters[TG_DATA_MAX];
    uint8_t token[GP_RSA_SIZE];
};

static enum tg_status read_token(const struct cli_call *call, uint8_t token[GP_RSA_SIZE],
                                 struct gp_install *request, struct tg_error *error)
{
    struct tg_writer out = tg_writer_of(token, GP_RSA_SIZE);
    enum tg_status status = cli_gp_bytes("--dm-token", cli_option(call, "--dm-token"), &out, error);

    request->token = tg_written(&out);
    return status;
}

static enum tg_status read_daps(const struct cli_call *call, struct loading *loading,
                                struct tg_error *error)
{
    const char *domains[CLI_OPTIONS_MAX];
    const char *signatures[CLI_OPTIONS_MAX];
    size_t count = cli_option_values(call, "--dap-domain", domains);

    if (count != cli_option_values(call, "--dap-signature", signatures) || count > GP_DAPS_MAX)
        return cli_misuse(call, error, "give one --dap-signature for each --dap-domain, up to %d",
                          GP_DAPS_MAX);
    for (size_t i = 0; i < count; i++) {
        struct tg_writer out = TG_WRITER(loading->signatures[i]);

        if (cli_gp_aid("--dap-domain", domains[i], &loading->dap_domains[i], error) != TG_OK ||
            cli_gp_bytes("--dap-signature", signatures[i], &out, error) != TG_OK)
            return error->status;
        loading->load.daps[i] =
            (struct gp_dap){ gp_aid_bytes(&loading->dap_domains[i]), tg_written(&out) };
    }
    loading->load.dap_count = count;
    return TG_OK;
}

static enum tg_status read_loading(const struct cli_gp *gp, struct loading *loading,
                                   struct tg_error *error)
{
    const struct cli_call *call = gp->call;
    struct gp_cap *cap = &loading->cap;
    struct gp_aid named = { 0 };
    char text[CLI_GP_AID_TEXT_SIZE];

    if (gp_cap_read(call->arguments[0], cap, error) != TG_OK ||
        cli_gp_aid("--package", cli_option(call, "--package"), &named, error) != TG_OK ||
        cli_gp_aid("--to", cli_option(call, "--to"), &loading->domain, error) != TG_OK ||
        read_token(call, loading->token, &loading->load.request, error) != TG_OK ||
        read_daps(call, loading, error) != TG_OK)
        return error->status;
    if (cap->package.size == 0)
        cap->package = named;
    if (cap->package.size == 0) {
        tg_fail(error, TG_ERR_INPUT, "%s is not a CAP file, and has no header", call->arguments[0]);
        return tg_error_advise(error, "to load it as it is, give its AID with --package");
    }
    if (named.size > 0 && !tg_span_equal(gp_aid_bytes(&named), gp_aid_bytes(&cap->package)))
        return cli_misuse(call, error, "--package differs from the file's own AID, %s",
                          tg_hex_format(gp_aid_bytes(&cap->package), text, sizeof text));
    loading->load.request.package = gp_aid_bytes(&cap->package);
    loading->load.request.domain = gp_aid_bytes(&loading->domain);
    loading->load.code = tg_span_of(cap->code, cap->size);
    return gp_host_check_load(&loading->load, gp->login.level, error);
}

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

/* With --force, deletes what has that AID already. */
static enum tg_status make_way(struct cli_gp *gp, uint8_t subject, struct tg_span aid,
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

static enum tg_status send_load(struct cli_gp *gp, const struct gp_load *load,
                                struct tg_error *error)
{
    struct tg_answer answer;

    if (cli_gp_open(gp, error) != TG_OK ||
        make_way(gp, GP_OF_LOAD_FILES, load->request.package, error) != TG_OK ||
        gp_host_load(&gp->host, load, &answer, error) != TG_OK)
        return error->status;
    return cli_gp_print_done(gp->call, "loaded", load->request.package, &answer, error);
}

static enum tg_status print_hash(const struct cli_call *call, const struct gp_load *load,
                                 struct tg_error *error)
{
    uint8_t hash[TG_SHA1_SIZE];
    char text[TG_HEX_SIZE(TG_SHA1_SIZE)];

    tg_sha1(&load->code, 1, hash);
    tg_hex_format(TG_SPAN(hash), text, sizeof text);
    if (call->json)
        return cli_json_print(json_pack("{sosiss}", "aid", cli_json_hex(load->request.package),
                                        "size", (int)load->code.size, "hash", text),
                              error);
    cli_say("%s", text);
    return TG_OK;
}

static enum tg_status load(struct cli_gp *gp, struct tg_error *error)
{
    struct loading loading = { 0 };

    if (read_loading(gp, &loading, error) != TG_OK)
        return error->status;
    if (cli_option(gp->call, "--hash"))
        return print_hash(gp->call, &loading.load, error);
    return send_load(gp, &loading.load, error);
}

static enum tg_status run_load(struct cli_call *call, struct tg_error *error)
{
    return cli_gp_run(call, load, error);
}

static const struct cli_option load_options[] = {
    { "--package", "AID", "The AID of a raw file that has no header", false },
    { "--to", "AID", "The security domain that it will belong to", false },
    { "--dap-domain", "AID", "A domain that verifies it; may be repeated", true },
    { "--dap-signature", "BYTES", "The signature for that domain", true },
    { "--dm-token", "BYTES", "The issuer's token, for delegated management", false },
    { "--hash", NULL, "Only print the SHA-1 that DAP and tokens sign", true },
    { "--force", NULL, "First delete the package and its applications", true },
    CLI_GP_YES_OPTION,
    CLI_GP_LOGIN_OPTIONS,
    { 0 },
};

const struct cli_command cli_gp_load = {
    .name = "gp load",
    .usage = "FILE [OPTION]...",
    .min_arguments = 1,
    .max_arguments = 1,
    .options = load_options,
    .summary = "Load a CAP file, or a raw load file, onto a card",
    .details = "The virtual javacard stores code but does not run it. BYTES is hex, or @FILE.\n",
    .examples = "tapgate gp load hello.cap --card pcsc\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run_load,
};

/* Bytes that hold tag C9 already are sent as they are, so that they can hold tag EF too. */
static enum tg_status read_parameters(const struct cli_call *call, struct installing *installing,
                                      struct tg_error *error)
{
    uint8_t bytes[GP_RSA_SIZE - 1];
    struct tg_writer given = TG_WRITER(bytes);
    struct tg_writer out = TG_WRITER(installing->parameters);
    struct tg_span value;

    if (cli_gp_bytes("--params", cli_option(call, "--params"), &given, error) != TG_OK)
        return error->status;
    if (given.size > 0 && bytes[0] == GP_TAG_PARAMETERS &&
        tg_tlv_find(tg_written(&given), GP_TAG_PARAMETERS, &value))
        tg_put_span(&out, tg_written(&given));
    else
        tg_put_tlv(&out, GP_TAG_PARAMETERS, tg_written(&given));
    installing->request.parameters = tg_written(&out);
    return TG_OK;
}

static void start_from_builtin(const struct gp_builtin *builtin, struct installing *installing)
{
    installing->package = builtin->package;
    installing->module = builtin->module;
    installing->instance = builtin->instance;
    installing->wants_default = builtin->privileges & GP_PRIVILEGE_DEFAULT;
    installing->request.privileges = builtin->privileges & (uint8_t)~GP_PRIVILEGE_DEFAULT;
}

/* The options override what a name or a CAP file has put into `installing`. */
static enum tg_status read_installing(const struct cli_call *call, struct installing *installing,
                                      struct tg_error *error)
{
    struct gp_install *request = &installing->request;

    if (cli_gp_aid("--package", cli_option(call, "--package"), &installing->package, error) !=
            TG_OK ||
        cli_gp_aid("--applet", cli_option(call, "--applet"), &installing->module, error) != TG_OK ||
        cli_gp_aid("--domain", cli_option(call, "--domain"), &installing->instance, error) !=
            TG_OK ||
        cli_gp_aid("--create", cli_option(call, "--create"), &installing->instance, error) !=
            TG_OK ||
        cli_gp_aid("--to", cli_option(call, "--to"), &installing->domain, error) != TG_OK ||
        cli_gp_privileges(cli_option(call, "--privs"), &request->privileges, error) != TG_OK ||
        read_token(call, installing->token, request, error) != TG_OK ||
        read_parameters(call, installing, error) != TG_OK)
        return error->status;
    if (installing->package.size == 0 || installing->module.size == 0)
        return cli_misuse(
            call, error,
            "say what to install: a name, a CAP file of one applet, or --package and --applet");
    if (cli_option(call, "--default"))
        request->privileges |= GP_PRIVILEGE_DEFAULT;
    request->purpose = GP_FOR_INSTALL | GP_FOR_SELECTABLE;
    request->package = gp_aid_bytes(&installing->package);
    request->module = gp_aid_bytes(&installing->module);
    request->instance =
        installing->instance.size > 0 ? gp_aid_bytes(&installing->instance) : request->module;
    return TG_OK;
}

static enum tg_status claim_default(struct cli_gp *gp, struct gp_install *request,
                                    struct tg_error *error)
{
    struct gp_listing listing = { 0 };
    char text[CLI_GP_AID_TEXT_SIZE];

    if (gp_host_list(&gp->host, GP_OF_APPLICATIONS, &listing, error) != TG_OK)
        return error->status;
    for (size_t i = 0; i < listing.count; i++) {
        if (listing.entries[i].privileges & GP_PRIVILEGE_DEFAULT) {
            cli_aside("tapgate: %s stays the default application",
                      tg_hex_format(gp_aid_bytes(&listing.entries[i].aid), text, sizeof text));
            return TG_OK;
        }
    }
    request->privileges |= GP_PRIVILEGE_DEFAULT;
    return TG_OK;
}

static enum tg_status send_install(struct cli_gp *gp, struct installing *installing,
                                   struct tg_error *error)
{
    struct gp_install *request = &installing->request;
    const struct gp_install move = { GP_FOR_EXTRADITION,
                                     .domain = gp_aid_bytes(&installing->domain),
                                     .instance = request->instance };
    /* A token signs the privileges, so with one they are exactly as typed. */
    bool may_claim =
        installing->wants_default && request->token.size == 0 && !cli_option(gp->call, "--sdaid");
    struct tg_answer answer;

    if (cli_gp_open(gp, error) != TG_OK ||
        make_way(gp, GP_OF_APPLICATIONS, request->instance, error) != TG_OK ||
        (may_claim && claim_default(gp, request, error) != TG_OK) ||
        gp_host_install(&gp->host, request, &answer, error) != TG_OK ||
        cli_gp_print_done(gp->call, "installed", request->instance, &answer, error) != TG_OK)
        return error->status;
    if (move.domain.size > 0 && gp_host_install(&gp->host, &move, &answer, error) != TG_OK)
        return tg_error_locate(error, "it is installed, but not in the domain of --to");
    return TG_OK;
}

static enum tg_status install_file(struct cli_gp *gp, struct tg_error *error)
{
    struct loading loading = { 0 };
    struct installing installing = { 0 };

    if (cli_option(gp->call, "--dm-token"))
        return cli_misuse(gp->call, error, "loading needs a token of its own: use gp load first");
    if (read_loading(gp, &loading, error) != TG_OK)
        return error->status;
    installing.package = loading.cap.package;
    if (loading.cap.applet_count == 1)
        installing.module = loading.cap.applet;
    if (read_installing(gp->call, &installing, error) != TG_OK ||
        send_load(gp, &loading.load, error) != TG_OK)
        return error->status;
    installing.domain.size = 0; /* an application starts in the domain of its package */
    return send_install(gp, &installing, error);
}

static struct tg_list list_builtins(void)
{
    struct tg_list names = { 0 };

    for (size_t i = 0; gp_builtin_at(i); i++)
        tg_list_add(&names, "%s", gp_builtin_at(i)->name);
    return names;
}

static enum tg_status install(struct cli_gp *gp, struct tg_error *error)
{
    const struct cli_call *call = gp->call;
    const char *name = call->argument_count > 0 ? call->arguments[0] : NULL;
    struct installing installing = { 0 };

    if (cli_option(call, "--domain") && (name || cli_option(call, "--create")))
        return cli_misuse(call, error,
                          "--domain makes a new security domain; to install into one, use --to");
    if (cli_option(call, "--domain"))
        name = "domain";
    const struct gp_builtin *builtin = name ? gp_builtin_find(name) : NULL;

    if (builtin) {
        start_from_builtin(builtin, &installing);
    } else if (name && tg_path_exists(name)) {
        return install_file(gp, error);
    } else if (name) {
        struct tg_list names = list_builtins();

        tg_fail(error, TG_ERR_INPUT, "\"%s\" is neither a file nor a built-in package", name);
        return tg_error_advise(error, "the built-in packages are: %s", names.text);
    }
    if (read_installing(call, &installing, error) != TG_OK)
        return error->status;
    return send_install(gp, &installing, error);
}

static enum tg_status run_install(struct cli_call *call, struct tg_error *error)
{
    return cli_gp_run(call, install, error);
}

static void show_builtins(void)
{
    cli_say("NAME is a package built into the virtual javacard:");
    for (size_t i = 0; gp_builtin_at(i); i++)
        cli_say("  %s", gp_builtin_at(i)->name);
}

static const struct cli_option install_options[] = {
    { "--package", "AID", "A package that is on the card", false },
    { "--applet", "AID", "The applet in it", false },
    { "--create", "AID", "The new application's AID; default the applet's", false },
    { "--domain", "AID", "Make a security domain with this AID", false },
    { "--params", "BYTES", "The application's install parameters", false },
    { "--privs", "NAME,...", "Privileges, such as CardLock or DAPVerification", false },
    { "--default", NULL, "Have it selected after a reset", true },
    { "--to", "AID", "The security domain that it will belong to", false },
    { "--dm-token", "BYTES", "The issuer's token, for delegated management", false },
    { "--force", NULL, "First delete what has that AID, with its data", true },
    CLI_GP_YES_OPTION,
    CLI_GP_LOGIN_OPTIONS,
    { 0 },
};

const struct cli_command cli_gp_install = {
    .name = "gp install",
    .usage = "[NAME | FILE] [OPTION]...",
    .max_arguments = 1,
    .options = install_options,
    .summary = "Make an application or a security domain on a card",
    .details = "FILE is a CAP file, which is loaded first. BYTES is hex, or @FILE.\n",
    .more_help = show_builtins,
    .examples = "tapgate gp install cmc-card --card java.emu\n"
                "tapgate gp install hello.cap --default --card pcsc\n"
                "tapgate gp install --domain F000000001 --privs DAPVerification --card java.emu\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run_install,
};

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
    { "--force", NULL, "Delete a package's applications with it", true },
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
