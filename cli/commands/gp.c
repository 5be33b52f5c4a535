/* The gp commands that look at a card, and change states. */
#include "cli/commands/gp.h"

static const struct cli_option login_options[] = { CLI_GP_LOGIN_OPTIONS, { 0 } };

/* Into `*object` if that is given, or else as a line. */
static void show(json_t **object, const char *key, struct tg_span bytes)
{
    char text[TG_HEX_SIZE(TG_ANSWER_MAX)];

    tg_hex_format(bytes, text, sizeof text);
    if (object)
        cli_json_set(object, key, cli_json_text(text));
    else if (bytes.size > 0)
        cli_say("%-10s %s", key, text);
}

static void show_data(json_t **object, const struct gp_facts *card)
{
    show(object, "domain", gp_aid_bytes(&card->domain));
    show(object, "iin", tg_span_of(card->iin.bytes, card->iin.size));
    show(object, "cin", tg_span_of(card->cin.bytes, card->cin.size));
    show(object, "cplc", tg_span_of(card->production.bytes, card->production.size));
    show(object, "card_data", tg_span_of(card->recognition.bytes, card->recognition.size));
    show(object, "sequence", tg_span_of(card->sequence.bytes, card->sequence.size));
}

static const char *key_type(uint8_t type)
{
    if (type == GP_KEY_RSA_MODULUS || type == GP_KEY_RSA_EXPONENT)
        return "RSA";
    return type == GP_KEY_DES ? "DES" : "other";
}

static enum tg_status info(struct cli_gp *gp, struct tg_error *error)
{
    const struct gp_facts *card = &gp->host.card;
    char protocol[16] = "";

    if (cli_gp_select(gp, error) != TG_OK)
        return error->status;
    const struct gp_key_info *end = card->keys + card->key_count;

    if (card->protocol != 0)
        snprintf(protocol, sizeof protocol, "SCP%02X i=%02X", card->protocol, card->option);
    if (gp->call->json) {
        json_t *object = json_object();
        json_t *keys = json_array();

        show_data(&object, card);
        cli_json_set(&object, "protocol", cli_json_text(protocol));
        cli_json_set(&object, "locked", json_boolean(card->locked));
        for (const struct gp_key_info *key = card->keys; key < end; key++)
            cli_json_append(&keys, json_pack("{sisisssi}", "version", key->version, "id", key->id,
                                             "type", key_type(key->type), "size", key->size));
        cli_json_set(&object, "keys", keys);
        return cli_json_print(object, error);
    }
    show_data(NULL, card);
    cli_say("%-10s %s", "protocol", protocol[0] ? protocol : "not stated");
    for (const struct gp_key_info *key = card->keys; key < end; key++)
        cli_say("%-10s version 0x%02X, id %d, %s, %d bytes", "key", key->version, key->id,
                key_type(key->type), key->size);
    if (card->locked || card->domain.size == 0)
        cli_say("%-10s %s", "state",
                card->locked ? "locked" : "terminated, or its domain has another AID");
    return TG_OK;
}

static enum tg_status run_info(struct cli_call *call, struct tg_error *error)
{
    return info(&(struct cli_gp){ .call = call }, error);
}

static const struct cli_option info_options[] = { CLI_GP_DOMAIN_OPTION, { 0 } };

const struct cli_command cli_gp_info = {
    .name = "gp info",
    .usage = "[--sdaid AID]",
    .options = info_options,
    .summary = "Show what a GlobalPlatform card tells without a key",
    .details = "This starts no handshake, so it is safe on a card whose keys you do not know.\n",
    .examples = "tapgate gp info --card java.emu\n"
                "tapgate gp info --card pcsc --json\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run_info,
};

static enum tg_status list(struct cli_gp *gp, struct tg_error *error)
{
    static const uint8_t subjects[] = { GP_OF_CARD, GP_OF_APPLICATIONS, GP_OF_LOAD_FILES };
    struct gp_listing listing = { 0 };
    enum tg_status status = cli_gp_open(gp, error);

    for (size_t i = 0; status == TG_OK && i < TG_COUNT(subjects); i++)
        status = gp_host_list(&gp->host, subjects[i], &listing, error);
    for (size_t i = 0; status == TG_OK && i < listing.count; i++)
        status = cli_gp_print_entry(gp->call, &listing.entries[i], error);
    return status;
}

static enum tg_status run_list(struct cli_call *call, struct tg_error *error)
{
    return cli_gp_run(call, list, error);
}

const struct cli_command cli_gp_list = {
    .name = "gp list",
    .usage = "[OPTION]...",
    .options = login_options,
    .summary = "List a card's domains, applications and packages",
    .examples = "tapgate gp list --card java.emu\n"
                "tapgate gp list --card pcsc --key-file card.keys\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run_list,
};

static enum tg_status set_lock(struct cli_gp *gp, struct tg_error *error)
{
    bool locks = gp->call->command == &cli_gp_lock;
    struct gp_aid aid;

    if (cli_gp_target(gp->call->arguments[0], &aid, error) != TG_OK ||
        cli_gp_open(gp, error) != TG_OK ||
        gp_host_set_status(&gp->host, GP_OF_APPLICATIONS, locks ? GP_LOCKED : 0, gp_aid_bytes(&aid),
                           error) != TG_OK)
        return error->status;
    return cli_gp_print_done(gp->call, locks ? "locked" : "unlocked", gp_aid_bytes(&aid), NULL,
                             error);
}

static enum tg_status run_lock(struct cli_call *call, struct tg_error *error)
{
    return cli_gp_run(call, set_lock, error);
}

const struct cli_command cli_gp_lock = {
    .name = "gp lock",
    .usage = "(AID | NAME) [OPTION]...",
    .min_arguments = 1,
    .max_arguments = 1,
    .options = login_options,
    .summary = "Keep an application from being selected",
    .details = "Its data stays. To lock the whole card, see gp status; for keys, gp put-key.\n",
    .examples = "tapgate gp lock cmc-card --card java.emu\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run_lock,
};

const struct cli_command cli_gp_unlock = {
    .name = "gp unlock",
    .usage = "(AID | NAME) [OPTION]...",
    .min_arguments = 1,
    .max_arguments = 1,
    .options = login_options,
    .summary = "Let a locked application be selected again",
    .examples = "tapgate gp unlock cmc-card --card java.emu\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run_lock,
};

static enum tg_status read_state(const struct cli_call *call, uint8_t *state,
                                 struct tg_error *error)
{
    static const uint8_t states[] = { GP_CARD_INITIALIZED, GP_CARD_SECURED, GP_CARD_LOCKED,
                                      GP_CARD_TERMINATED };
    const char *names[TG_COUNT(states)];
    size_t index = 0;

    for (size_t i = 0; i < TG_COUNT(states); i++)
        names[i] = cli_gp_card_state(states[i]);
    if (cli_choice_parse("STATE", call->arguments[0], names, TG_COUNT(names), &index, error) !=
        TG_OK)
        return error->status;
    *state = states[index];
    return TG_OK;
}

static enum tg_status change_state(struct cli_gp *gp, struct gp_entry *card, uint8_t state,
                                   struct tg_error *error)
{
    bool reversible =
        state == GP_CARD_LOCKED || (state == GP_CARD_SECURED && card->state == GP_CARD_LOCKED);

    if (!reversible &&
        cli_gp_consent(gp, "setting the state to", cli_gp_card_state(state), error) != TG_OK)
        return error->status;
    card->state = state;
    return gp_host_set_status(&gp->host, GP_OF_CARD, state, gp_aid_bytes(&card->aid), error);
}

static enum tg_status status(struct cli_gp *gp, struct tg_error *error)
{
    bool changes = gp->call->argument_count > 0;
    struct gp_listing listing = { 0 };
    struct gp_entry *card = &listing.entries[0];
    uint8_t state = 0;

    if ((changes && read_state(gp->call, &state, error) != TG_OK) ||
        cli_gp_open(gp, error) != TG_OK ||
        gp_host_list(&gp->host, GP_OF_CARD, &listing, error) != TG_OK)
        return error->status;
    if (listing.count == 0)
        return tg_fail(error, TG_ERR_ANSWER, "%s does not tell its state", gp->host.link->name);
    if (changes && state != card->state && change_state(gp, card, state, error) != TG_OK)
        return error->status;
    if (gp->call->json)
        return cli_gp_print_entry(gp->call, card, error);
    cli_say("The card is %s.", cli_gp_card_state(card->state));
    return TG_OK;
}

static enum tg_status run_status(struct cli_call *call, struct tg_error *error)
{
    return cli_gp_run(call, status, error);
}

static const struct cli_option status_options[] = { CLI_GP_YES_OPTION,
                                                    CLI_GP_LOGIN_OPTIONS,
                                                    { 0 } };

const struct cli_command cli_gp_status = {
    .name = "gp status",
    .usage = "[STATE] [OPTION]...",
    .max_arguments = 1,
    .options = status_options,
    .summary = "Show a card's life-cycle state, or move it on",
    .details = "A card goes from op_ready to initialized to secured, and never back. Secured and\n"
               "locked may alternate. A terminated card is of no more use.\n",
    .examples = "tapgate gp status --card java.emu\n"
                "tapgate gp status initialized --card java.emu --yes\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run_status,
};
