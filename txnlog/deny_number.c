/* Card numbers as people and spreadsheets write them. */
#include <ctype.h>
#include <string.h>

#include "txnlog/deny.h"

/* Whatever parts the groups of a number: blanks and dashes, plain or typeset. */
static size_t gap_at(const char *text)
{
    static const char *const gaps[] = { " ",      "-",      "\t",     "\u00A0", "\u2009",
                                        "\u202F", "\u2010", "\u2011", "\u2013" };

    for (size_t i = 0; i < TG_COUNT(gaps); i++)
        if (strncmp(text, gaps[i], strlen(gaps[i])) == 0)
            return strlen(gaps[i]);
    return 0;
}

/* Such as 1.23E+15 or 1,23e15. Without a point or a plus it is good hex. */
static bool is_rounded(const char *text)
{
    const char *exponent = text + strspn(text, "0123456789.,");

    if (exponent == text || toupper((unsigned char)*exponent) != 'E')
        return false;
    const char *power = exponent + 1 + (exponent[1] == '+');

    return *power && !power[strspn(power, "0123456789")];
}

static enum tg_status refuse(const char *written, struct tg_error *error)
{
    if (is_rounded(written)) {
        tg_fail(error, TG_ERR_INPUT,
                "%.40s is a card number that a spreadsheet has rounded: its last digits are lost",
                written);
        return tg_error_advise(error, "format the column as text, and fill it in again");
    }
    if (written[0])
        tg_fail(error, TG_ERR_INPUT, "\"%.60s\" is not a card number", written);
    else
        tg_fail(error, TG_ERR_INPUT, "the card number is missing");
    return tg_error_advise(error, "give 1 to %d digits or letters A to F, as tapgate read shows",
                           TG_CARD_ID_SIZE - 1);
}

enum tg_status tg_deny_spell(const char *written, char card[TG_CARD_ID_SIZE],
                             struct tg_error *error)
{
    const char *at = written, *end = written + strlen(written);
    size_t size = 0;
    bool has_digit = false;

    /* '0123 and ="0123" are how a spreadsheet is told to keep a number as text. */
    if (at[0] == '\'') {
        at++;
    } else if (end - at > 2 && at[0] == '=' && at[1] == '"' && end[-1] == '"') {
        at += 2;
        end--;
    }
    while (at < end) {
        bool is_digit = isxdigit((unsigned char)*at);
        size_t step = is_digit ? 1 : gap_at(at);

        if (step == 0 || (is_digit && size == TG_CARD_ID_SIZE - 1))
            return refuse(written, error);
        if (is_digit && (size > 0 || *at != '0'))
            card[size++] = (char)toupper((unsigned char)*at);
        has_digit |= is_digit;
        at += step;
    }
    if (size == 0)
        card[size++] = '0';
    card[size] = '\0';
    return has_digit ? TG_OK : refuse(written, error);
}
