#include "core/settings.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/crypto.h"
#include "core/hex.h"
#include "core/money.h"

enum {
    FINEST_DIGITS = 4, /* of any currency */
    RANGE_TEXT_SIZE = 2 * TG_MONEY_TEXT_SIZE + 8,
    LIST_TEXT_SIZE = 400,
};

struct tg_span tg_blob_bytes(const struct tg_blob *blob)
{
    return tg_span_of(blob->bytes, blob->size);
}

static void *member_of(const struct tg_setting *setting, void *section)
{
    return (uint8_t *)section + setting->offset;
}

const struct tg_setting *tg_settings_find(const struct tg_settings *settings, const char *key)
{
    for (size_t i = 0; i < settings->count; i++)
        if (strcasecmp(settings->items[i].key, key) == 0)
            return &settings->items[i];
    return NULL;
}

static void add_to_list(char list[LIST_TEXT_SIZE], const char *word)
{
    size_t length = strlen(list);

    snprintf(list + length, LIST_TEXT_SIZE - length, "%s%s", length > 0 ? ", " : "", word);
}

enum tg_status tg_settings_unknown(const struct tg_settings *settings, const char *key,
                                   struct tg_error *error)
{
    char known[LIST_TEXT_SIZE] = "";

    for (size_t i = 0; i < settings->count; i++)
        add_to_list(known, settings->items[i].key);
    tg_fail(error, TG_ERR_INPUT, "unknown key \"%.40s\"", key);
    return tg_error_advise(error, "known keys are %s", known);
}

static bool has_control(const char *text)
{
    for (; *text; text++)
        if ((uint8_t)*text < ' ' || *text == 0x7F)
            return true;
    return false;
}

/* The one place where a refused value is quoted. */
static enum tg_status refuse(const struct tg_setting *setting, const char *text,
                             struct tg_error *error)
{
    if ((setting->flags & TG_SETTING_SECRET) || setting->type == TG_SETTING_HEX ||
        has_control(text))
        return tg_fail(error, TG_ERR_INPUT, "bad value for %s", setting->key);
    return tg_fail(error, TG_ERR_INPUT, "bad value \"%.60s\" for %s", text, setting->key);
}

static bool in_range(const struct tg_setting *setting, int64_t value)
{
    return value >= setting->min && value <= setting->max;
}

static char *describe_range(const struct tg_setting *setting, int digits,
                            char text[RANGE_TEXT_SIZE])
{
    char min[TG_MONEY_TEXT_SIZE];
    char max[TG_MONEY_TEXT_SIZE];

    tg_money_format(setting->min, digits, min);
    tg_money_format(setting->max, digits, max);
    if (setting->min == setting->max)
        snprintf(text, RANGE_TEXT_SIZE, "%s", min);
    else
        snprintf(text, RANGE_TEXT_SIZE, "%s to %s", min, max);
    return text;
}

static enum tg_status parse_number(const struct tg_setting *setting, int64_t *member,
                                   const char *text, struct tg_error *error)
{
    bool seconds = setting->type == TG_SETTING_SECONDS;
    char range[RANGE_TEXT_SIZE];
    char *end;

    errno = 0;
    int64_t value = strtoll(text, &end, 10);
    const char *unit = end + strspn(end, " ");

    if (end == text || errno != 0 || !in_range(setting, value) ||
        (*unit && !(seconds && strcmp(unit, "s") == 0))) {
        refuse(setting, text, error);
        return tg_error_advise(error, "give a whole number%s: %s", seconds ? " of seconds" : "",
                               describe_range(setting, 0, range));
    }
    *member = value;
    return TG_OK;
}

static enum tg_status parse_amount(const struct tg_setting *setting, int64_t *member,
                                   const char *text, int digits, struct tg_error *error)
{
    char range[RANGE_TEXT_SIZE];
    int64_t value = 0;

    if ((setting->flags & TG_SETTING_AUTO) && strcasecmp(text, "auto") == 0) {
        *member = TG_AUTO;
        return TG_OK;
    }
    enum tg_status status = tg_money_parse(text, digits, &value, error);

    if (status != TG_OK && !(setting->flags & TG_SETTING_SECRET))
        return tg_error_locate(error, "%s", setting->key);
    if (status != TG_OK || !in_range(setting, value)) {
        refuse(setting, text, error);
        return tg_error_advise(error, "give an amount: %s", describe_range(setting, digits, range));
    }
    *member = value;
    return TG_OK;
}

static enum tg_status parse_choice(const struct tg_setting *setting, int64_t *member,
                                   const char *text, struct tg_error *error)
{
    char known[LIST_TEXT_SIZE] = "";

    for (int64_t i = 0; setting->choices[i]; i++) {
        if (strcasecmp(setting->choices[i], text) == 0) {
            *member = i;
            return TG_OK;
        }
        add_to_list(known, setting->choices[i]);
    }
    refuse(setting, text, error);
    return tg_error_advise(error, "give one of %s", known);
}

static enum tg_status parse_text(const struct tg_setting *setting, char *member, const char *text,
                                 struct tg_error *error)
{
    size_t length = strlen(text);
    char range[RANGE_TEXT_SIZE];

    if (has_control(text)) {
        refuse(setting, text, error);
        return tg_error_advise(error, "leave out tabs and other control characters");
    }
    if (!in_range(setting, (int64_t)length)) {
        refuse(setting, text, error);
        return tg_error_advise(error, "give text of %s bytes, not %zu",
                               describe_range(setting, 0, range), length);
    }
    memmove(member, text, length + 1);
    memset(member + length, 0, (size_t)setting->max + 1 - length);
    return TG_OK;
}

static enum tg_status parse_hex(const struct tg_setting *setting, struct tg_blob *member,
                                const char *text, struct tg_error *error)
{
    struct tg_blob blob = { 0 };
    struct tg_writer out = TG_WRITER(blob.bytes);
    char range[RANGE_TEXT_SIZE];
    bool good = tg_hex_parse(text, &out) && in_range(setting, (int64_t)out.size);

    blob.size = out.size;
    if (good)
        *member = blob;
    tg_wipe(&blob, sizeof blob);
    if (good)
        return TG_OK;
    refuse(setting, text, error);
    return tg_error_advise(error, "give %s bytes in hex, two digits a byte",
                           describe_range(setting, 0, range));
}

enum tg_status tg_setting_parse(const struct tg_setting *setting, void *section, const char *text,
                                int digits, struct tg_error *error)
{
    void *member = member_of(setting, section);

    switch (setting->type) {
    case TG_SETTING_AMOUNT:
        return parse_amount(setting, member, text, digits, error);
    case TG_SETTING_CHOICE:
        return parse_choice(setting, member, text, error);
    case TG_SETTING_TEXT:
        return parse_text(setting, member, text, error);
    case TG_SETTING_HEX:
        return parse_hex(setting, member, text, error);
    case TG_SETTING_NUMBER:
    case TG_SETTING_SECONDS:
        break;
    }
    return parse_number(setting, member, text, error);
}

char *tg_setting_format(const struct tg_setting *setting, const void *section, int digits,
                        char text[TG_SETTING_TEXT_SIZE])
{
    const void *member = (const uint8_t *)section + setting->offset;
    const int64_t *number = member;

    switch (setting->type) {
    case TG_SETTING_NUMBER:
    case TG_SETTING_SECONDS:
        snprintf(text, TG_SETTING_TEXT_SIZE, "%" PRId64, *number);
        break;
    case TG_SETTING_AMOUNT:
        if ((setting->flags & TG_SETTING_AUTO) && *number == TG_AUTO)
            snprintf(text, TG_SETTING_TEXT_SIZE, "auto");
        else
            tg_money_format(*number, digits, text);
        break;
    case TG_SETTING_CHOICE:
        snprintf(text, TG_SETTING_TEXT_SIZE, "%s", setting->choices[*number]);
        break;
    case TG_SETTING_TEXT:
        snprintf(text, TG_SETTING_TEXT_SIZE, "%s", (const char *)member);
        break;
    case TG_SETTING_HEX:
        tg_hex_format(tg_blob_bytes(member), text, TG_SETTING_TEXT_SIZE);
        break;
    }
    return text;
}

static enum tg_status default_amount(const struct tg_setting *setting, int64_t *member, int digits,
                                     struct tg_error *error)
{
    enum tg_status status = tg_money_parse(setting->fallback, FINEST_DIGITS, member, error);

    for (int i = digits; i < FINEST_DIGITS; i++)
        *member = *member / 10 + (*member % 10 > 0);
    if (*member > setting->max)
        *member = setting->max;
    return status;
}

void tg_settings_default(const struct tg_settings *settings, void *section, int digits)
{
    memset(section, 0, settings->size);
    for (size_t i = 0; i < settings->count; i++) {
        const struct tg_setting *setting = &settings->items[i];
        struct tg_error error;

        if (!setting->fallback || !setting->fallback[0])
            continue;
        enum tg_status status =
            setting->type == TG_SETTING_AMOUNT && !(setting->flags & TG_SETTING_AUTO)
                ? default_amount(setting, member_of(setting, section), digits, &error)
                : tg_setting_parse(setting, section, setting->fallback, digits, &error);

        assert(status == TG_OK);
        (void)status;
    }
}

void tg_setting_randomize(const struct tg_setting *setting, void *section, struct tg_random random)
{
    size_t size = (size_t)setting->max;

    if (setting->type == TG_SETTING_HEX) {
        struct tg_blob *blob = member_of(setting, section);

        assert(size <= sizeof blob->bytes);
        *blob = (struct tg_blob){ .size = size };
        tg_random_fill(random, blob->bytes, size);
    } else if (setting->type == TG_SETTING_TEXT) {
        char *text = member_of(setting, section);

        for (size_t i = 0; i < size; i++)
            text[i] = (char)('0' + tg_random_below(random, 10));
        text[size] = '\0';
    }
}
