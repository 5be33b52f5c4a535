#include "cli/bench/order.h"

#include <inttypes.h>
#include <string.h>

enum {
    AMOUNT_MAX = 1000,
    EXCHANGE_MAX = 99,
    SECONDS_MAX = 3600,
};

static const struct form {
    const char *name;
    bool card, amount, seconds, may_tear;
} forms[] = {
    [CLI_BENCH_TAP] = { "tap", .card = true, .may_tear = true },
    [CLI_BENCH_CREDIT] = { "credit", .card = true, .amount = true, .may_tear = true },
    [CLI_BENCH_DEBIT] = { "debit", .card = true, .amount = true, .may_tear = true },
    [CLI_BENCH_DENY] = { "deny", .card = true },
    [CLI_BENCH_ALLOW] = { "allow", .card = true },
    [CLI_BENCH_WAIT] = { "wait", .seconds = true },
};

/* Each take removes its member, so that whatever is left at the end was not wanted. */
static enum tg_status take_number(json_t *object, const char *key, int64_t least, int64_t most,
                                  int64_t *number, struct tg_error *error)
{
    const json_t *value = json_object_get(object, key);

    *number = json_integer_value(value);
    if (!json_is_integer(value) || *number < least || *number > most)
        return tg_fail(error, TG_ERR_INPUT,
                       "the %s must be a whole number from %" PRId64 " to %" PRId64, key, least,
                       most);
    json_object_del(object, key);
    return TG_OK;
}

static bool take_word(json_t *object, const char *key, const char *word)
{
    const char *value = json_string_value(json_object_get(object, key));

    return value && strcmp(value, word) == 0 && json_object_del(object, key) == 0;
}

static enum tg_status take_tear(json_t *object, struct cli_bench_order *order,
                                struct tg_error *error)
{
    while (tg_loss_name(order->loss) && !take_word(object, "lose", tg_loss_name(order->loss)))
        order->loss++;
    if (!tg_loss_name(order->loss))
        return tg_fail(error, TG_ERR_INPUT, "\"lose\" must be command, answer or half");
    order->torn = true;
    if (!json_object_get(object, "exchange"))
        return TG_OK;
    return take_number(object, "exchange", 1, EXCHANGE_MAX, &order->exchange, error);
}

static enum tg_status take_order(json_t *object, int64_t cards, struct cli_bench_order *order,
                                 struct tg_error *error)
{
    while (order->action < TG_COUNT(forms) &&
           !take_word(object, "action", forms[order->action].name))
        order->action++;
    if (order->action == TG_COUNT(forms))
        return tg_fail(error, TG_ERR_INPUT,
                       "the action must be tap, credit, debit, deny, allow or wait");
    const struct form *form = &forms[order->action];

    if ((form->card && take_number(object, "card", 1, cards, &order->card, error) != TG_OK) ||
        (form->amount &&
         take_number(object, "amount", 1, AMOUNT_MAX, &order->amount, error) != TG_OK) ||
        (form->seconds &&
         take_number(object, "seconds", 1, SECONDS_MAX, &order->seconds, error) != TG_OK) ||
        (form->may_tear && json_object_get(object, "lose") &&
         take_tear(object, order, error) != TG_OK))
        return error->status;
    if (json_object_size(object) > 0)
        return tg_fail(error, TG_ERR_INPUT, "this %s takes no \"%.32s\"", form->name,
                       json_object_iter_key(json_object_iter(object)));
    return TG_OK;
}

enum tg_status cli_bench_order_parse(const json_t *request, size_t cards,
                                     struct cli_bench_order *order, struct tg_error *error)
{
    json_t *object = json_deep_copy(request);

    if (!object)
        return tg_fail_memory(error);
    *order = (struct cli_bench_order){ 0 };
    enum tg_status status = take_order(object, (int64_t)cards, order, error);

    json_decref(object);
    return status;
}
