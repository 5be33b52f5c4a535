#include "cli/commands/serve_control.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "cli/options.h"
#include "cli/output.h"
#include "core/text.h"

void cli_control_tell(const struct cli_control *control, const char *event, const char *detail)
{
    struct tg_error ignored; /* the reader's host is served even if nobody listens here */

    if (control->call->json)
        cli_json_print(json_pack("{ssso}", "event", event, "detail", cli_json_text(detail)),
                       &ignored);
    else
        cli_say("%s%s%s", event, detail ? ": " : "", detail ? detail : "");
    cli_output_flush(&ignored);
}

static void arm_tear(struct cli_control *control, struct tg_field *field)
{
    if (!control->tear.armed)
        return;
    control->tear.armed = false;
    if (control->tear.command == 0)
        tg_field_tear_at_commit(field, control->tear.loss);
    else
        tg_field_tear(field, field->exchanges + (size_t)control->tear.command - 1,
                      control->tear.loss);
}

static enum tg_status take_up(const struct cli_call *call, const char *link,
                              struct cli_held_chip *held, struct tg_error *error)
{
    struct tg_address address;
    struct tg_link *chip = NULL;

    if (tg_site_card_address(call->site, link, &address, error) != TG_OK)
        return error->status;
    if (!tg_address_is_file(&address)) {
        tg_fail(error, TG_ERR_INPUT, "only a virtual or saved chip can be served");
        return tg_error_advise(error, "name its file, as in --card card.emu");
    }
    if (tg_address_open(&address, &chip, error) != TG_OK)
        return error->status;
    bool is_sam = tg_chip_of(chip) && tg_chip_kind_of(tg_chip_of(chip))->is_sam;

    tg_field_init(&held->field, chip);
    held->offered = &held->field.link;
    if (call->source.wrap &&
        call->source.wrap(&held->offered, is_sam ? "sam" : "card", error) != TG_OK) {
        tg_link_close(chip);
        return error->status;
    }
    held->chip = chip;
    return TG_OK;
}

enum tg_status cli_control_present(struct cli_control *control, const char *link,
                                   struct tg_error *error)
{
    for (size_t i = 0; i < control->reader->capacity; i++) {
        struct cli_held_chip *held = &control->held[i];

        if (held->chip)
            continue;
        if (take_up(control->call, link ? link : control->call->card, held, error) != TG_OK)
            return error->status;
        arm_tear(control, &held->field);
        control->reader->ops->present(control->reader, held->offered);
        return TG_OK;
    }
    tg_fail(error, TG_ERR_INPUT, "the reader has no room for another chip");
    return tg_error_advise(error, "withdraw first");
}

static void put_down(struct cli_control *control, struct cli_held_chip *held)
{
    control->reader->ops->withdraw(control->reader, held->offered);
    tg_link_close(held->offered);
    tg_link_close(held->chip);
    held->chip = NULL;
}

void cli_control_withdraw(struct cli_control *control)
{
    for (size_t i = 0; i < TG_COUNT(control->held); i++)
        if (control->held[i].chip)
            put_down(control, &control->held[i]);
}

void cli_control_sweep(struct cli_control *control)
{
    for (size_t i = 0; i < TG_COUNT(control->held); i++) {
        if (control->held[i].chip && control->held[i].field.torn) {
            put_down(control, &control->held[i]);
            cli_control_tell(control, "torn", NULL);
        }
    }
}

/* Cuts the first word off `*rest`, in place. Empty after the last. */
static const char *next_word(char **rest)
{
    char *word = *rest;
    char *end = word + strcspn(word, TG_BLANKS);

    *rest = end + strspn(end, TG_BLANKS);
    *end = '\0';
    return word;
}

static enum tg_status present(struct cli_control *control, char *rest, struct tg_error *error)
{
    return cli_control_present(control, rest[0] ? rest : NULL, error);
}

static enum tg_status withdraw(struct cli_control *control, char *rest, struct tg_error *error)
{
    if (strlen(rest) > 0)
        return tg_fail(error, TG_ERR_INPUT, "withdraw takes every chip away, and names none");
    cli_control_withdraw(control);
    return TG_OK;
}

static enum tg_status tear(struct cli_control *control, char *rest, struct tg_error *error)
{
    const char *when = next_word(&rest);
    enum tg_loss loss = TG_LOSE_COMMAND;
    int64_t command = 0;

    while (tg_loss_name(loss) && strcmp(rest, tg_loss_name(loss)) != 0)
        loss++;
    if (!tg_loss_name(loss)) {
        tg_fail(error, TG_ERR_INPUT, "tear must say when, and what is lost");
        return tg_error_advise(error, "write: tear N|commit command|answer|half");
    }
    if (strcmp(when, "commit") != 0 &&
        cli_number_parse("the command to tear", when, 1, INT32_MAX, &command, error) != TG_OK)
        return error->status;
    control->tear.armed = true;
    control->tear.command = command;
    control->tear.loss = loss;
    for (size_t i = 0; i < TG_COUNT(control->held); i++)
        if (control->held[i].chip)
            arm_tear(control, &control->held[i].field);
    return TG_OK;
}

static enum tg_status fault(struct cli_control *control, char *rest, struct tg_error *error)
{
    if (!control->reader->ops->fault)
        return tg_fail(error, TG_ERR_INPUT, "this kind of reader has no faults to show");
    return control->reader->ops->fault(control->reader, rest, error);
}

static enum tg_status quit(struct cli_control *control, char *rest, struct tg_error *error)
{
    if (strlen(rest) > 0)
        return tg_fail(error, TG_ERR_INPUT, "nothing may follow quit");
    control->quit = true;
    return TG_OK;
}

static const struct {
    const char *name;
    enum tg_status (*obey)(struct cli_control *control, char *rest, struct tg_error *error);
} verbs[] = {
    { "present", present }, { "withdraw", withdraw }, { "tear", tear },
    { "fault", fault },     { "quit", quit },
};

static enum tg_status obey(struct cli_control *control, char *line, struct tg_error *error)
{
    const char *verb = next_word(&line);

    for (size_t i = 0; i < TG_COUNT(verbs); i++) {
        if (strcmp(verb, verbs[i].name) != 0)
            continue;
        if (verbs[i].obey(control, line, error) != TG_OK)
            return error->status;
        cli_control_tell(control, "ok", verb);
        return TG_OK;
    }
    tg_fail(error, TG_ERR_INPUT, "\"%.40s\" is not a control line", verb);
    return tg_error_advise(error, "write present, withdraw, tear, fault or quit");
}

static void end_line(struct cli_control *control)
{
    struct tg_error error = { 0 };
    char detail[sizeof error.message + sizeof error.remedy + 2];
    char *rest = control->line;

    if (control->length < sizeof control->line) {
        control->line[control->length] = '\0';
        char *line = tg_text_next_line(&rest);

        control->length = 0;
        if (!line || !line[0] || line[0] == '#' || obey(control, line, &error) == TG_OK)
            return;
    } else {
        control->length = 0;
        tg_fail(&error, TG_ERR_INPUT, "the line is over %zu bytes", sizeof control->line - 1);
    }
    snprintf(detail, sizeof detail, "%s%s%s", error.message, error.remedy[0] ? "; " : "",
             error.remedy);
    cli_control_tell(control, "error", detail);
}

void cli_control_read(struct cli_control *control)
{
    char input[256];
    ssize_t size = read(STDIN_FILENO, input, sizeof input);

    if (size == 0 || (size < 0 && errno != EINTR && errno != EAGAIN)) {
        control->input_ended = true;
        end_line(control);
    }
    for (ssize_t i = 0; i < size && !control->quit; i++) {
        if (input[i] == '\n')
            end_line(control);
        else if (input[i] != '\r' && control->length < sizeof control->line)
            control->line[control->length++] = input[i];
    }
}
