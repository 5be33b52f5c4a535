/* What a page asks of the bench, checked before anything is done about it. */
#ifndef TG_CLI_BENCH_ORDER_H
#define TG_CLI_BENCH_ORDER_H

#include <jansson.h>

#include "cardside/field.h"

enum cli_bench_action {
    CLI_BENCH_TAP,
    CLI_BENCH_CREDIT,
    CLI_BENCH_DEBIT,
    CLI_BENCH_DENY,
    CLI_BENCH_ALLOW,
    CLI_BENCH_WAIT,
};

/* What the action does not take is zero. */
struct cli_bench_order {
    enum cli_bench_action action;
    int64_t card;   /* its place in the wallet, from 1 */
    int64_t amount; /* major units, or points */
    int64_t seconds;
    bool torn;
    int64_t exchange; /* with the card, from 1; 0 for the one in which it pays */
    enum tg_loss loss;
};

enum tg_status cli_bench_order_parse(const json_t *request, size_t cards,
                                     struct cli_bench_order *order, struct tg_error *error);

#endif
