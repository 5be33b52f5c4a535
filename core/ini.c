#include "core/ini.h"

#include <ctype.h>
#include <ini.h>
#include <stdlib.h>
#include <string.h>

#include "core/crypto.h"
#include "core/text.h"

#define COMMENT_MARKS ";#"

enum {
    /* Holds the longest line, what is added to one, and what inih wants to spare. */
    BUFFER_SIZE = TG_INI_LINE_MAX + 8,
};

struct name {
    char section[TG_INI_NAME_MAX + 1];
    char key[TG_INI_NAME_MAX + 1];
    int line;
};

struct parser {
    tg_ini_visitor *visit;
    void *context;
    struct name name; /* of the line in hand */
    bool name_too_long;
    char value[BUFFER_SIZE];
    struct name seen[TG_INI_KEYS_MAX];
    size_t seen_count;
};

static bool is_one_of(char character, const char *set)
{
    return character != '\0' && strchr(set, character);
}

static bool is_only_comment(const char *text)
{
    text += strspn(text, TG_BLANKS);
    return !*text || is_one_of(*text, COMMENT_MARKS);
}

static void take_name(struct parser *parser, char out[TG_INI_NAME_MAX + 1], const char *name)
{
    name += strspn(name, TG_BLANKS);
    size_t length = strlen(name);

    while (length > 0 && is_one_of(name[length - 1], TG_BLANKS))
        length--;
    parser->name_too_long = length > TG_INI_NAME_MAX;
    if (parser->name_too_long)
        return;
    for (size_t i = 0; i < length; i++)
        out[i] = (char)tolower((unsigned char)name[i]);
    out[length] = '\0';
}

static int take_section(void *user, const char *section, const char *key, const char *value)
{
    struct parser *parser = user;

    (void)key;
    (void)value;
    take_name(parser, parser->name.section, section);
    return parser->name_too_long || parser->name.section[0];
}

static int take_pair(void *user, const char *section, const char *key, const char *value)
{
    struct parser *parser = user;

    (void)section;
    take_name(parser, parser->name.key, key);
    snprintf(parser->value, sizeof parser->value, "%s", value ? value : "");
    return value && key[0];
}

/*
 * Debian's inih takes its options from globals, which are put back for its other users. Left as
 * they are, it cuts a line at 200 bytes and sees a comment inside quotes.
 */
static bool split(const char *text, ini_handler take, struct parser *parser)
{
    int max_line = ini_max_line;
    int initial_alloc = ini_initial_alloc;
    bool inline_comments = ini_allow_inline_comments;

    ini_max_line = BUFFER_SIZE;
    ini_initial_alloc = BUFFER_SIZE;
    ini_allow_inline_comments = false;
    int bad_line = ini_parse_string(text, take, parser);

    ini_max_line = max_line;
    ini_initial_alloc = initial_alloc;
    ini_allow_inline_comments = inline_comments;
    return bad_line == 0;
}

static enum tg_status visit_item(struct parser *parser, const char *key, struct tg_error *error)
{
    struct tg_ini_item item = { parser->name.section, key, key ? parser->value : "",
                                parser->name.line };

    return parser->visit(parser->context, &item, error);
}

static enum tg_status name_too_long(struct tg_error *error)
{
    return tg_fail(error, TG_ERR_INPUT, "the name is longer than %d bytes", TG_INI_NAME_MAX);
}

static enum tg_status read_section(struct parser *parser, const char *line, struct tg_error *error)
{
    const char *end = strchr(line, ']');
    char text[BUFFER_SIZE];

    /* inih tells of a section only along with a key, so it is given one. */
    snprintf(text, sizeof text, "%s\nk=", line);
    if (!end || !is_only_comment(end + 1) || !split(text, take_section, parser)) {
        tg_fail(error, TG_ERR_INPUT, "malformed section heading");
        return tg_error_advise(error, "write it as [name], on a line of its own");
    }
    /* inih would cut a long name without a word. */
    if (parser->name_too_long || end - line - 1 > TG_INI_NAME_MAX)
        return name_too_long(error);
    return visit_item(parser, NULL, error);
}

/* False if the quotes do not close, or more than a comment follows them. */
static bool unquote(char *value)
{
    const char *in = value + 1;

    for (; *in; in++) {
        if (in[0] == '"' && in[1] != '"') {
            *value = '\0';
            return is_only_comment(in + 1);
        }
        in += *in == '"';
        *value++ = *in;
    }
    return false;
}

static void drop_comment(char *value, bool after_blank)
{
    char *end = value;

    for (char *at = value; *at && !(after_blank && is_one_of(*at, COMMENT_MARKS)); at++) {
        after_blank = is_one_of(*at, TG_BLANKS);
        if (!after_blank)
            end = at + 1;
    }
    *end = '\0';
}

static enum tg_status note_key(struct parser *parser, struct tg_error *error)
{
    const struct name *name = &parser->name;

    if (!name->section[0]) {
        tg_fail(error, TG_ERR_INPUT, "%s comes before any section", name->key);
        return tg_error_advise(error, "put it under the [heading] of its section");
    }
    for (const struct name *seen = parser->seen; seen < parser->seen + parser->seen_count; seen++)
        if (strcmp(seen->key, name->key) == 0 && strcmp(seen->section, name->section) == 0) {
            tg_fail(error, TG_ERR_INPUT, "%s is given twice in [%s], first on line %d", name->key,
                    name->section, seen->line);
            return tg_error_advise(error, "remove one of the two");
        }
    if (parser->seen_count == TG_INI_KEYS_MAX)
        return tg_fail(error, TG_ERR_INPUT, "more than %d keys", TG_INI_KEYS_MAX);
    parser->seen[parser->seen_count++] = *name;
    return TG_OK;
}

/* No message quotes the line, which may hold a key. */
static enum tg_status read_pair(struct parser *parser, const char *line, struct tg_error *error)
{
    parser->name.key[0] = '\0';
    bool is_pair = split(line, take_pair, parser);

    if (is_pair && parser->name_too_long)
        return name_too_long(error);
    if (!is_pair || !parser->name.key[0]) {
        tg_fail(error, TG_ERR_INPUT, "neither a [section] nor a key with a value");
        return tg_error_advise(error, "write key = value, or start a comment with # or ;");
    }
    if (parser->value[0] != '"') {
        drop_comment(parser->value, is_one_of(strpbrk(line, "=:")[1], TG_BLANKS));
    } else if (!unquote(parser->value)) {
        tg_fail(error, TG_ERR_INPUT, "the quotes do not enclose the value of %s", parser->name.key);
        return tg_error_advise(error, "end it with a quote, and double any quote inside it");
    }
    if (note_key(parser, error) != TG_OK)
        return error->status;
    return visit_item(parser, parser->name.key, error);
}

static enum tg_status read_line(struct parser *parser, const char *line, struct tg_error *error)
{
    if (is_only_comment(line))
        return TG_OK;
    if (strlen(line) > TG_INI_LINE_MAX)
        return tg_fail(error, TG_ERR_INPUT, "the line is longer than %d bytes", TG_INI_LINE_MAX);
    return line[0] == '[' ? read_section(parser, line, error) : read_pair(parser, line, error);
}

enum tg_status tg_ini_read(const char *path, tg_ini_visitor *visit, void *context,
                           struct tg_error *error)
{
    struct parser *parser = calloc(1, sizeof *parser);
    struct tg_content text;

    if (!parser)
        return tg_fail_memory(error);
    enum tg_status status = tg_text_read(path, TG_INI_SIZE_MAX, &text, error);
    char *rest = (char *)text.data;

    parser->visit = visit;
    parser->context = context;
    while (status == TG_OK && rest) {
        parser->name.line++;
        status = read_line(parser, tg_text_next_line(&rest), error);
        if (status != TG_OK)
            tg_error_locate(error, "%s:%d", path, parser->name.line);
    }
    tg_content_free(&text);
    tg_wipe(parser->value, sizeof parser->value);
    free(parser);
    return status;
}

static void write_value(FILE *out, const char *value)
{
    if (!strpbrk(value, "\"" COMMENT_MARKS) && value[0] != ' ' && value[strlen(value) - 1] != ' ') {
        fputs(value, out);
        return;
    }
    fputc('"', out);
    for (; *value; value++) {
        if (*value == '"')
            fputc('"', out);
        fputc(*value, out);
    }
    fputc('"', out);
}

void tg_ini_write(FILE *out, const struct tg_setting *setting, const void *section, int digits)
{
    char value[TG_SETTING_TEXT_SIZE];
    bool empty = !tg_setting_format(setting, section, digits, value)[0];

    if (setting->help)
        fprintf(out, "# %s\n", setting->help);
    fprintf(out, "%s%s =", empty && setting->min > 0 ? "# " : "", setting->key);
    if (!empty) {
        fputc(' ', out);
        write_value(out, value);
    }
    fputc('\n', out);
    tg_wipe(value, sizeof value);
}
