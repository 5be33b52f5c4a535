/* apdu: a script of commands in hex, as scriptor takes it, sent to any chip. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "cli/await.h"
#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/site/javacard.h"
#include "cli/site/slots.h"
#include "core/hex.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

enum {
    STATEMENT_MAX = 8192, /* characters, with its comments and continuation lines */
};

struct script {
    const struct tg_dictionary *dictionary; /* of a virtual chip; NULL for any other */
    struct tg_link *link;
    bool raw;
    bool json;
    bool ended;
    long line;
    char text[STATEMENT_MAX + 1];
    uint8_t bytes[STATEMENT_MAX / 2];
};

/* Adds one line to the `*length` characters in hand, without its comment and outer blanks. */
static enum tg_status read_line(struct script *script, size_t *length, struct tg_error *error)
{
    size_t count = *length;
    bool in_comment = false;
    int c = 0;

    script->line++;
    while ((c = getchar()) != EOF && c != '\n') {
        if (++count > STATEMENT_MAX)
            return tg_fail(error, TG_ERR_INPUT, "it is over %d characters long", STATEMENT_MAX);
        in_comment = in_comment || c == '#';
        if (!in_comment && (*length > 0 || !isspace(c)))
            script->text[(*length)++] = (char)(c ? c : '?');
        if (*length == strlen(BYTE_ORDER_MARK) && !memcmp(script->text, BYTE_ORDER_MARK, *length))
            *length = 0;
    }
    while (*length > 0 && isspace((unsigned char)script->text[*length - 1]))
        --*length;
    script->ended = c == EOF;
    return ferror(stdin) ? tg_fail_errno(error, TG_ERR_STORAGE, "cannot read it") : TG_OK;
}

static enum tg_status read_statement(struct script *script, struct tg_error *error)
{
    size_t length = 0;
    enum tg_status status = read_line(script, &length, error);

    while (status == TG_OK && length > 0 && script->text[length - 1] == '\\') {
        if (script->ended)
            return tg_fail(error, TG_ERR_INPUT, "nothing follows the backslash");
        script->text[length - 1] = ' ';
        status = read_line(script, &length, error);
    }
    script->text[length] = '\0';
    return status;
}

/* What is not known to be the chip's own is as secret as any kind of chip would have it. */
static struct tg_command command_of(const struct script *script, struct tg_span bytes)
{
    struct tg_reader in = tg_reader_of(bytes);
    uint16_t code = tg_get_u16(&in);
    struct tg_command command = tg_command_of_bytes(script->dictionary, bytes);

    /* A javacard's command may be meant for any chip that it hosts. */
    if (script->dictionary && script->dictionary != tg_javacard_kind.dictionary &&
        tg_instruction_find(script->dictionary, code))
        return command;
    for (size_t i = 0; tg_catalogue_kind_at(i); i++) {
        const struct tg_instruction *known =
            tg_instruction_find(tg_catalogue_kind_at(i)->dictionary, code);

        /* Of two names, the one that explains why bytes are hidden. */
        if (known && !script->dictionary && (known->secrecy || !command.secrecy))
            command.name = known->name;
        if (known)
            command.secrecy |= known->secrecy;
    }
    return command;
}

static enum tg_status print_answer(const struct script *script, const struct tg_answer *answer,
                                   struct tg_error *error)
{
    char data[TG_HEX_SIZE(TG_ANSWER_MAX)];

    tg_hex_format(tg_answer_data(answer), data, sizeof data);
    if (script->json)
        return cli_json_print(
            json_pack("{ssso}", "data", data, "sw", json_sprintf("%04X", answer->sw)), error);
    cli_say("%s%04X", data, answer->sw);
    return TG_OK;
}

/* Keeps the chip's last status word, which an exchange that fails does not hand back. */
struct witness {
    struct tg_link link;
    uint16_t sw;
};

static enum tg_status note_sw(struct tg_link *link, const struct tg_command *command,
                              struct tg_answer *answer, struct tg_error *error)
{
    enum tg_status status = tg_link_transmit(link->inner, command, answer, error);

    ((struct witness *)link)->sw = status == TG_OK ? answer->sw : 0;
    return status;
}

/* A 6Cxx that the link layer will not follow, as for a command with data, is the chip's answer. */
static enum tg_status exchange(struct tg_link *chip, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error)
{
    static const struct tg_link_ops ops = { .transmit = note_sw };
    struct witness witness = { 0 };

    tg_link_wrap(&witness.link, &ops, chip);
    enum tg_status status = tg_link_exchange(&witness.link, command, answer, error);

    if (status != TG_ERR_ANSWER || (witness.sw & 0xFF00) != TG_SW_WRONG_LE)
        return status;
    answer->sw = witness.sw;
    return TG_OK;
}

static enum tg_status send_command(struct script *script, struct tg_error *error)
{
    struct tg_writer bytes = TG_WRITER(script->bytes);
    struct tg_answer answer = { .sw = TG_SW_WRONG_LENGTH };

    /* The line may hold a PIN, so the message does not repeat it. */
    if (!tg_hex_parse(script->text, &bytes)) {
        tg_fail(error, TG_ERR_INPUT, "it is not whole bytes in hex");
        return tg_error_advise(error, "a line is a command such as 00 84 00 00 08, reset or exit");
    }
    if (bytes.size > TG_COMMAND_MAX) {
        cli_aside("tapgate: warning: line %ld was not sent: a link carries at most %d bytes",
                  script->line, TG_COMMAND_MAX);
        return print_answer(script, &answer, error);
    }
    struct tg_command command = command_of(script, tg_written(&bytes));
    enum tg_status status =
        (script->raw ? tg_link_transmit : exchange)(script->link, &command, &answer, error);

    tg_wipe(&command, sizeof command);
    return status == TG_OK ? print_answer(script, &answer, error) : status;
}

static enum tg_status reset(const struct script *script, struct tg_error *error)
{
    uint8_t bytes[TG_ATR_MAX];
    struct tg_writer atr = TG_WRITER(bytes);
    char text[TG_HEX_SIZE(TG_ATR_MAX)];

    if (tg_link_reset(script->link, &atr, error) != TG_OK)
        return error->status;
    tg_hex_format(tg_written(&atr), text, sizeof text);
    if (script->json)
        return cli_json_print(json_pack("{ss}", "atr", text), error);
    cli_say("%s", text);
    return TG_OK;
}

static enum tg_status run_statement(struct script *script, struct tg_error *error)
{
    enum tg_status status = read_statement(script, error);

    if (status == TG_OK && strcasecmp(script->text, "exit") == 0)
        script->ended = true;
    else if (status == TG_OK && strcasecmp(script->text, "reset") == 0)
        status = reset(script, error);
    else if (status == TG_OK && script->text[0])
        status = send_command(script, error);
    if (status != TG_OK && !ferror(stdout))
        return tg_error_locate(error, "line %ld of standard input", script->line);
    return cli_output_flush(error);
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    struct script script = { .raw = cli_option(call, "--raw") != NULL, .json = call->json };
    struct tg_address address;

    if (tg_site_card_address(call->site, call->card, &address, error) != TG_OK ||
        tg_slots_choose(tg_site_config(call->site), !call->card, &address, error) != TG_OK ||
        tg_address_open(&address, &script.link, error) != TG_OK)
        return error->status;
    const struct tg_chip *chip = tg_chip_of(script.link);
    const struct tg_chip_kind *kind = chip ? tg_chip_kind_of(chip) : NULL;
    enum tg_status status = TG_OK;

    script.dictionary = kind ? kind->dictionary : NULL;
    if (call->source.wrap)
        status = call->source.wrap(&script.link, kind && kind->is_sam ? "sam" : "card", error);
    if (status == TG_OK)
        status = cli_await_card(call, script.link, error);
    while (status == TG_OK && !script.ended)
        status = run_statement(&script, error);
    tg_link_close(script.link);
    tg_wipe(&script, sizeof script);
    return status;
}

static const struct cli_option options[] = {
    { "--raw", NULL, "Leave 61xx and 6Cxx to the caller", false },
    { 0 },
};

const struct cli_command cli_apdu = {
    .name = "apdu",
    .usage = "[--raw]",
    .options = options,
    .summary = "Send commands in hex from standard input to a card or SAM",
    .details = "One command a line, and one answer a line: its data, then its status word.\n"
               "reset prints the ATR, exit stops, # starts a comment, and \\ continues a line.\n",
    .examples = "echo 00 84 00 00 08 | tapgate apdu --card card.emu\n"
                "tapgate apdu --card spare.sam --raw --trace < script.txt\n",
    .needs = CLI_NEEDS_SETTINGS,
    .run = run,
};
