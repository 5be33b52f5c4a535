/* The gp commands that personalise: put-key and store. */
#include "cli/commands/gp.h"

enum {
    STORE_MAX = 32 * 1024
};

static bool has_version(const struct gp_facts *card, uint8_t version)
{
    for (size_t i = 0; i < card->key_count; i++)
        if (card->keys[i].version == version)
            return true;
    return false;
}

static bool is_for_channel(uint8_t version)
{
    return version != GP_VERSION_TOKEN && version != GP_VERSION_RECEIPT &&
           version != GP_VERSION_DAP;
}

static uint8_t first_free_version(const struct gp_facts *card)
{
    uint8_t version = 1;

    while (version < GP_VERSION_MAX && has_version(card, version))
        version++;
    return version;
}

/* Factory keys cannot be named for replacement: they go when the first others are added. */
static void choose_versions(const struct cli_gp *gp, struct gp_new_keys *keys)
{
    const struct gp_facts *card = &gp->host.card;
    uint8_t present = gp->host.version;
    bool replaceable = present != GP_VERSION_ANY && present <= GP_VERSION_MAX &&
                       (card->key_count == 0 || has_version(card, present));
    bool adds = cli_option(gp->call, "--add") != NULL;

    if (keys->version == GP_VERSION_ANY && adds)
        keys->version = first_free_version(card);
    else if (keys->version == GP_VERSION_ANY)
        keys->version = replaceable ? present : 1;
    if (adds)
        keys->replaces = GP_VERSION_ANY;
    else if (has_version(card, keys->version))
        keys->replaces = keys->version;
    else if (replaceable && is_for_channel(keys->version))
        keys->replaces = present;
}

static enum tg_status check_new_keys(const struct cli_call *call, const struct gp_new_keys *keys,
                                     size_t count, struct tg_error *error)
{
    bool is_rsa = keys->modulus.size > 0;

    if (cli_option(call, "--new-keyver") &&
        (keys->version == GP_VERSION_ANY || keys->version > GP_VERSION_MAX))
        return cli_misuse(call, error, "--new-keyver is from 1 to %d", GP_VERSION_MAX);
    if (is_rsa == (count > 0))
        return cli_misuse(call, error, "give one of --new-key, --new-key-file and --modulus");
    if (is_rsa && keys->version != GP_VERSION_TOKEN && keys->version != GP_VERSION_DAP)
        return cli_misuse(call, error, "an RSA key needs --new-keyver 0x70 (tokens) or 0x73 (DAP)");
    if (count > 1 && !is_for_channel(keys->version))
        return cli_misuse(call, error, "version 0x%02X holds one key, not three", keys->version);
    return TG_OK;
}

static enum tg_status print_keys(const struct cli_call *call, const struct gp_new_keys *keys,
                                 struct tg_error *error)
{
    json_t *checks = call->json ? json_array() : NULL;
    char text[TG_HEX_SIZE(TG_CHECK_VALUE_SIZE)];
    uint8_t check[TG_CHECK_VALUE_SIZE];

    if (!call->json && keys->replaces == GP_VERSION_ANY)
        cli_say("Added key version 0x%02X.", keys->version);
    else if (!call->json)
        cli_say("Replaced key version 0x%02X by 0x%02X.", keys->replaces, keys->version);
    for (size_t i = 0; i < TG_COUNT(keys->des) && keys->des[i]; i++) {
        tg_des_check_value(tg_span_of(keys->des[i], SCP02_KEY_SIZE), check);
        if (call->json)
            cli_json_append(&checks, cli_json_hex(TG_SPAN(check)));
        else
            cli_say("  key %zu has the check value %s", i + 1,
                    tg_hex_format(TG_SPAN(check), text, sizeof text));
    }
    if (!call->json)
        return TG_OK;
    return cli_json_print(json_pack("{sssiso}", "done",
                                    keys->replaces == GP_VERSION_ANY ? "added" : "replaced",
                                    "version", keys->version, "check_values", checks),
                          error);
}

static enum tg_status put_keys_from(struct cli_gp *gp, struct scp02_keys *set,
                                    struct tg_error *error)
{
    const struct cli_call *call = gp->call;
    const char *exponent_text = cli_option(call, "--exponent");
    uint8_t modulus_bytes[GP_RSA_SIZE];
    uint8_t exponent_bytes[sizeof(uint32_t)];
    struct tg_writer modulus = TG_WRITER(modulus_bytes);
    struct tg_writer exponent = TG_WRITER(exponent_bytes);
    struct gp_new_keys keys = { 0 };
    size_t count = 0;

    if (cli_gp_keys(call, "--new-key", "GP_NEW_KEY", set, &count, error) != TG_OK ||
        cli_gp_version(call, "--new-keyver", &keys.version, error) != TG_OK ||
        cli_gp_bytes("--modulus", cli_option(call, "--modulus"), &modulus, error) != TG_OK ||
        cli_gp_bytes("--exponent", exponent_text ? exponent_text : "010001", &exponent, error) !=
            TG_OK)
        return error->status;
    keys.modulus = tg_written(&modulus);
    keys.exponent = tg_written(&exponent);
    keys.des[0] = count > 0 ? set->enc : NULL;
    if (count > 0 && is_for_channel(keys.version)) {
        keys.des[1] = set->mac;
        keys.des[2] = set->dek;
    }
    if (check_new_keys(call, &keys, count, error) != TG_OK ||
        cli_gp_consent(gp, "changing", "the keys", error) != TG_OK ||
        cli_gp_open(gp, error) != TG_OK)
        return error->status;
    choose_versions(gp, &keys);
    if (gp_host_put_keys(&gp->host, &keys, error) != TG_OK ||
        print_keys(call, &keys, error) != TG_OK)
        return error->status;
    if (!call->json && keys.des[1] && gp->host.version == GP_VERSION_FACTORY)
        cli_say("Use the new keys from now on: a card drops its factory keys, even with --add.");
    /* The new keys may be ones that the card refused before. */
    return keys.des[1] ? tg_refusals_forget(gp->host.refusals, gp->host.link, &count, error)
                       : TG_OK;
}

static enum tg_status put_key(struct cli_gp *gp, struct tg_error *error)
{
    struct scp02_keys set;
    enum tg_status status = put_keys_from(gp, &set, error);

    tg_wipe(&set, sizeof set);
    return status;
}

static enum tg_status run_put_key(struct cli_call *call, struct tg_error *error)
{
    return cli_gp_run(call, put_key, error);
}

static const struct cli_option put_key_options[] = {
    { "--new-key", "HEX", "All three new keys; default $GP_NEW_KEY", false },
    { "--new-key-enc", "HEX", "The new ENC key", false },
    { "--new-key-mac", "HEX", "The new MAC key", false },
    { "--new-key-dek", "HEX", "The new DEK key", false },
    { "--new-key-file", "FILE", "The new keys, written as for --key-file", false },
    { "--new-keyver", "N", "Their version; default the present one, or 1", false },
    { "--add", NULL, "Keep the present keys beside the new", false },
    { "--modulus", "BYTES", "An RSA public key, in place of DES keys", false },
    { "--exponent", "BYTES", "Its exponent; default 010001", false },
    CLI_GP_YES_OPTION,
    CLI_GP_LOGIN_OPTIONS,
    { 0 },
};

const struct cli_command cli_gp_put_key = {
    .name = "gp put-key",
    .usage = "--new-key-file FILE [OPTION]...",
    .options = put_key_options,
    .summary = "Replace or add the keys of a security domain",
    .details = "A card whose keys are lost cannot be managed again. Versions 0x70 (tokens), 0x71\n"
               "(receipts) and 0x73 (DAP) hold one key each. BYTES is hex, or @FILE.\n",
    .examples = "tapgate gp put-key --new-key-file card.keys --card java.emu\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run_put_key,
};

static enum tg_status store_from(struct cli_gp *gp, struct tg_writer *data, struct tg_error *error)
{
    struct gp_aid applet = { 0 };
    struct tg_answer answer;

    if (cli_gp_bytes("BYTES", gp->call->arguments[0], data, error) != TG_OK ||
        cli_gp_aid("--applet", cli_option(gp->call, "--applet"), &applet, error) != TG_OK ||
        cli_gp_open(gp, error) != TG_OK)
        return error->status;
    const struct gp_install request = { GP_FOR_PERSONALIZATION, .instance = gp_aid_bytes(&applet) };

    if ((applet.size > 0 && gp_host_install(&gp->host, &request, &answer, error) != TG_OK) ||
        gp_host_store(&gp->host, tg_written(data), error) != TG_OK)
        return error->status;
    return cli_gp_print_done(gp->call, "personalized",
                             gp_aid_bytes(applet.size > 0 ? &applet : &gp->host.card.domain), NULL,
                             error);
}

static enum tg_status store(struct cli_gp *gp, struct tg_error *error)
{
    uint8_t data[STORE_MAX];
    struct tg_writer out = TG_WRITER(data);
    enum tg_status status = store_from(gp, &out, error);

    tg_wipe(data, sizeof data);
    return status;
}

static enum tg_status run_store(struct cli_call *call, struct tg_error *error)
{
    return cli_gp_run(call, store, error);
}

static const struct cli_option store_options[] = {
    { "--applet", "AID", "Pass the data on to this application", false },
    CLI_GP_LOGIN_OPTIONS,
    { 0 },
};

const struct cli_command cli_gp_store = {
    .name = "gp store",
    .usage = "BYTES [OPTION]...",
    .min_arguments = 1,
    .max_arguments = 1,
    .options = store_options,
    .summary = "Give data to a security domain or an application",
    .details = "The issuer's domain takes the TLVs 42 (IIN), 45 (CIN), 4F (its AID) and 66.\n"
               "BYTES is hex, or @FILE.\n",
    .examples = "tapgate gp store 45080102030405060708 --card java.emu\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run_store,
};
