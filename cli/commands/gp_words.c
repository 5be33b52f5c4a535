/* GlobalPlatform's bytes as people type and read them. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "cli/commands/gp.h"
#include "cli/site/list.h"
#include "core/file.h"

struct word {
    uint8_t value;
    const char *name;
};

/* The names are GlobalPlatformPro's. */
static const struct word privilege_words[] = {
    { GP_PRIVILEGE_DOMAIN, "SecurityDomain" },
    { GP_PRIVILEGE_DOMAIN | GP_PRIVILEGE_DAP, "DAPVerification" },
    { GP_PRIVILEGE_DOMAIN | GP_PRIVILEGE_DELEGATED, "DelegatedManagement" },
    { GP_PRIVILEGE_CARD_LOCK, "CardLock" },
    { GP_PRIVILEGE_CARD_TERMINATE, "CardTerminate" },
    { GP_PRIVILEGE_DEFAULT, "CardReset" },
    { GP_PRIVILEGE_CVM, "CVMManagement" },
    { GP_PRIVILEGE_DOMAIN | GP_PRIVILEGE_DAP | GP_PRIVILEGE_MANDATED_DAP,
      "MandatedDAPVerification" },
};

static const struct word card_states[] = {
    { GP_CARD_OP_READY, "op_ready" },     { GP_CARD_INITIALIZED, "initialized" },
    { GP_CARD_SECURED, "secured" },       { GP_CARD_LOCKED, "locked" },
    { GP_CARD_TERMINATED, "terminated" },
};

enum tg_status cli_gp_version(const struct cli_call *call, const char *option, uint8_t *version,
                              struct tg_error *error)
{
    const char *text = cli_option(call, option);
    struct tg_writer out = tg_writer_of(version, 1);
    int64_t number = 0;

    if (!text || (strncasecmp(text, "0x", 2) == 0 && tg_hex_parse(text + 2, &out) && out.size == 1))
        return TG_OK;
    if (cli_number_parse(option, text, 0, UINT8_MAX, &number, error) != TG_OK)
        return tg_error_advise(error, "give 0 to 255, or 0x00 to 0xFF");
    *version = (uint8_t)number;
    return TG_OK;
}

enum tg_status cli_gp_aid(const char *what, const char *text, struct gp_aid *aid,
                          struct tg_error *error)
{
    uint8_t bytes[GP_AID_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    if (!text || (tg_hex_parse(text, &out) && gp_aid_set(aid, tg_written(&out))))
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "%s cannot be \"%.40s\"", what, text);
    return tg_error_advise(error, "an AID is %d to %d bytes in hex", GP_AID_MIN, GP_AID_MAX);
}

enum tg_status cli_gp_target(const char *text, struct gp_aid *aid, struct tg_error *error)
{
    const struct gp_builtin *builtin = gp_builtin_find(text);

    if (!builtin)
        return cli_gp_aid("the AID", text, aid, error);
    *aid = builtin->instance;
    return TG_OK;
}

enum tg_status cli_gp_bytes(const char *what, const char *text, struct tg_writer *out,
                            struct tg_error *error)
{
    struct tg_content content;

    if (!text)
        return TG_OK;
    if (text[0] == '@') {
        if (tg_file_read(text + 1, out->capacity, &content, error) != TG_OK)
            return tg_error_locate(error, "%s", what);
        tg_put_bytes(out, content.data, content.size);
        tg_content_free(&content);
    }
    if ((text[0] == '@' || tg_hex_parse(text, out)) && out->size > 0)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "%s is not 1 to %zu bytes", what, out->capacity);
    return tg_error_advise(error, "give them in hex, or give @FILE for the bytes of a file");
}

static uint8_t find_privilege(const char *text, size_t length)
{
    for (size_t i = 0; i < TG_COUNT(privilege_words); i++)
        if (strlen(privilege_words[i].name) == length &&
            strncasecmp(privilege_words[i].name, text, length) == 0)
            return privilege_words[i].value;
    return 0;
}

enum tg_status cli_gp_privileges(const char *text, uint8_t *privileges, struct tg_error *error)
{
    struct tg_list names = { 0 };

    for (; text && text[0]; text += strspn(text, ", ")) {
        size_t length = strcspn(text, ", ");
        uint8_t bits = find_privilege(text, length);

        if (bits == 0) {
            for (size_t i = 0; i < TG_COUNT(privilege_words); i++)
                tg_list_add(&names, "%s", privilege_words[i].name);
            tg_fail(error, TG_ERR_INPUT, "there is no privilege \"%.*s\"", (int)length, text);
            return tg_error_advise(error, "the privileges are: %s", names.text);
        }
        *privileges |= bits;
        text += length;
    }
    return TG_OK;
}

const char *cli_gp_card_state(uint8_t state)
{
    for (size_t i = 0; i < TG_COUNT(card_states); i++)
        if (card_states[i].value == state)
            return card_states[i].name;
    return "unknown";
}

static const char *state_of(const struct gp_entry *entry)
{
    if (entry->subject == GP_OF_CARD)
        return cli_gp_card_state(entry->state);
    if (entry->subject == GP_OF_LOAD_FILES)
        return "loaded";
    if (entry->state & GP_LOCKED)
        return "locked";
    if (entry->state == GP_PERSONALIZED && (entry->privileges & GP_PRIVILEGE_DOMAIN))
        return "personalized";
    return (entry->state & GP_SELECTABLE) == GP_SELECTABLE ? "selectable" : "installed";
}

static const char *kind_of(const struct gp_entry *entry)
{
    if (entry->subject == GP_OF_APPLICATIONS)
        return entry->privileges & GP_PRIVILEGE_DOMAIN ? "domain" : "application";
    return entry->subject == GP_OF_CARD ? "isd" : "package";
}

static const char *name_of(const struct gp_entry *entry)
{
    for (size_t i = 0; gp_builtin_at(i); i++) {
        const struct gp_builtin *builtin = gp_builtin_at(i);
        const struct gp_aid *aid =
            entry->subject == GP_OF_LOAD_FILES ? &builtin->package : &builtin->instance;

        if (tg_span_equal(gp_aid_bytes(aid), gp_aid_bytes(&entry->aid)))
            return builtin->name;
    }
    return "";
}

enum tg_status cli_gp_print_entry(const struct cli_call *call, const struct gp_entry *entry,
                                  struct tg_error *error)
{
    char aid[CLI_GP_AID_TEXT_SIZE];
    struct tg_list notes = { 0 };
    json_t *privileges = call->json ? json_array() : NULL;

    tg_hex_format(gp_aid_bytes(&entry->aid), aid, sizeof aid);
    if (name_of(entry)[0])
        tg_list_add(&notes, "%s", name_of(entry));
    for (size_t i = 0; i < TG_COUNT(privilege_words); i++) {
        if ((entry->privileges & privilege_words[i].value) != privilege_words[i].value)
            continue;
        tg_list_add(&notes, "%s", privilege_words[i].name);
        cli_json_append(&privileges, json_string(privilege_words[i].name));
    }
    if (call->json)
        return cli_json_print(json_pack("{sssssssisoso}", "kind", kind_of(entry), "aid", aid,
                                        "state", state_of(entry), "state_code", entry->state,
                                        "name", cli_json_text(name_of(entry)), "privileges",
                                        privileges),
                              error);
    cli_say("%-11s %-20s %-*s%s", kind_of(entry), aid, notes.text[0] ? 13 : 0, state_of(entry),
            notes.text);
    return TG_OK;
}

enum tg_status cli_gp_print_done(const struct cli_call *call, const char *done, struct tg_span aid,
                                 const struct tg_answer *answer, struct tg_error *error)
{
    struct tg_span receipt = answer && answer->size > 1 ? tg_answer_data(answer) : TG_NO_BYTES;
    char text[TG_HEX_SIZE(TG_ANSWER_MAX)];

    if (call->json) {
        json_t *object = json_pack("{ssso}", "done", done, "aid", cli_json_hex(aid));

        if (receipt.size > 0)
            cli_json_set(&object, "receipt", cli_json_hex(receipt));
        return cli_json_print(object, error);
    }
    cli_say("%c%s %s.", toupper((unsigned char)done[0]), done + 1,
            tg_hex_format(aid, text, sizeof text));
    if (receipt.size > 0)
        cli_say("Receipt: %s", tg_hex_format(receipt, text, sizeof text));
    return TG_OK;
}
