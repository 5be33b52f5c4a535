/* gp install: an application or a security domain, from a package. */
#include "cli/commands/gp_content.h"
#include "cli/site/list.h"
#include "core/tlv.h"

enum {
    PARAMETERS_MAX = 127, /* what a TLV with one byte of length holds */
};

struct installing {
    struct gp_install request;
    struct gp_aid package, module, instance, domain;
    bool wants_default; /* if no other application is the default one */
    uint8_t parameters[TG_DATA_MAX];
    uint8_t token[GP_RSA_SIZE];
};

/* Bytes that hold tag C9 already are sent as they are, so that they can hold tag EF too. */
static enum tg_status read_parameters(const struct cli_call *call, struct installing *installing,
                                      struct tg_error *error)
{
    uint8_t bytes[PARAMETERS_MAX];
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
    const struct {
        const char *option;
        struct gp_aid *aid;
    } aids[] = {
        { "--package", &installing->package }, { "--applet", &installing->module },
        { "--domain", &installing->instance }, { "--create", &installing->instance },
        { "--to", &installing->domain },
    };

    for (size_t i = 0; i < TG_COUNT(aids); i++)
        if (cli_gp_aid(aids[i].option, cli_option(call, aids[i].option), aids[i].aid, error) !=
            TG_OK)
            return error->status;
    if (cli_gp_privileges(cli_option(call, "--privs"), &request->privileges, error) != TG_OK ||
        cli_gp_token(call, installing->token, request, error) != TG_OK ||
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
            cli_aside("tapgate: note: %s stays the default application",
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
        cli_gp_make_way(gp, GP_OF_APPLICATIONS, request->instance, error) != TG_OK ||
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
    struct cli_gp_loading loading = { 0 };
    struct installing installing = { 0 };

    if (cli_option(gp->call, "--dm-token"))
        return cli_misuse(gp->call, error, "loading needs a token of its own: use gp load first");
    if (cli_gp_read_loading(gp, &loading, error) != TG_OK)
        return error->status;
    installing.package = loading.cap.package;
    if (loading.cap.applet_count == 1)
        installing.module = loading.cap.applet;
    if (read_installing(gp->call, &installing, error) != TG_OK ||
        cli_gp_send_load(gp, &loading.load, error) != TG_OK)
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
    if (cli_option(call, "--dm-token") && cli_option(call, "--to"))
        return cli_misuse(call, error, "a token covers one step, and --to would be a second");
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
    { "--default", NULL, "Have it selected after a reset", false },
    { "--to", "AID", "The security domain that it will belong to", false },
    { "--dm-token", "BYTES", "The issuer's token, for delegated management", false },
    { "--force", NULL, "First delete what has that AID, with its data", false },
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
