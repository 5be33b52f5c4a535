#include "hal-rpi/panel_settings.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    OFFSET_MAX = 1023,
    MS_MIN = 10,
    BEAT_MS_MAX = 5000,
    GATE_MS_MAX = 10000,
    GREEN = 1 << TG_OUTPUT_GREEN,
    RED = 1 << TG_OUTPUT_RED,
    BUZZER = 1 << TG_OUTPUT_BUZZER,
};

static const char *const outputs[TG_OUTPUTS] = { "green", "red", "buzzer", "gate" };
static const char *const signs[TG_SIGNS] = { "approved", "declined", "in_doubt", "out_of_service" };

void tg_panel_settings_default(struct tg_panel_settings *settings)
{
    /* One beep, two and three, so that the outcome does not rest on colour alone. */
    static const struct tg_panel_settings defaults = {
        .gate_ms = 500,
        .patterns = {
            [TG_SIGN_APPROVED] = { { { GREEN | BUZZER, 100 }, { GREEN, 700 } }, 2 },
            [TG_SIGN_DECLINED] = { { { RED | BUZZER, 200 }, { RED, 100 }, { RED | BUZZER, 200 },
                                     { RED, 500 } }, 4 },
            [TG_SIGN_IN_DOUBT] = { { { RED | BUZZER, 80 }, { 0, 80 }, { RED | BUZZER, 80 },
                                     { 0, 80 }, { RED | BUZZER, 80 } }, 5 },
            [TG_SIGN_OUT_OF_SERVICE] = { { { RED, 1000 }, { 0, 1000 } }, 2 },
        },
    };

    *settings = defaults;
}

/* Each of these passes over what it takes, and the spaces after it. */

static bool take_word(const char **text, const char *word)
{
    if (strncasecmp(*text, word, strlen(word)) != 0)
        return false;
    *text += strlen(word);
    *text += strspn(*text, " ");
    return true;
}

static bool take_number(const char **text, uint32_t min, uint32_t max, uint32_t *number)
{
    char *end;
    unsigned long value = strtoul(*text, &end, 10);

    if (!isdigit((unsigned char)**text) || value < min || value > max)
        return false;
    *number = (uint32_t)value;
    *text = end + strspn(end, " ");
    return true;
}

static bool take_outputs(const char **text, uint32_t *active)
{
    if (take_word(text, "off"))
        return true;
    do {
        size_t i = 0;

        while (i < TG_OUTPUT_GATE && !take_word(text, outputs[i]))
            i++;
        if (i == TG_OUTPUT_GATE)
            return false;
        *active |= UINT32_C(1) << i;
    } while (take_word(text, "+"));
    return true;
}

static bool parse_pattern(const char *text, struct tg_pattern *pattern)
{
    *pattern = (struct tg_pattern){ 0 };
    if (!text[0])
        return true;
    do {
        if (pattern->count == TG_BEATS_MAX)
            return false;
        struct tg_beat *beat = &pattern->beats[pattern->count++];

        if (!take_outputs(&text, &beat->active) ||
            !take_number(&text, MS_MIN, BEAT_MS_MAX, &beat->ms))
            return false;
    } while (take_word(&text, ","));
    return !text[0];
}

static bool parse_line(const char *text, struct tg_gpio_line *line)
{
    *line = (struct tg_gpio_line){ .wired = text[0] != '\0' };
    if (line->wired && !take_number(&text, 0, OFFSET_MAX, &line->offset))
        return false;
    line->active_low = take_word(&text, "active-low");
    return !text[0];
}

static bool parse_gate_ms(const char *text, uint32_t *ms)
{
    return take_number(&text, MS_MIN, GATE_MS_MAX, ms) && !text[0];
}

static bool parse_label(const char *text, char label[TG_GPIO_LABEL_SIZE])
{
    return snprintf(label, TG_GPIO_LABEL_SIZE, "%s", text) < TG_GPIO_LABEL_SIZE;
}

static enum tg_status judge(bool is_sound, const char *key, const char *value, const char *remedy,
                            struct tg_error *error)
{
    if (is_sound)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "bad value \"%.60s\" for %s", value, key);
    return tg_error_advise(error, "%s", remedy);
}

enum tg_status tg_panel_settings_set(struct tg_panel_settings *settings, const char *key,
                                     const char *value, struct tg_error *error)
{
    for (size_t i = 0; i < TG_OUTPUTS; i++)
        if (strcasecmp(key, outputs[i]) == 0)
            return judge(parse_line(value, &settings->lines[i]), key, value,
                         "give a GPIO number, as in 17 or 17 active-low", error);
    for (size_t i = 0; i < TG_SIGNS; i++)
        if (strcasecmp(key, signs[i]) == 0)
            return judge(parse_pattern(value, &settings->patterns[i]), key, value,
                         "give up to 8 steps of 10 to 5000 ms, as in: red+buzzer 200, "
                         "off 100, green 200",
                         error);
    if (strcasecmp(key, "gate_ms") == 0)
        return judge(parse_gate_ms(value, &settings->gate_ms), key, value,
                     "give a whole number: 10 to 10000", error);
    if (strcasecmp(key, "chip") == 0)
        return judge(parse_label(value, settings->chip), key, value,
                     "give a chip's label, of up to 31 bytes", error);
    tg_fail(error, TG_ERR_INPUT, "unknown key \"%.40s\"", key);
    return tg_error_advise(error, "known keys are chip, green, red, buzzer, gate, gate_ms, "
                                  "approved, declined, in_doubt, out_of_service");
}

enum tg_status tg_panel_settings_check(const struct tg_panel_settings *settings,
                                       struct tg_error *error)
{
    const struct tg_gpio_line *lines = settings->lines;

    for (size_t i = 0; i < TG_OUTPUTS; i++) {
        for (size_t k = 0; k < i; k++) {
            if (!lines[i].wired || !lines[k].wired || lines[i].offset != lines[k].offset)
                continue;
            tg_fail(error, TG_ERR_INPUT, "%s and %s in [gpio] are both on line %u", outputs[k],
                    outputs[i], lines[i].offset);
            return tg_error_advise(error, "give each a line of its own");
        }
    }
    return TG_OK;
}

bool tg_panel_settings_equal(const struct tg_panel_settings *a, const struct tg_panel_settings *b)
{
    bool equal = strcmp(a->chip, b->chip) == 0 && a->gate_ms == b->gate_ms;

    for (size_t i = 0; i < TG_OUTPUTS; i++)
        equal &= a->lines[i].wired == b->lines[i].wired &&
                 a->lines[i].active_low == b->lines[i].active_low &&
                 a->lines[i].offset == b->lines[i].offset;
    /* The beats past a pattern's end are zero. */
    for (size_t i = 0; i < TG_SIGNS; i++)
        equal &=
            memcmp(a->patterns[i].beats, b->patterns[i].beats, sizeof a->patterns[i].beats) == 0;
    return equal;
}

bool tg_panel_is_wired(const struct tg_panel_settings *settings)
{
    for (size_t i = 0; i < TG_OUTPUTS; i++)
        if (settings->lines[i].wired)
            return true;
    return false;
}

struct tg_gpio_wiring tg_panel_wiring(const struct tg_panel_settings *settings)
{
    return (struct tg_gpio_wiring){ settings->chip, settings->lines, TG_OUTPUTS };
}
