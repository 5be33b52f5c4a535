#include "core/product.h"

#include <string.h>

enum {
    PASS_TAG = 0xA5,
    RIDER_TAG = 0xA6,
    RIDER_MAX = TG_RIDER_SIZE - 1,
    DELETE = 0x7F,
};

static bool fits(const char *rider)
{
    size_t length = 0;

    while ((unsigned char)rider[length] >= ' ' && rider[length] != DELETE)
        length++;
    return rider[length] == '\0' && length > 0 && length <= RIDER_MAX;
}

enum tg_status tg_rider_check(const char *rider, struct tg_error *error)
{
    if (!rider || fits(rider))
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "the rider category does not fit on a card");
    return tg_error_advise(error, "give a rider_category_id of 1 to %d bytes", RIDER_MAX);
}

void tg_put_pass(struct tg_writer *out, const struct tg_pass *pass)
{
    if (pass->first_day < 0 || pass->last_day < pass->first_day || pass->last_day > UINT16_MAX)
        out->spoiled = true;
    tg_put_u8(out, pass->held ? PASS_TAG : 0);
    tg_put_u16(out, (uint16_t)pass->first_day);
    tg_put_u16(out, (uint16_t)pass->last_day);
}

void tg_put_new_product(struct tg_writer *out, const char *rider)
{
    size_t length = rider ? strnlen(rider, RIDER_MAX) : 0;

    tg_put_fill(out, 0, TG_PASS_SIZE);
    tg_put_u8(out, rider ? RIDER_TAG : 0);
    tg_put_bytes(out, rider ? rider : "", length);
    tg_put_fill(out, 0, RIDER_MAX - length);
}

struct tg_product tg_get_product(struct tg_reader *in)
{
    struct tg_product product = { .pass.held = tg_get_u8(in) == PASS_TAG };

    product.pass.first_day = tg_get_u16(in);
    product.pass.last_day = tg_get_u16(in);
    bool has_rider = tg_get_u8(in) == RIDER_TAG;

    tg_get_bytes(in, product.rider, RIDER_MAX);
    if (!has_rider || !fits(product.rider))
        memset(product.rider, 0, sizeof product.rider);
    return product;
}

bool tg_pass_covers(const struct tg_pass *pass, int64_t day)
{
    return pass->held && day >= pass->first_day && day <= pass->last_day;
}
