/* A security domain's commands, and who may give them. */
#include "chipos/commands.h"
#include "chipos/gp/internal.h"

enum {
    CHANNEL = 1 << 0,
    ISSUER = 1 << 1,
    MANAGER = 1 << 2, /* the issuer's domain, or one with delegated management */
    PIN_KEEPER = 1 << 3,
    UNLOCKED = 1 << 4,
};

static const struct command {
    uint16_t code;
    unsigned needs;
    gp_handler *run;
} commands[] = {
    { GP_GET_DATA, 0, gp_get_data },
    { GP_ISO_GET_DATA, 0, gp_get_data },
    { TG_ISO_VERIFY, UNLOCKED, gp_verify_pin },
    { GP_CHANGE_PIN, CHANNEL | PIN_KEEPER | UNLOCKED, gp_change_pin },
    { GP_PUT_KEY, CHANNEL | UNLOCKED, gp_put_key },
    { GP_STORE_DATA, CHANNEL | UNLOCKED, gp_store_data },
    { GP_INSTALL, CHANNEL | MANAGER | UNLOCKED, gp_install },
    { GP_LOAD, CHANNEL | MANAGER | UNLOCKED, gp_load },
    { GP_DELETE, CHANNEL | MANAGER | UNLOCKED, gp_delete },
    { GP_GET_STATUS, CHANNEL | ISSUER, gp_get_status },
    { GP_SET_STATUS, CHANNEL | ISSUER, gp_set_status },
    { GP_GET_CARD_PROFILE, CHANNEL | ISSUER, gp_get_card_profile },
    { GP_GET_CARD_INFO, CHANNEL | ISSUER, gp_get_card_info },
};

static uint16_t admit(const struct gp_card *card, unsigned needs)
{
    bool is_issuer = card->current == card->issuer;
    uint8_t privileges = card->current->privileges;

    if (((needs & ISSUER) && !is_issuer) ||
        ((needs & MANAGER) && !is_issuer && !(privileges & GP_PRIVILEGE_DELEGATED)) ||
        ((needs & PIN_KEEPER) && !(privileges & GP_PRIVILEGE_CVM)))
        return TG_SW_WRONG_INS;
    if ((needs & CHANNEL) && card->channel->secure.phase != GP_OPEN)
        return TG_SW_SECURITY;
    if ((needs & UNLOCKED) && card->issuer->state >= GP_CARD_LOCKED)
        return TG_SW_UNSUPPORTED;
    return TG_SW_OK;
}

static uint16_t run(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct gp_secure *secure = &card->channel->secure;
    uint16_t sw = TG_SW_NO_DIAGNOSIS;
    const struct command *command = TG_COMMAND_ROW(commands, apdu, &sw);

    card->continues = secure->expected == tg_apdu_code(apdu);
    secure->expected = 0;
    if (command)
        sw = admit(card, command->needs);
    return command && sw == TG_SW_OK ? command->run(card, apdu, out) : sw;
}

uint16_t gp_domain_process(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct gp_secure *secure = &card->channel->secure;
    uint16_t code = tg_apdu_code(apdu);
    struct tg_apdu clear = *apdu;
    uint8_t buffer[TG_DATA_MAX];
    uint16_t sw = TG_SW_SECURITY;

    if (code == TG_ISO_SELECT)
        return TG_SW_NO_FILE;
    if (code == GP_INITIALIZE_UPDATE)
        return gp_initialize_update(card, apdu, out);
    if ((code & ~GP_SECURE) == GP_EXTERNAL_AUTHENTICATE)
        return gp_external_authenticate(card, apdu, out);
    if (secure->phase == GP_OPEN && scp02_unwrap(&secure->scp, &clear, buffer)) {
        sw = run(card, &clear, out);
    } else {
        bool unprotected = secure->phase != GP_OPEN && !(code & GP_SECURE);

        gp_end_secure_channel(card);
        if (unprotected)
            sw = run(card, apdu, out);
    }
    tg_wipe(buffer, sizeof buffer);
    return sw;
}
