#include "issuer/gp_host.h"

#include "core/hex.h"
#include "core/tlv.h"

enum {
    TAG_PRODUCTION = 0x9F7F, /* CPLC, which holds the chip's serial number */
    TAG_CHANNEL = 0x64,
    TAG_OID = 0x06,
    OPTION_BITS = 0x1F, /* the higher ones ask nothing of the host */
    ANY_CODE = 0,
};

static const struct gp_aid later_issuer_domain = { 8, { 0xA0, 0x00, 0x00, 0x01, 0x51 } };

static const struct {
    uint16_t code, sw;
    const char *remedy;
} remedies[] = {
    { GP_INITIALIZE_UPDATE, TG_SW_NO_REFERENCE,
      "it has no keys of that version; `tapgate gp info` lists them" },
    { GP_INITIALIZE_UPDATE, TG_SW_SECURITY,
      "it may have locked itself after too many failed handshakes" },
    { GP_DELETE, TG_SW_CONDITIONS,
      "it is in ROM, the card is locked, or something depends on it (--force deletes that too)" },
    { GP_INSTALL, TG_SW_CONDITIONS,
      "the AID or a privilege may be taken, the card locked, or the --to domain without its own "
      "keys; see `tapgate gp list`" },
    { GP_INSTALL, TG_SW_SECURITY,
      "with --sdaid, --dm-token may be missing or signed over other fields; or try a higher "
      "--mode" },
    { GP_INSTALL, TG_SW_WRONG_DATA,
      "check the AIDs, privileges, parameters and token against `tapgate gp list`" },
    { GP_INSTALL, TG_SW_UNSUPPORTED,
      "the card cannot do that; the virtual one stores loaded code but does not run it" },
    { GP_LOAD, TG_SW_CONDITIONS,
      "a DAP block may be missing or wrong, or an imported package absent" },
    { GP_LOAD, TG_SW_SECURITY, "a DAP block may be missing or wrong" },
    { GP_SET_STATUS, TG_SW_CONDITIONS,
      "it is in that state already, or cannot reach it from its present one" },
    { GP_SET_STATUS, TG_SW_WRONG_P1P2,
      "it is in that state already, or cannot reach it from its present one" },
    { GP_PUT_KEY, TG_SW_WRONG_DATA, "that version may be taken; `tapgate gp info` lists them" },
    { GP_PUT_KEY, GP_SW_WRONG_CHECK_VALUE, "the present DEK key is probably wrong" },
    { ANY_CODE, TG_SW_NO_REFERENCE, "the card has no such thing; see `tapgate gp list`" },
    { ANY_CODE, TG_SW_NO_SPACE, "the card is full; delete something first" },
    { ANY_CODE, TG_SW_SECURITY,
      "the card may want a higher --mode, or this domain lacks the privilege" },
};

enum tg_status gp_host_refusal(const struct gp_host *host, uint16_t code, uint16_t sw,
                               struct tg_error *error)
{
    const struct tg_instruction *instruction = tg_instruction_find(&gp_dictionary, code);
    char text[TG_SW_TEXT_SIZE];

    tg_fail(error, TG_ERR_REFUSED, "%s refused %s: %s", host->link->name,
            instruction ? instruction->name : "a command", tg_sw_describe(sw, text));
    for (size_t i = 0; i < TG_COUNT(remedies); i++)
        if (remedies[i].sw == sw && (remedies[i].code == code || remedies[i].code == ANY_CODE))
            return tg_error_advise(error, "%s", remedies[i].remedy);
    return TG_ERR_REFUSED;
}

static enum tg_status get_data(struct gp_host *host, uint16_t tag, struct gp_datum *datum,
                               struct tg_error *error)
{
    struct tg_command command = tg_command_of(&gp_dictionary, GP_GET_DATA, (uint8_t)(tag >> 8),
                                              (uint8_t)tag, TG_NO_BYTES, TG_LE_ALL);
    struct tg_writer out = TG_WRITER(datum->bytes);
    struct tg_answer answer;
    struct tg_span value;
    enum tg_status status = tg_link_exchange(host->link, &command, &answer, error);

    if (answer.sw == TG_SW_OK && tg_tlv_find(tg_answer_data(&answer), tag, &value))
        tg_put_span(&out, value);
    datum->size = out.size;
    return status;
}

static struct tg_span bytes_of(const struct gp_datum *datum)
{
    return tg_span_of(datum->bytes, datum->size);
}

/* Finds the next `tag` and moves `rest` past it. */
static bool next_object(struct tg_span *rest, uint16_t tag, struct tg_span *value)
{
    struct tg_reader in = tg_reader_of(*rest);

    if (!tg_tlv_find(*rest, tag, value))
        return false;
    tg_get_span(&in, (size_t)(value->data - rest->data) + value->size);
    *rest = in.rest;
    return true;
}

static bool speaks_ours(const struct gp_facts *card)
{
    return card->protocol == SCP02_PROTOCOL && (card->option & OPTION_BITS) == SCP02_OPTION;
}

/* Each protocol on offer is an OID that ends in its number and option. */
static void find_protocol(struct gp_facts *card)
{
    static const uint8_t prefix[] = { 0x2A, 0x86, 0x48, 0x86, 0xFC, 0x6B, 0x04 };
    struct tg_span rest;
    struct tg_span channel;
    struct tg_span oid;

    if (!tg_tlv_find(bytes_of(&card->recognition), GP_TAG_RECOGNITION, &rest))
        return;
    while (next_object(&rest, TAG_CHANNEL, &channel)) {
        while (!speaks_ours(card) && next_object(&channel, TAG_OID, &oid)) {
            struct tg_reader in = tg_reader_of(oid);

            if (!tg_span_equal(tg_get_span(&in, sizeof prefix), TG_SPAN(prefix)))
                continue;
            card->protocol = tg_get_u8(&in);
            card->option = tg_get_u8(&in);
        }
    }
}

static void find_keys(struct gp_facts *card, struct tg_span rest)
{
    struct tg_span value;

    while (card->key_count < GP_KEY_INFOS_MAX && next_object(&rest, GP_TAG_KEY, &value)) {
        struct tg_reader in = tg_reader_of(value);
        struct gp_key_info *key = &card->keys[card->key_count];

        key->id = tg_get_u8(&in);
        key->version = tg_get_u8(&in);
        key->type = tg_get_u8(&in);
        key->size = tg_get_u8(&in);
        card->key_count += !in.spoiled;
    }
}

static enum tg_status describe(struct gp_host *host, struct tg_error *error)
{
    struct gp_facts *card = &host->card;
    struct gp_datum keys;

    if (get_data(host, GP_TAG_CARD_DATA, &card->recognition, error) != TG_OK ||
        get_data(host, GP_TAG_IIN, &card->iin, error) != TG_OK ||
        get_data(host, GP_TAG_CIN, &card->cin, error) != TG_OK ||
        get_data(host, TAG_PRODUCTION, &card->production, error) != TG_OK ||
        get_data(host, GP_TAG_SEQUENCE, &card->sequence, error) != TG_OK ||
        get_data(host, GP_TAG_KEYS, &keys, error) != TG_OK)
        return error->status;
    find_protocol(card);
    find_keys(card, bytes_of(&keys));
    return TG_OK;
}

/* Leaves the card's `domain` empty if there is no such thing. */
static enum tg_status try_select(struct gp_host *host, struct tg_span aid, struct tg_error *error)
{
    struct tg_command command =
        tg_command_of(NULL, TG_ISO_SELECT, TG_SELECT_BY_NAME, 0, aid, TG_LE_ALL);
    struct tg_answer answer;
    struct tg_span fci;
    struct tg_span name;

    if (tg_link_exchange(host->link, &command, &answer, error) != TG_OK)
        return error->status;
    host->card.locked = answer.sw == GP_SW_CARD_LOCKED;
    if (answer.sw != TG_SW_OK && !host->card.locked)
        return TG_OK;
    bool named = tg_tlv_find(tg_answer_data(&answer), GP_TAG_FCI, &fci) &&
                 tg_tlv_find(fci, GP_TAG_NAME, &name);

    gp_aid_set(&host->card.domain, named ? name : aid);
    return TG_OK;
}

enum tg_status gp_host_select(struct gp_host *host, struct tg_span domain, struct tg_error *error)
{
    const struct tg_span names[] = { domain, gp_aid_bytes(&gp_issuer_domain),
                                     gp_aid_bytes(&later_issuer_domain) };
    size_t count = domain.size > 0 ? 1 : TG_COUNT(names);
    char text[TG_HEX_SIZE(GP_AID_MAX)];

    gp_host_close(host);
    host->card = (struct gp_facts){ 0 };
    for (size_t i = 0; i < count && host->card.domain.size == 0; i++)
        if (try_select(host, names[i], error) != TG_OK)
            return error->status;
    if (domain.size > 0 && host->card.domain.size == 0) {
        tg_fail(error, TG_ERR_REFUSED, "%s cannot select the domain %s", host->link->name,
                tg_hex_format(domain, text, sizeof text));
        return tg_error_advise(error, "`tapgate gp list` shows its domains, and which are locked");
    }
    if (describe(host, error) != TG_OK)
        return error->status;
    if (host->card.domain.size > 0 || host->card.recognition.size > 0)
        return TG_OK;
    tg_fail(error, TG_ERR_REFUSED, "%s has no GlobalPlatform security domain", host->link->name);
    return tg_error_advise(error, "if it is a Java Card, name its domain with --sdaid AID");
}

static enum tg_status check_card(const struct gp_host *host, struct tg_error *error)
{
    const struct gp_facts *card = &host->card;

    if (card->domain.size == 0) {
        tg_fail(error, TG_ERR_REFUSED, "%s lets no security domain be selected", host->link->name);
        return tg_error_advise(
            error, "a terminated card is like this, and answers only `tapgate gp info`");
    }
    if (card->protocol == 0 || speaks_ours(card))
        return TG_OK;
    tg_fail(error, TG_ERR_REFUSED, "%s speaks SCP%02X i=%02X, and tapgate only SCP02 i=15",
            host->link->name, card->protocol, card->option);
    return tg_error_advise(error, "no key was tried; use a tool that has this protocol");
}

/* Remembers the keys, and says what gave them away. */
static enum tg_status give_up(struct gp_host *host, const struct tg_attempt *attempt, uint16_t sw,
                              const char *why, struct tg_error *error)
{
    struct tg_error ignored;

    tg_refusals_add(host->refusals, attempt, sw, &ignored);
    tg_fail(error, TG_ERR_CREDENTIAL, "the keys are not those of %s: %s", host->link->name, why);
    return tg_error_advise(
        error,
        "not retrying, and do not guess: a real card locks for good after a few failed handshakes");
}

static enum tg_status shake_hands(struct gp_host *host, const struct gp_login *login,
                                  const struct tg_attempt *attempt, struct tg_error *error)
{
    uint8_t challenge[SCP02_HOST_CHALLENGE_SIZE];
    struct scp02_greeting greeting;
    struct tg_answer answer;

    tg_random_fill(host->random, challenge, sizeof challenge);
    struct tg_command command = tg_command_of(&gp_dictionary, GP_INITIALIZE_UPDATE, login->version,
                                              0, TG_SPAN(challenge), TG_LE_ALL);

    if (tg_link_exchange(host->link, &command, &answer, error) != TG_OK)
        return error->status;
    if (answer.sw != TG_SW_OK)
        return gp_host_refusal(host, GP_INITIALIZE_UPDATE, answer.sw, error);
    if (!scp02_parse_greeting(tg_answer_data(&answer), &greeting) ||
        greeting.protocol != SCP02_PROTOCOL)
        return give_up(host, attempt, TG_SW_UNSUPPORTED, "it does not answer in SCP02", error);
    scp02_start(&host->session, &login->keys, challenge, &greeting);
    if (!tg_secret_equal(TG_SPAN(greeting.cryptogram), TG_SPAN(host->session.card_cryptogram)))
        return give_up(host, attempt, GP_SW_AUTHENTICATION_FAILED,
                       "its cryptogram does not match, so ours was not sent", error);

    command = tg_command_of(&gp_dictionary, GP_EXTERNAL_AUTHENTICATE, (uint8_t)login->level, 0,
                            TG_SPAN(host->session.host_cryptogram), TG_LE_NONE);
    host->open = true;
    if (gp_host_exchange(host, command, &answer, error) != TG_OK)
        return error->status;
    if (answer.sw == GP_SW_AUTHENTICATION_FAILED || answer.sw == TG_SW_SECURITY ||
        answer.sw == TG_SW_MAC_WRONG)
        return give_up(host, attempt, answer.sw,
                       "the ENC key is right, but it refused the MAC key or the --mode", error);
    if (answer.sw != TG_SW_OK) {
        gp_host_refusal(host, GP_EXTERNAL_AUTHENTICATE | GP_SECURE, answer.sw, error);
        return tg_error_advise(error, "not retrying; the card may want another --mode");
    }
    host->session.level = login->level;
    host->version = greeting.version;
    return TG_OK;
}

enum tg_status gp_host_open(struct gp_host *host, const struct gp_login *login,
                            struct tg_error *error)
{
    const struct gp_facts *card = &host->card;
    /* The diversification data would name the card better, but asking for it costs a try. */
    const struct tg_span names[] = { gp_aid_bytes(&card->domain), bytes_of(&card->iin),
                                     bytes_of(&card->cin), bytes_of(&card->production) };
    const struct tg_span keys[] = { tg_span_of(&login->version, 1), TG_SPAN(login->keys.enc),
                                    TG_SPAN(login->keys.mac) };
    uint8_t chip[TG_SHA256_SIZE];
    uint8_t secret[TG_SHA256_SIZE];
    const struct tg_attempt attempt = { host->link, TG_SPAN(chip), "key set", TG_SPAN(secret) };
    enum tg_status status = check_card(host, error);

    tg_sha256(names, TG_COUNT(names), chip);
    tg_sha256(keys, TG_COUNT(keys), secret);
    if (status == TG_OK)
        status = tg_refusals_check(host->refusals, &attempt, error);
    if (status == TG_ERR_CREDENTIAL)
        tg_error_advise(error, "not retrying; correct the keys, or add --retry if the card is "
                               "another or has been given them since");
    if (status == TG_OK)
        status = shake_hands(host, login, &attempt, error);
    if (status != TG_OK)
        gp_host_close(host);
    tg_wipe(secret, sizeof secret);
    return status;
}

enum tg_status gp_host_exchange(struct gp_host *host, struct tg_command command,
                                struct tg_answer *answer, struct tg_error *error)
{
    enum tg_status status;

    *answer = (struct tg_answer){ 0 };
    if (!host->open)
        status = tg_fail(error, TG_ERR_INPUT, "%s needs a secure channel", command.name);
    else if (!scp02_wrap(&host->session, &command))
        status = tg_fail(error, TG_ERR_INPUT, "the data of %s is over %zu bytes", command.name,
                         scp02_data_max(host->session.level));
    else
        status = tg_link_exchange(host->link, &command, answer, error);
    if (status == TG_ERR_GONE) {
        gp_host_close(host);
        tg_error_advise(error, "the card may have run %s; look with `tapgate gp info` or `gp list`",
                        command.name);
    }
    tg_wipe(&command, sizeof command);
    return status;
}

enum tg_status gp_host_call(struct gp_host *host, struct tg_command command,
                            struct tg_answer *answer, struct tg_error *error)
{
    struct tg_reader in = tg_reader_of(tg_command_bytes(&command));
    uint16_t code = tg_get_u16(&in);
    enum tg_status status = gp_host_exchange(host, command, answer, error);

    tg_wipe(&command, sizeof command);
    return status != TG_OK || answer->sw == TG_SW_OK
               ? status
               : gp_host_refusal(host, code, answer->sw, error);
}

void gp_host_close(struct gp_host *host)
{
    tg_wipe(&host->session, sizeof host->session);
    host->open = false;
}
