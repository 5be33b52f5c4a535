/* gp load: code onto a card, with the signatures that vouch for it. */
#include "cli/commands/gp_content.h"

enum tg_status cli_gp_token(const struct cli_call *call, uint8_t token[GP_RSA_SIZE],
                            struct gp_install *request, struct tg_error *error)
{
    struct tg_writer out = tg_writer_of(token, GP_RSA_SIZE);
    enum tg_status status = cli_gp_bytes("--dm-token", cli_option(call, "--dm-token"), &out, error);

    request->token = tg_written(&out);
    return status;
}

static enum tg_status read_daps(const struct cli_call *call, struct cli_gp_loading *loading,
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

enum tg_status cli_gp_read_loading(const struct cli_gp *gp, struct cli_gp_loading *loading,
                                   struct tg_error *error)
{
    const struct cli_call *call = gp->call;
    struct gp_cap *cap = &loading->cap;
    struct gp_aid named = { 0 };
    char text[CLI_GP_AID_TEXT_SIZE];

    if (gp_cap_read(call->arguments[0], cap, error) != TG_OK ||
        cli_gp_aid("--package", cli_option(call, "--package"), &named, error) != TG_OK ||
        cli_gp_aid("--to", cli_option(call, "--to"), &loading->domain, error) != TG_OK ||
        cli_gp_token(call, loading->token, &loading->load.request, error) != TG_OK ||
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

enum tg_status cli_gp_send_load(struct cli_gp *gp, const struct gp_load *load,
                                struct tg_error *error)
{
    struct tg_answer answer;

    if (cli_gp_open(gp, error) != TG_OK ||
        cli_gp_make_way(gp, GP_OF_LOAD_FILES, load->request.package, error) != TG_OK ||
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
    struct cli_gp_loading loading = { 0 };

    if (cli_gp_read_loading(gp, &loading, error) != TG_OK)
        return error->status;
    if (cli_option(gp->call, "--hash"))
        return print_hash(gp->call, &loading.load, error);
    return cli_gp_send_load(gp, &loading.load, error);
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
    { "--hash", NULL, "Only print the SHA-1 that DAP and tokens sign", false },
    { "--force", NULL, "First delete the package and its applications", false },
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
