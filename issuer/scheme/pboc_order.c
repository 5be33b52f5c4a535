#include "issuer/scheme/pboc_order.h"

#include <string.h>

#include "core/bcd.h"
#include "core/scheme/pboc_crypto.h"

enum {
    PURSE_ONLY = 0x02, /* the application's type in file 15 */
    APPLICATION_VERSION = 0x01,
};

static const struct tg_card_limits limits = {
    .name = "a PBOC card",
    .digits = 2 * PBOC_FACTOR_SIZE,
    .last_day = 2932896, /* 9999-12-31 */
    .has_rider = true,
    .has_holder = true,
};

static bool is_printable(const char *text)
{
    while (*text >= ' ' && *text <= '~')
        text++;
    return *text == '\0';
}

static enum tg_status plan_identity(const struct tg_card_order *order,
                                    struct pboc_subapplication *identity, struct tg_error *error)
{
    struct tg_writer holder = TG_WRITER(identity->holder);
    struct tg_writer enterprise = TG_WRITER(identity->enterprise);

    if (order->holder)
        tg_put_span(&holder, tg_span_of_text(order->holder));
    if (order->holder && (holder.spoiled || !is_printable(order->holder))) {
        tg_fail(error, TG_ERR_INPUT, "the holder does not fit a PBOC card");
        return tg_error_advise(error, "give up to %zu printable ASCII characters",
                               sizeof identity->holder);
    }
    if (order->enterprise)
        tg_put_digits(&enterprise, order->enterprise, sizeof identity->enterprise);
    if (enterprise.spoiled) {
        tg_fail(error, TG_ERR_INPUT, "'%.40s' is not an enterprise's number", order->enterprise);
        return tg_error_advise(error, "give 1 to %zu decimal digits",
                               2 * sizeof identity->enterprise);
    }
    identity->index = PBOC_SUBAPPLICATION_INDEX;
    return TG_OK;
}

enum tg_status pboc_plan_content(const struct tg_card_order *order, struct pboc_content *content,
                                 struct tg_error *error)
{
    struct pboc_issuer_file *file = &content->issuer_file;
    struct tg_writer serial = TG_WRITER(file->serial);
    struct tg_writer start = TG_WRITER(file->start);
    struct tg_writer expiry = TG_WRITER(file->expiry);
    char id[TG_CARD_ID_SIZE];

    *content = (struct pboc_content){
        .issuer_file = { .type = PURSE_ONLY, .version = APPLICATION_VERSION }, .rider = order->rider
    };
    if (tg_order_check(order, &limits, id, error) != TG_OK)
        return error->status;
    tg_put_digits(&serial, id, sizeof file->serial);
    pboc_put_date(&start, order->first_day);
    pboc_put_date(&expiry, order->last_day);
    memcpy(content->identity.expiry, file->expiry, sizeof file->expiry);
    return plan_identity(order, &content->identity, error);
}

enum tg_status pboc_check_order(const struct tg_card_order *order, char id[TG_CARD_ID_SIZE],
                                struct tg_error *error)
{
    struct pboc_content content;
    enum tg_status status = pboc_plan_content(order, &content, error);

    if (status == TG_OK)
        pboc_id_format(&content.issuer_file, id);
    return status;
}
