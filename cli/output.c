#include "cli/output.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "cli/program.h"
#include "core/apdu.h"
#include "core/hex.h"
#include "terminal/fares/feed.h"

enum {
    LINE_SIZE = 8192
};

/* The length of the printable UTF-8 character at `text`; 0 if there is none. */
static size_t printable_length(const uint8_t *text)
{
    /* Table 3-7 of the Unicode standard, less the C0 and C1 controls and DEL. */
    static const struct {
        uint8_t first_min, first_max, second_min, second_max, length;
    } forms[] = {
        { 0x20, 0x7E, 0x00, 0xFF, 1 }, { 0xC2, 0xC2, 0xA0, 0xBF, 2 }, { 0xC3, 0xDF, 0x80, 0xBF, 2 },
        { 0xE0, 0xE0, 0xA0, 0xBF, 3 }, { 0xE1, 0xEC, 0x80, 0xBF, 3 }, { 0xED, 0xED, 0x80, 0x9F, 3 },
        { 0xEE, 0xEF, 0x80, 0xBF, 3 }, { 0xF0, 0xF0, 0x90, 0xBF, 4 }, { 0xF1, 0xF3, 0x80, 0xBF, 4 },
        { 0xF4, 0xF4, 0x80, 0x8F, 4 },
    };

    for (size_t i = 0; i < TG_COUNT(forms); i++) {
        if (text[0] < forms[i].first_min || text[0] > forms[i].first_max ||
            text[1] < forms[i].second_min || text[1] > forms[i].second_max)
            continue;
        for (size_t k = 2; k < forms[i].length; k++)
            if ((text[k] & 0xC0) != 0x80)
                return 0;
        return forms[i].length;
    }
    return 0;
}

static char *clean(char *text)
{
    for (char *next = text; *next;) {
        size_t length = printable_length((const uint8_t *)next);

        if (length == 0)
            *next++ = '?';
        next += length;
    }
    return text;
}

__attribute__((format(printf, 2, 0))) static void print_line(FILE *out, const char *format,
                                                             va_list arguments)
{
    char line[LINE_SIZE];

    vsnprintf(line, sizeof line, format, arguments);
    fprintf(out, "%s\n", clean(line));
}

void cli_say(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(stdout, format, arguments);
    va_end(arguments);
}

void cli_say_to(FILE *out, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(out, format, arguments);
    va_end(arguments);
}

void cli_aside(const char *format, ...)
{
    va_list arguments;

    /* Keeps the two streams in order where they go to one place. */
    fflush(stdout);
    va_start(arguments, format);
    print_line(stderr, format, arguments);
    va_end(arguments);
}

void cli_feed_notes(const struct tg_feed_notes *notes)
{
    for (size_t i = 0; i < notes->count; i++)
        cli_aside("%s: note: %s", cli_program.name, notes->lines[i]);
}

void cli_complain(const struct tg_error *error)
{
    if (!error->message[0])
        return;
    cli_aside("%s: %s", cli_program.name, error->message);
    if (error->remedy[0])
        cli_aside("  %s", error->remedy);
}

json_t *cli_json_text(const char *text)
{
    char copy[LINE_SIZE];

    if (!text || !text[0])
        return json_null();
    snprintf(copy, sizeof copy, "%s", text);
    return json_string(clean(copy));
}

json_t *cli_json_hex(struct tg_span bytes)
{
    char text[TG_HEX_SIZE(TG_COMMAND_MAX)];

    return json_string(tg_hex_format(bytes, text, sizeof text));
}

void cli_json_set(json_t **parent, const char *key, json_t *value)
{
    if (json_object_set_new(*parent, key, value) != 0) {
        json_decref(*parent);
        *parent = NULL;
    }
}

void cli_json_append(json_t **parent, json_t *value)
{
    if (json_array_append_new(*parent, value) != 0) {
        json_decref(*parent);
        *parent = NULL;
    }
}

enum tg_status cli_json_print(json_t *object, struct tg_error *error)
{
    bool printed = object && json_dumpf(object, stdout, JSON_COMPACT) == 0 && putchar('\n') != EOF;
    enum tg_status status = cli_output_check(error);

    json_decref(object);
    return status == TG_OK && !printed ? tg_fail_memory(error) : status;
}

enum tg_status cli_output_check(struct tg_error *error)
{
    if (!ferror(stdout))
        return TG_OK;
    if (errno == EPIPE)
        return tg_fail(error, TG_ERR_STORAGE, "%s", "");
    tg_fail_errno(error, TG_ERR_STORAGE, "cannot write to standard output");
    return tg_error_advise(error, "whatever the command did still stands; see: %s %s",
                           cli_program.name, cli_program.work_record);
}

enum tg_status cli_output_flush(struct tg_error *error)
{
    fflush(stdout);
    return cli_output_check(error);
}

const char *cli_plural(int64_t count)
{
    return count == 1 ? "" : "s";
}
