#include "cli/report/html.h"

#include <stdio.h>
#include <string.h>

#include "core/calendar.h"
#include "core/money.h"

struct html html_text(const char *text)
{
    struct html html = { "" };
    struct tg_writer out = tg_writer_of(html.text, sizeof html.text - 1);

    for (; *text && !out.spoiled; text++) {
        char entity[sizeof "&#255;"] = { *text };

        if (strchr("<>&\"'", *text))
            snprintf(entity, sizeof entity, "&#%u;", (uint8_t)*text);
        tg_put_span(&out, tg_span_of_text(entity));
    }
    return html;
}

struct html html_number(int64_t number, int decimals)
{
    struct html html = { "" };
    struct tg_writer out = tg_writer_of(html.text, sizeof html.text - 1);
    char plain[TG_MONEY_TEXT_SIZE];
    size_t whole = strcspn(tg_money_format(number, decimals, plain), ".");

    for (size_t i = 0; plain[i]; i++) {
        if (i > 0 && i < whole && plain[i - 1] != '-' && (whole - i) % 3 == 0)
            tg_put_u8(&out, ',');
        tg_put_u8(&out, (uint8_t)plain[i]);
    }
    return html;
}

static struct html with_unit(struct html html, const char *unit)
{
    size_t length = strlen(html.text);

    snprintf(html.text + length, sizeof html.text - length, " %.32s", html_text(unit).text);
    return html;
}

int html_decimals(const char *unit)
{
    int digits = tg_currency_digits(unit);

    return digits < 0 ? 0 : digits;
}

struct html html_amount(int64_t amount, const char *unit)
{
    const char *points = amount == 1 ? "point" : "points";

    return with_unit(html_number(amount, html_decimals(unit)),
                     tg_unit_is_points(unit) ? points : unit);
}

struct html html_duration(int64_t us)
{
    int decimals = 3;

    for (; decimals > 0 && us >= 1000; decimals--)
        us /= 10;
    return with_unit(html_number(us, decimals), "ms");
}

struct html html_wall(int64_t wall)
{
    struct tg_civil civil = tg_civil_of(wall);
    struct html html;

    snprintf(html.text, sizeof html.text, "%04d-%02d-%02d %02d:%02d", civil.year, civil.month,
             civil.day, civil.hour, civil.minute);
    return html;
}
