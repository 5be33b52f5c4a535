#include "terminal/fares/feed_fields.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/calendar.h"

static size_t place_of(const struct tg_feed_row *row, const char *column)
{
    size_t place = 0;

    while (strcmp(row->columns[place].name, column) != 0)
        place++;
    return place;
}

bool tg_field_exists(const struct tg_feed_row *row, const char *column)
{
    return row->csv->in_header[place_of(row, column)];
}

const char *tg_field_text(const struct tg_feed_row *row, const char *column)
{
    return row->csv->values[place_of(row, column)];
}

/* Returns 0, to stand in for the value. */
static int64_t refuse(struct tg_feed_row *row, const char *column, const char *wanted)
{
    const char *text = tg_field_text(row, column);

    if (row->error->status != TG_OK)
        return 0;
    if (text[0])
        tg_fail(row->error, TG_ERR_INPUT, "%s cannot be \"%.40s\"", column, text);
    else
        tg_fail(row->error, TG_ERR_INPUT, "%s is empty", column);
    tg_error_advise(row->error, "it takes %s", wanted);
    return 0;
}

const char *tg_field_id(struct tg_feed_row *row, const char *column)
{
    const char *text = tg_field_text(row, column);

    if (!text[0])
        refuse(row, column, "a value in every row");
    return text;
}

int64_t tg_field_number(struct tg_feed_row *row, const char *column, int64_t min, int64_t max,
                        int64_t if_empty)
{
    const char *text = tg_field_text(row, column);
    char wanted[80], *end;

    if (!text[0] && if_empty != TG_FIELD_REQUIRED)
        return if_empty;
    int64_t number = strtoll(text, &end, 10);
    /* Data-frame libraries write "2.0" in a column that has empty fields. */
    const char *rest = *end == '.' ? end + 1 + strspn(end + 1, "0") : end;

    if (end != text && !*rest && number >= min && number <= max)
        return number;
    snprintf(wanted, sizeof wanted, "a whole number from %" PRId64 " to %" PRId64, min, max);
    return refuse(row, column, wanted);
}

/* Each letter of `form`, `a` to `c`, stands for a digit of that part; the rest for themselves. */
static bool matches(const char *text, const char *form, int parts[3])
{
    parts[0] = parts[1] = parts[2] = 0;
    for (; *form; form++, text++) {
        bool is_part = *form >= 'a' && *form <= 'c';

        if (is_part ? !isdigit((unsigned char)*text) : *text != *form)
            return false;
        if (is_part)
            parts[*form - 'a'] = 10 * parts[*form - 'a'] + *text - '0';
    }
    return !*text;
}

int64_t tg_field_day(struct tg_feed_row *row, const char *column)
{
    const char *text = tg_field_text(row, column);
    int parts[3];
    int64_t wall;

    if ((matches(text, "aaaabbcc", parts) || matches(text, "aaaa-bb-cc", parts)) &&
        tg_civil_wall(&(struct tg_civil){ .year = parts[0], .month = parts[1], .day = parts[2] },
                      &wall))
        return wall / TG_DAY;
    return refuse(row, column, "a date as YYYYMMDD");
}

int64_t tg_field_time(struct tg_feed_row *row, const char *column, int64_t if_empty)
{
    static const char *const forms[] = { "aa:bb:cc", "a:bb:cc", "aa:bb", "a:bb" };
    const char *text = tg_field_text(row, column);
    int parts[3];

    if (!text[0])
        return if_empty;
    for (size_t i = 0; i < TG_COUNT(forms); i++) {
        if (!matches(text, forms[i], parts))
            continue;
        int seconds = 3600 * parts[0] + 60 * parts[1] + parts[2];

        if (parts[1] < 60 && parts[2] < 60 && seconds <= TG_DAY)
            return seconds;
    }
    return refuse(row, column, "a time as HH:MM:SS, up to 24:00:00");
}

const char *tg_field_currency(struct tg_feed_row *row, const char *column,
                              char code[TG_CURRENCY_SIZE])
{
    const char *text = tg_field_text(row, column);
    bool fits = strlen(text) == TG_CURRENCY_SIZE - 1;

    for (size_t i = 0; i < TG_CURRENCY_SIZE; i++)
        code[i] = (char)(fits ? toupper((unsigned char)text[i]) : 0);
    if (tg_currency_digits(code) < 0)
        refuse(row, column, "an ISO 4217 code, such as INR, EUR or USD");
    return code;
}

int64_t tg_field_amount(struct tg_feed_row *row, const char *column, const char *currency)
{
    const char *text = tg_field_id(row, column);
    int64_t amount = 0;

    if (row->error->status == TG_OK &&
        tg_money_parse(text, tg_currency_digits(currency), &amount, row->error) != TG_OK)
        tg_error_locate(row->error, "%s", column);
    return amount;
}
