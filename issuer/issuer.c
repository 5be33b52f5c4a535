#include "issuer/issuer.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum tg_status tg_order_check(const struct tg_card_order *order, const char *a_card, int digits,
                              struct tg_error *error)
{
    size_t length = strlen(order->id);

    if (length == 0 || length > (size_t)digits || strspn(order->id, "0123456789") != length) {
        tg_fail(error, TG_ERR_INPUT, "'%.40s' is not %s card number", order->id, a_card);
        return tg_error_advise(error, "give 1 to %d decimal digits", digits);
    }
    if (order->last_day < order->first_day) {
        tg_fail(error, TG_ERR_INPUT, "the card would expire before the day it is issued");
        return tg_error_advise(error, "give a later expiry date");
    }
    return TG_OK;
}

void tg_order_id(const struct tg_card_order *order, int digits, char id[TG_CARD_ID_SIZE])
{
    size_t length = strlen(order->id);

    assert(length <= (size_t)digits && digits < TG_CARD_ID_SIZE);
    size_t zeros = (size_t)digits - length;

    memset(id, '0', zeros);
    memcpy(id + zeros, order->id, length + 1);
}

static struct tg_fact *add_fact(struct tg_facts *facts, const char *key)
{
    assert(facts->count < TG_FACTS_MAX);
    struct tg_fact *fact = &facts->items[facts->count++];

    *fact = (struct tg_fact){ .key = key };
    return fact;
}

void tg_facts_number(struct tg_facts *facts, const char *key, int64_t number)
{
    struct tg_fact *fact = add_fact(facts, key);

    fact->is_number = true;
    fact->number = number;
}

void tg_facts_text(struct tg_facts *facts, const char *key, const char *format, ...)
{
    struct tg_fact *fact = add_fact(facts, key);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(fact->text, sizeof fact->text, format, arguments);
    va_end(arguments);
}
