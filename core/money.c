#include "core/money.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "core/bytes.h"

#define DIGITS "0123456789"

/* ISO 4217, with the codes withdrawn lately, which cards and fare feeds still carry. */
static const struct {
    int digits;
    const char *codes;
} currencies[] = {
    { 0, "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF" },
    { 2, "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BMD BND BOB BOV BRL BSD BTN BWP "
         "BYN BZD CAD CDF CHE CHF CHW CNY COP COU CRC CUC CUP CVE CZK DKK DOP DZD EGP ERN ETB EUR "
         "FJD FKP GBP GEL GHS GIP GMD GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IRR JMD KES KGS KHR "
         "KPW KYD KZT LAK LBP LKR LRD LSL MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MXV MYR "
         "MZN NAD NGN NIO NOK NPR NZD PAB PEN PGK PHP PKR PLN QAR RON RSD RUB SAR SBD SCR SDG SEK "
         "SGD SHP SLE SLL SOS SRD SSP STN SVC SYP SZL THB TJS TMT TOP TRY TTD TWD TZS UAH USD USN "
         "UYU UZS VED VES WST XCD XCG YER ZAR ZMW ZWG ZWL" },
    { 3, "BHD IQD JOD KWD LYD OMR TND" },
    { 4, "CLF UYW" },
};

int tg_currency_digits(const char *code)
{
    if (strlen(code) != TG_CURRENCY_SIZE - 1 || strchr(code, ' '))
        return -1;
    for (size_t i = 0; i < TG_COUNT(currencies); i++)
        if (strstr(currencies[i].codes, code))
            return currencies[i].digits;
    return -1;
}

bool tg_unit_is_points(const char *unit)
{
    return strcmp(unit, TG_POINTS) == 0;
}

static enum tg_status refuse(const char *text, const char *why, int digits, struct tg_error *error)
{
    tg_fail(error, TG_ERR_INPUT, "the amount \"%.40s\" %s", text, why);
    if (digits == 0)
        return tg_error_advise(error, "write a whole number, such as 150");
    return tg_error_advise(error, "write digits with at most %d after the point, such as 1.%.*s",
                           digits, digits, "5000");
}

/* Stops growing once past the limit, so that no number of digits overflows. */
static int64_t append_digit(int64_t value, int digit)
{
    return value > TG_MONEY_MAX ? value : value * 10 + (digit - '0');
}

enum tg_status tg_money_parse(const char *text, int digits, int64_t *amount, struct tg_error *error)
{
    const char *whole = text + (text[0] == '-' || text[0] == '+');
    size_t whole_size = strspn(whole, DIGITS);
    const char *fraction = whole + whole_size + (whole[whole_size] == '.');
    size_t fraction_size = strspn(fraction, DIGITS);
    const char *end = fraction + fraction_size;
    bool has_digits = whole_size + fraction_size > 0;
    size_t places = (size_t)digits;
    char limit[TG_MONEY_TEXT_SIZE];
    int64_t value = 0;

    if (*end == ',')
        return refuse(text, "has a comma", digits, error);
    if (has_digits && (*end == 'e' || *end == 'E') && strspn(end + 1, "+-" DIGITS) > 0)
        return refuse(text, "has an exponent", digits, error);
    if (*end || !has_digits)
        return refuse(text, "is not a number", digits, error);
    if (fraction_size > places && strspn(fraction + places, "0") < fraction_size - places)
        return refuse(text, "has a fraction of the smallest unit", digits, error);

    for (size_t i = 0; i < whole_size; i++)
        value = append_digit(value, whole[i]);
    for (size_t i = 0; i < places; i++)
        value = append_digit(value, i < fraction_size ? fraction[i] : '0');
    if (value > TG_MONEY_MAX)
        return tg_fail(error, TG_ERR_INPUT, "the amount \"%.40s\" is too large: the limit is %s",
                       text, tg_money_format(TG_MONEY_MAX, digits, limit));
    *amount = text[0] == '-' ? -value : value;
    return TG_OK;
}

char *tg_money_format(int64_t amount, int digits, char text[TG_MONEY_TEXT_SIZE])
{
    uint64_t magnitude = amount < 0 ? 0 - (uint64_t)amount : (uint64_t)amount;
    uint64_t unit = 1;

    for (int i = 0; i < digits; i++)
        unit *= 10;
    snprintf(text, TG_MONEY_TEXT_SIZE, "%s%" PRIu64, amount < 0 ? "-" : "", magnitude / unit);
    char *end = strchr(text, '\0');

    if (digits > 0)
        *end++ = '.';
    for (unit /= 10; unit > 0; unit /= 10)
        *end++ = (char)('0' + magnitude / unit % 10);
    *end = '\0';
    return text;
}

char *tg_money_text(int64_t amount, const char *unit, char text[TG_MONEY_TEXT_SIZE])
{
    int digits = tg_currency_digits(unit);

    return tg_money_format(amount, digits < 0 ? 0 : digits, text);
}
