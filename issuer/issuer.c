#include "issuer/issuer.h"

#include <assert.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/calendar.h"
#include "core/product.h"

enum tg_status tg_issuing_check_keys(const struct tg_issuing *site, struct tg_error *error)
{
    if (site->keys)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "this needs the site's master keys");
    return tg_error_advise(error, "run it where keys.ini is");
}

enum tg_status tg_fail_card_issued(const struct tg_link *card, struct tg_error *error)
{
    tg_fail(error, TG_ERR_INPUT, "%s is already issued", card->name);
    return tg_error_advise(error, "a card is issued once; take a blank one");
}

enum tg_status tg_fail_sam_issued(const struct tg_link *sam, struct tg_error *error)
{
    tg_fail(error, TG_ERR_INPUT, "%s is already issued and in use", sam->name);
    return tg_error_advise(error, "a SAM is issued once; take a blank one");
}

static enum tg_status check_days(const struct tg_card_order *order,
                                 const struct tg_card_limits *limits, struct tg_error *error)
{
    char first[TG_TIME_TEXT_SIZE], last[TG_TIME_TEXT_SIZE];

    if (order->last_day < order->first_day) {
        tg_fail(error, TG_ERR_INPUT, "the card would expire before the day it is issued");
        return tg_error_advise(error, "give a later expiry date");
    }
    if (order->first_day >= limits->first_day && order->last_day <= limits->last_day)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "%s holds only dates from %s to %s", limits->name,
            tg_day_format(limits->first_day, first), tg_day_format(limits->last_day, last));
    return tg_error_advise(error, "check the clock and --expires");
}

static enum tg_status check_options(const struct tg_card_order *order,
                                    const struct tg_card_limits *limits, struct tg_error *error)
{
    const struct {
        bool lacking;
        const char *what, *option;
    } options[] = {
        { order->autoload != 0 && limits->autoload == 0,
          "auto top-up, since validators must not hold its key for top-ups", "--autoload" },
        { order->rider && !limits->has_rider, "rider category", "--rider" },
        { order->holder && !limits->has_holder, "holder", "--holder" },
        { order->enterprise && !limits->has_holder, "enterprise", "--enterprise" },
    };

    for (size_t i = 0; i < TG_COUNT(options); i++) {
        if (options[i].lacking) {
            tg_fail(error, TG_ERR_INPUT, "%s has no %s", limits->name, options[i].what);
            return tg_error_advise(error, "leave out %s", options[i].option);
        }
    }
    if (order->autoload < 0 || order->autoload > limits->autoload)
        return tg_fail(error, TG_ERR_INPUT, "%s's auto top-up is from 0 to %" PRId64 " minor units",
                       limits->name, limits->autoload);
    return tg_rider_check(order->rider, error);
}

enum tg_status tg_order_check(const struct tg_card_order *order,
                              const struct tg_card_limits *limits, char id[TG_CARD_ID_SIZE],
                              struct tg_error *error)
{
    size_t length = strlen(order->id), digits = (size_t)limits->digits;

    assert(digits < TG_CARD_ID_SIZE);
    if (length == 0 || length > digits || strspn(order->id, "0123456789") != length) {
        tg_fail(error, TG_ERR_INPUT, "'%.40s' is not %s number", order->id, limits->name);
        return tg_error_advise(error, "give 1 to %zu decimal digits", digits);
    }
    memset(id, '0', digits - length);
    memcpy(id + digits - length, order->id, length + 1);
    enum tg_status status = check_days(order, limits, error);

    return status == TG_OK ? check_options(order, limits, error) : status;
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

void tg_facts_warn(struct tg_facts *facts, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(facts->warning, sizeof facts->warning, format, arguments);
    va_end(arguments);
}

void tg_facts_sam(struct tg_facts *facts, const char *type, enum tg_sam_stage stage)
{
    static const struct {
        const char *name, *warning;
    } stages[] = {
        [TG_SAM_BLANK] = { "manufactured", "" },
        [TG_SAM_HALF_ISSUED] = { "perso", "its issuing was cut short; run it again" },
        [TG_SAM_IN_USE] = { "usage", "" },
        [TG_SAM_LOCKED] = { "locked", "too many wrong MACs from cards have locked this SAM; "
                                      "run 'tapgate sam unblock'" },
        [TG_SAM_BLOCKED] = { "blocked", "this SAM is blocked for good; replace it" },
        [TG_SAM_FOREIGN] = { "foreign", "tapgate did not issue this SAM" },
    };

    tg_facts_text(facts, "type", "%s", type);
    tg_facts_text(facts, "state", "%s", stages[stage].name);
    tg_facts_warn(facts, "%s", stages[stage].warning);
}
